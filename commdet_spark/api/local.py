"""The public function."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import pyarrow as pa

from commdet_spark.api.calling import call
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, sharing
from commdet_spark.api.listings import as_table, listing_of
from commdet_spark.api.result import Result
from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.listing import Listing, first_choice
from commdet_spark.methods.local.job import run_local
from commdet_spark.methods.local.options import LocalOptions


class LocalResult(Result):
    """The cluster around each start node, which gives it its name."""

    memberships: Frame
    """(node, community, strength)"""
    communities: Frame
    """(community, size, internal_edges, conductance, pushes, residual)"""
    sweep: Frame
    """(community, size, node, strength, conductance, local_minimum)"""
    mean_conductance: float | None


@sharing(GraphKeywords)
def local(
    graph: GraphLike,
    starts: int | str | Iterable[int | str] | Mapping[Any, float] | Frame,
    *,
    beta: float = 0.85,
    epsilon: float = 1e-4,
    together: bool | None = None,
    sweep_by: Literal["degree", "score"] = "degree",
    min_size: int = 1,
    max_size: int | None = None,
    broadcast_edges: int = 2_000_000,
    **options: Unpack[GraphKeywords],
) -> LocalResult:
    """The cluster of least conductance around each start node, by personalised PageRank.

        local(edges, ["Valjean"], epsilon=1e-5).memberships

    The method is that of Andersen, Chung and Lang, "Local graph partitioning using PageRank
    vectors" (2006).

    Args:
        starts: one id or label, a list or table of them, or a dict of weights by node, in
            proportion to which the walk starts
        beta: chance that the walk goes on
        epsilon: push while residual / degree is at least this
        together: take the start nodes as one set. None does so for a dict only
        sweep_by: order by score over degree, or by score
        min_size: least size of a cluster
        max_size: greatest size of a cluster
        broadcast_edges: broadcast a graph of up to this many edges; else fetch rows
    """
    shares = _shares(starts) if isinstance(starts, Mapping) else None
    together = shares is not None if together is None else together
    method = partial(run_local, starts=_ids(starts), shares=shares)
    return call("local", locals(), LocalOptions, method, LocalResult)


def _ids(starts: Any) -> pa.Array:
    if isinstance(starts, Result):
        starts = starts._tables.get("memberships", starts._tables.get("nodes"))
        if starts is None:
            raise InputError("starts is a result without a table of nodes.")
    table, names = as_table(starts)
    if names:
        at = first_choice(Listing("starts", names, {}))
        return listing_of(table, "starts", [at]).ids(at)
    listed = [starts] if isinstance(starts, str) or not hasattr(starts, "__iter__") else starts
    return pa.array([str(start) for start in listed], pa.large_string())


def _shares(starts: Mapping[Any, Any]) -> Array:
    for start, share in starts.items():
        if not isinstance(share, numbers.Real) or not 0 <= float(share) < math.inf:
            raise InputError(
                f"The start node {start!r} needs a weight of 0 or more, not {share!r}."
            )
    return np.array(list(starts.values()), np.float64)
