"""Signs that the graph needs shaping before its communities mean anything."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.options import ColumnOptions
from commdet_spark.engines.tables import gathered
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.columns.choice import DISTANCES
from commdet_spark.intake.hubs import hub_table, hubs_in

# A list that has each edge both ways has two rows for each, and is no log of events.
_ROWS_PER_EDGE, _TELLING_ROWS = 2.1, 10
# Hubs are at most this many, have this many neighbours, and so many times more than the next node.
_FEW_HUBS, _HUB_DEGREE, _GAP = 100, 20, 4
# Their edges reach at least this share of the nodes, and without them this share of edges is left.
_MUCH, _LEFT = 0.2, 0.05
_SAMPLED_NODES = 30


def shape_notices(graph: AnyGraph, wanted: ColumnOptions) -> Iterator[str]:
    if not graph.edges:
        yield "No edge is left." if graph.removed else "The graph has no edges."
        return
    links = (graph.arcs or graph.edges) + graph.self_loops
    rows = links + graph.duplicates
    if not (graph.weighted or wanted.unweighted) and rows > max(
        _ROWS_PER_EDGE * links, _TELLING_ROWS
    ):
        yield (
            f"{graph.duplicates:,} rows repeat an edge, which counts once. To weigh each edge by "
            "its number of rows, add --count-repeats."
        )
    if wanted.max_degree is None and (limit := _hub_limit(graph)):
        hubs = gathered(hub_table(graph, hubs_in(graph.blocks, limit)))
        first = hubs.sort_by([("degree", "descending"), ("node", "ascending")])[:5].to_pylist()
        named = ", ".join(f"{hub['node']!r} ({hub['degree']:,} neighbours)" for hub in first)
        more = f" and {len(hubs) - len(first)} more" * (len(hubs) > len(first))
        yield (
            f"Much of the graph hangs on {named}{more}. If a tie to such a hub means little, add "
            f"--max-degree {limit}."
        )
    if not wanted.count_repeats and _has_distances(graph):
        yield DISTANCES


def _hub_limit(graph: AnyGraph) -> int | None:
    """A degree that parts a few hubs from all other nodes, if there is a wide gap between them."""
    if isinstance(graph, Graph):
        degrees = graph.degree[graph.degree >= _HUB_DEGREE // _GAP]
    else:
        degrees = np.concatenate(graph.blocks.collect(lambda b, _: _highest(np.diff(b.indptr))))
    top = np.maximum(_highest(np.append(degrees, 0)), _HUB_DEGREE // _GAP)
    held = np.cumsum(top[:-1])
    much = (held >= _MUCH * graph.nodes) & (held <= (1 - _LEFT) * graph.edges)
    gaps = np.flatnonzero((top[:-1] >= _GAP * top[1:]) & much)
    return 2 * int(top[gaps[-1] + 1]) if len(gaps) else None


def _highest(degrees: Array) -> Array:
    return np.sort(degrees)[::-1][: _FEW_HUBS + 1].astype(np.int64)


def _has_distances(graph: AnyGraph) -> bool:
    """Whether nearly all pairs have a weight, and their triangles have the shape of a metric's."""
    nodes = graph.nodes
    complete = nodes >= 5 and graph.edges >= 0.45 * nodes * (nodes - 1) and not graph.self_loops
    if not (complete and graph.weighted) or graph.signed:
        return False
    chosen = np.arange(0, nodes, -(-nodes // _SAMPLED_NODES))
    cells = sum(graph.blocks.collect(_cells, chosen), np.zeros((len(chosen), len(chosen))))
    a, b, c = np.array(list(itertools.combinations(range(len(chosen)), 3))).T
    # The roots, since squared distances and 1 - cosine are in use too.
    short, middle, long = np.sqrt(np.sort([cells[a, b], cells[a, c], cells[b, c]], axis=0))
    metric = np.mean(long <= 1.001 * (short + middle)) >= 0.99
    # Two that are close are about equally far from a third. Similarities have two low sides.
    return bool(metric and np.sum(long - middle) < 0.9 * np.sum(middle - short))


def _cells(block: Block, chosen: Array) -> Array:
    """Its part of the matrix of weights among these nodes."""
    cells, sources = np.zeros((len(chosen), len(chosen))), block.sources()
    among = np.isin(sources, chosen) & np.isin(block.indices, chosen)
    rows, columns = (np.searchsorted(chosen, end[among]) for end in (sources, block.indices))
    cells[rows, columns] = block.weights[among]
    return cells
