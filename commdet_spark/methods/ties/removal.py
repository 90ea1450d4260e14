"""The size of the largest component as edges are removed by weight or overlap (Onnela et al.).

Read backwards, removal adds edges, and only those of a spanning forest join components. So the
driver needs that forest, which has fewer edges than nodes, and how many edges precede each one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, pack_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.core.jit import kernel
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.forest import root
from commdet_spark.graph.model import Graph
from commdet_spark.methods.triangles.count import EdgeCounts, overlap


class _Order(NamedTuple):
    measure: str
    low_first: bool
    degree: Array
    salt: int

    def keys(self, edges: EdgeCounts) -> Array:
        """Ascending in the order of adding. NumPy sorts complex numbers by both parts in turn."""
        values = edges.weights if self.measure == "weight" else overlap(edges, self.degree)
        keys = values + 1j * tie_breaks(edges.src, edges.dst, self.salt)
        return np.asarray(-keys if self.low_first else keys)


class _Forest(NamedTuple):
    keys: Array
    src: Array
    dst: Array
    largest: Array  # once each edge is added


def tie_breaks(src: Array, dst: Array, salt: int) -> Array:
    """Among equal values, edges go in a random order, as an order by id would bias the curve."""
    return uniform(pack_pairs(src, dst), salt)


def removal_curves(graph: Graph, edges: Shards[EdgeCounts], points: int, salt: int) -> pa.Table:
    removed = np.unique(
        np.linspace(0, graph.edges, min(points, graph.edges) + 1).round().astype(int)
    )
    curves = []
    for measure in ("weight", "overlap")[0 if graph.weighted else 1 :]:
        for low_first in (True, False):
            order = _Order(measure, low_first, graph.degree, salt)
            forest = edges.reduce(_block_forest, _merge, order)
            earlier = edges.reduce(_count_earlier, np.add, (order, forest.keys))
            joined = np.searchsorted(earlier, graph.edges - removed)
            columns = {
                "measure": [measure] * len(removed),
                "order": ["low to high" if low_first else "high to low"] * len(removed),
                "removed": removed,
                "removed_share": removed / max(graph.edges, 1),
                "largest_component": np.append(1, forest.largest)[joined],
            }
            curves.append(pa.table(columns))
    return pa.concat_tables(curves)


def _forest(keys: Array, src: Array, dst: Array) -> _Forest:
    order = np.argsort(keys, kind="stable")
    largest = _kruskal(src[order], dst[order], int(dst.max(initial=0)) + 1)
    kept = order[largest > 0]
    return _Forest(keys[kept], src[kept], dst[kept], largest[largest > 0])


def _block_forest(edges: EdgeCounts, order: _Order) -> _Forest:
    return _forest(order.keys(edges), edges.src, edges.dst)


def _merge(a: _Forest, b: _Forest) -> _Forest:
    return _forest(*(np.append(a[i], b[i]) for i in range(3)))


def _count_earlier(edges: EdgeCounts, state: tuple[_Order, Array]) -> Array:
    return np.asarray(np.searchsorted(np.sort(state[0].keys(edges)), state[1]))


@kernel
def _kruskal(src: Array, dst: Array, nodes: int) -> Array:
    """The largest component after each edge that joins two, and 0 for the others."""
    parent, size = np.arange(nodes), np.ones(nodes, np.int64)
    largest, most = np.zeros(len(src), np.int64), 1
    for i in range(len(src)):
        a, b = root(parent, src[i]), root(parent, dst[i])
        if a != b:
            a, b = (a, b) if size[a] >= size[b] else (b, a)
            parent[b] = a
            size[a] += size[b]
            largest[i] = most = max(most, size[a])
    return largest
