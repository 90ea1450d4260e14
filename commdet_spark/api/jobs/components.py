"""The `components` job."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import InitialInput, declared
from commdet_spark.api.jobs.modularity import ContinuedResult
from commdet_spark.api.keywords import GraphKeywords, GraphLike, Memberships, sharing
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class ComponentsResult(ContinuedResult):
    """The connected components, as communities."""

    largest: int
    """Nodes in the largest."""


@sharing(GraphKeywords)
def components(
    graph: GraphLike, *, initial: Memberships | None = None, **options: Unpack[GraphKeywords]
) -> ComponentsResult:
    """The connected components. Direction is ignored.

        components(pairs, weight="score", min_weight=0.9, initial=yesterday).memberships

    Args:
        initial: an earlier result, or (node, community), whose ids are to be kept
    """
    return components_job(graph, options, initial=initial)


@declared("components", "find the connected components", ComponentsResult, inputs=(InitialInput,))
def components_job(call: Call) -> Outcome:
    from commdet_spark.methods.components.job import run_components

    initial = call.initial(sharded=True)
    return run_components(call.any_graph(), call.run, initial)
