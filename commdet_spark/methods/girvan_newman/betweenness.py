"""Edge betweenness by Brandes' method (2001): a search from each source, then sums on the way back.

The graph is small, so every partition gets all of it, and a share of the sources.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, offsets, stable_order
from commdet_spark.core.errors import InputError
from commdet_spark.core.jit import kernel
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.forest import Pairs

# Below so many sources times edges, handing the work out takes longer than doing it.
_WORTH_THREADS, _WORTH_A_JOB = 200_000, 30_000_000


class _Adjacency(NamedTuple):
    indptr: Array
    neighbours: Array
    edges: Array  # the number of each entry's edge


def edge_betweenness(pairs: Pairs, engine: Engine, partitions: int) -> Array:
    """For each edge, the pairs of nodes whose shortest paths use it. A pair with several such
    paths is shared among them.
    """
    nodes, ends = np.unique(np.append(*pairs), return_inverse=True)
    order, work = stable_order(ends.astype(np.int32)), len(nodes) * len(pairs.first)
    others = np.roll(ends, len(pairs.first)).take(order).astype(np.uint32)
    graph = _Adjacency(offsets(np.bincount(ends)), others, order % np.int32(len(pairs.first)))
    count = min(partitions, len(nodes)) if work >= _WORTH_THREADS else 1
    shares = [range(part, len(nodes), count) for part in range(count)]
    worker = engine if work >= _WORTH_A_JOB or isinstance(engine, ThreadEngine) else ThreadEngine()
    found: Array = np.sum(worker.parallelize(shares).collect(_from_sources, graph), axis=0) / 2
    if not np.isfinite(found).all():
        raise InputError("Two nodes have more shortest paths than a float can count. Use leiden.")
    return found


def _from_sources(sources: range, graph: _Adjacency) -> Array:
    return _brandes(graph, np.arange(sources.start, sources.stop, sources.step))


@kernel
def _brandes(graph: _Adjacency, sources: Array) -> Array:
    """The search lists the entries that lie on shortest paths, so the way back reads no others."""
    nodes, edges = len(graph.indptr) - 1, len(graph.edges) // 2
    found, paths, beyond = np.zeros(edges), np.zeros(nodes), np.zeros(nodes)
    depth, queue = np.full(nodes, -1, np.int32), np.empty(nodes, np.uint32)
    tails, entries = np.empty(edges + 1, np.uint32), np.empty(edges + 1, np.uint32)
    for source in sources:
        queue[0], depth[source], paths[source] = source, 0, 1.0
        head, reached, listed = 0, 1, 0
        while head < reached:
            u = queue[head]
            head, first, deeper = head + 1, listed, depth[u] + 1
            # Without a branch, which would be taken at random.
            for entry in range(np.uint64(graph.indptr[u]), np.uint64(graph.indptr[u + 1])):
                there = depth[graph.neighbours[entry]]
                entries[listed] = entry
                listed += (there < 0) | (there == deeper)
            for i in range(first, listed):
                tails[i], v = u, graph.neighbours[entries[i]]
                paths[v] += paths[u]
                if depth[v] < 0:
                    queue[reached], depth[v] = v, deeper
                    reached += 1
        for i in range(listed - 1, -1, -1):
            u, v = tails[i], graph.neighbours[entries[i]]
            flow = paths[u] / paths[v] * (1 + beyond[v])
            found[graph.edges[entries[i]]] += flow
            beyond[u] += flow
        for u in queue[:reached]:
            depth[u], paths[u], beyond[u] = -1, 0.0, 0.0
    return found
