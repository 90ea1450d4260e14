"""The `girvan-newman` job: remove all edges, build the dendrogram from their order, and cut it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.rounds import iterate
from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.forest import Pairs, spanning
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.labels import by_size
from commdet_spark.methods.girvan_newman.options import GirvanNewmanOptions
from commdet_spark.methods.girvan_newman.removal import Edges, Removal, components
from commdet_spark.methods.modularity.gains import NOISE
from commdet_spark.methods.modularity.objective import Objective, degrees_of
from commdet_spark.methods.modularity.tables import level_tables
from commdet_spark.methods.outcome import Outcome


def run_girvan_newman(graph: Graph, options: GirvanNewmanOptions, run: Run) -> Outcome:
    require_small(graph, options)
    with run.phase("girvan-newman"):
        edges = Edges.of(graph)
        _require_cut(graph, edges, options.communities)
        removal = Removal(graph, edges)
        start = removal.start()
        turns = iterate(run, removal, start).turns
        levels = list(_dendrogram(graph.nodes, edges.pairs.take(np.argsort(-turns))))
        qualities = [_modularity(graph, edges, labels) for labels in levels]
        if options.communities:
            cut = graph.nodes - options.communities
        else:
            cut = int(np.flatnonzero(np.array(qualities) >= max(qualities) - NOISE)[-1])
        by_level, count = list(level_tables(graph.ids, levels, None)), graph.nodes - cut
        src, dst = (graph.ids.take(ends) for ends in edges.pairs)
        tables = {
            "memberships": by_level[cut].drop_columns("level"),
            "levels": pa.concat_tables(by_level),
            "communities": measure(graph, Cover.from_labels(levels[cut])).table(np.arange(count)),
            "edges": pa.table(
                {"src": src, "dst": dst, "betweenness": start.betweenness, "removed": turns}
            ),
        }
    result = {
        "modularity": qualities[cut],
        "communities": count,
        "level": cut,
        "levels": len(levels),
        "level_modularity": qualities,
        "level_communities": [graph.nodes - level for level in range(len(levels))],
    }
    headline = f"{counted(count, 'community')}, modularity {qualities[cut]:.4f}, "
    headline += f"level {cut:,} of {counted(len(levels), 'level')}"
    return Outcome(tables, result, options.as_dict(), headline)


def require_small(graph: AnyGraph, options: GirvanNewmanOptions) -> None:
    if graph.nodes > options.max_nodes or graph.edges > options.max_edges:
        raise InputError(
            f"Girvan-Newman is for graphs of up to {options.max_nodes:,} nodes and "
            f"{options.max_edges:,} edges, and this one has {graph.nodes:,} and {graph.edges:,}. "
            "Its time grows as nodes times edges squared. Use leiden, or raise --max-nodes and "
            "--max-edges."
        )


def _require_cut(graph: Graph, edges: Edges, wanted: int | None) -> None:
    fewest = len(np.unique(components(graph.nodes, edges.pairs)))
    if wanted is not None and not fewest <= wanted <= graph.nodes:
        raise InputError(
            f"The dendrogram has no level with {counted(wanted, 'community')}. It goes from the "
            f"graph's {counted(fewest, 'connected component')} to its {graph.nodes:,} nodes."
        )


def _dendrogram(nodes: int, last_first: Pairs) -> Iterator[Array]:
    """The levels, from lone nodes up. Putting the edges back undoes the splits."""
    labels = np.arange(nodes, dtype=np.int32)
    yield labels
    for u, v in zip(*spanning(labels.copy(), last_first), strict=True):
        labels = by_size(np.where(labels == labels[v], labels[u], labels))
        yield labels


def _modularity(graph: Graph, edges: Edges, labels: Array) -> float:
    inside = edges.weights[labels.take(edges.pairs.first) == labels.take(edges.pairs.second)].sum()
    return Objective().value_apart(graph, 2 * inside, np.bincount(labels, degrees_of(graph)))
