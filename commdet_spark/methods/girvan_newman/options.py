"""Options of Girvan and Newman's method."""

from dataclasses import dataclass

from commdet_spark.core.options import Options, option


@dataclass(frozen=True)
class GirvanNewmanOptions(Options):
    communities: int | None = option(
        None, "cut the dendrogram at this many (default: at the best modularity)", int, least=1
    )
    max_nodes: int = option(5_000, "refuse a graph with more nodes", int, least=1)
    max_edges: int = option(10_000, "refuse a graph with more edges", int, least=1)
