"""Neighbourhoods as starting communities (Gleich and Seshadhri 2012)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import hashed, salt
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import join_rows, rows_of
from commdet_spark.graph.model import Graph
from commdet_spark.methods.triangles.count import count_triangles

# Tiny components have conductance 0, and would take all the seeds. SNAP draws the same line.
_LEAST_DEGREE = 5


def neighbourhood_conductance(graph: Graph, triangles: Array) -> tuple[Array, Array]:
    """Each closed neighbourhood's conductance, and whether it is no higher than any neighbour's."""
    volume = graph.degree.astype(np.int64)
    for nodes, sums in graph.blocks.collect(_neighbour_sums, graph.degree):
        volume[nodes] += sums
    cut = volume - 2 * (graph.degree + triangles)
    smaller = np.minimum(volume, 2 * graph.edges - volume)
    conductance = np.divide(cut, smaller, out=np.ones(graph.nodes), where=smaller > 0)
    minimal = np.zeros(graph.nodes, np.bool_)
    minimal[np.concatenate(graph.blocks.collect(_local_minima, conductance))] = True
    return conductance, minimal


def conductance_order(graph: Graph) -> Array:
    """The nodes with edges: local minima first, best first, then the others likewise, and
    those of low degree last.
    """
    conductance, minimal = neighbourhood_conductance(
        graph, count_triangles(graph.simple()).per_node
    )
    order = np.lexsort((conductance, ~minimal, graph.degree < _LEAST_DEGREE))
    return np.asarray(order[graph.degree[order] > 0])


def random_order(graph: Graph, seed: int) -> Array:
    linked = np.flatnonzero(graph.degree)
    return np.asarray(linked[np.argsort(hashed(linked, salt(seed, "seeds")))])


def neighbourhoods(graph: Graph, order: Array, count: int, seed: int) -> list[Array]:
    """Up to `count` different closed neighbourhoods, of nodes in `order` that are not covered yet.

    Once all nodes are covered, random ones follow.
    """
    covered = np.zeros(graph.nodes, np.bool_)
    chosen: dict[bytes, Array] = {}
    for candidates, skipped in ((order, covered), (random_order(graph, seed), ~covered)):
        skipped[:] = False
        for members in _fetched(graph, candidates, skipped, 2 * count):
            chosen.setdefault(members.tobytes(), members)
            covered[members] = True
            if len(chosen) == count:
                return list(chosen.values())
    return list(chosen.values())


def _fetched(graph: Graph, candidates: Array, skipped: Array, batch: int) -> Iterator[Array]:
    """Fetch closed neighbourhoods in batches. The caller may add to `skipped` as it reads them."""
    while len(candidates := candidates[~skipped[candidates]]):
        wanted, candidates = candidates[:batch], candidates[batch:]
        block = join_rows(0, graph.blocks.collect(rows_of, wanted))
        for node, row in zip(wanted, np.searchsorted(block.nodes, wanted), strict=True):
            if not skipped[node]:
                neighbours = block.indices[block.indptr[row] : block.indptr[row + 1]]
                yield np.sort(np.append(neighbours, np.int32(node)))
        batch *= 2


def _neighbour_sums(block: Block, degree: Array) -> tuple[Array, Array]:
    running = np.concatenate([[0], np.cumsum(degree[block.indices], dtype=np.int64)])
    return block.nodes, np.diff(running[block.indptr])


def _local_minima(block: Block, conductance: Array) -> Array:
    sources = block.sources()
    beaten = sources[conductance[block.indices] < conductance[sources]]
    return np.asarray(block.nodes[~np.isin(block.nodes, beaten)])
