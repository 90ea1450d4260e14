"""The `ties` job."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, sharing
from commdet_spark.api.result import Result
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.ties.options import TiesOptions

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class TiesResult(Result):
    """The edges' overlap, and what it has to do with their weight."""

    edges: Frame
    """(src, dst, weight, overlap, local_bridge)"""
    overlap_by_strength: Frame
    """(least_weight, edges, mean_weight, mean_overlap, permuted_overlap)"""
    removal: Frame
    """(measure, order, removed, removed_share, largest_component)"""
    local_bridges: int


@sharing(GraphKeywords)
def ties(
    graph: GraphLike, *, bins: int = 20, points: int = 1000, **options: Unpack[GraphKeywords]
) -> TiesResult:
    """Each edge's overlap, the local bridges, and how the graph falls apart as edges go.

    Args:
        bins: most classes of weight in `overlap_by_strength`
        points: most steps of each removal curve
    """
    return ties_job(graph, options, bins=bins, points=points)


@declared("ties", "edge overlap, local bridges and removal curves", TiesResult, TiesOptions)
def ties_job(call: Call) -> Outcome:
    from commdet_spark.methods.ties.job import run_ties

    return run_ties(call.graph(), call.options(TiesOptions), call.run)
