"""The `girvan-newman` job."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.jobs.modularity import PartitionResult
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, sharing
from commdet_spark.methods.girvan_newman.options import GirvanNewmanOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class DendrogramResult(PartitionResult):
    """All splits of a graph, and the partition on one level of them."""

    levels: Frame
    """(node, level, community). Level 0 has lone nodes, and each next one joins two communities."""
    edges: Frame
    """(src, dst, betweenness, removed). Betweenness is in the whole graph, and not normalised."""
    level: int
    """The one that `memberships` has."""
    level_modularity: list[float]
    level_communities: list[int]


@sharing(GraphKeywords)
def girvan_newman(
    graph: GraphLike,
    *,
    communities: int | None = None,
    max_nodes: int = 5_000,
    max_edges: int = 10_000,
    **options: Unpack[GraphKeywords],
) -> DendrogramResult:
    """Split a small graph by removing the edge with the most shortest paths, again and again.

        girvan_newman(networkx.karate_club_graph(), communities=2).memberships

    The method is that of Girvan and Newman, "Community structure in social and biological
    networks" (2002). For a larger graph, use `leiden`.

    Args:
        communities: cut the dendrogram at this many. None cuts it at the best modularity
        max_nodes: refuse a graph with more nodes
        max_edges: refuse a graph with more edges
    """
    return girvan_newman_job(
        graph, options, communities=communities, max_nodes=max_nodes, max_edges=max_edges
    )


@declared(
    "girvan-newman",
    "split a small graph at its edges of highest betweenness",
    DendrogramResult,
    GirvanNewmanOptions,
)
def girvan_newman_job(call: Call) -> Outcome:
    from commdet_spark.methods.girvan_newman.job import require_small, run_girvan_newman

    options = call.options(GirvanNewmanOptions)
    require_small(call.any_graph(), options)  # before the ids of a huge graph are gathered
    return run_girvan_newman(call.graph(), options, call.run)
