"""Contraction, Louvain's second phase: groups of nodes become the nodes of a smaller graph.

Each block adds up its own edges by pair of groups, so only those sums are shuffled.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, pack_pairs, stable_order, unpack_pairs
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inner_kernel
from commdet_spark.engines.scratch import Scratch
from commdet_spark.engines.shards import Shards, itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.assemble import Entries, assemble, blocks_of
from commdet_spark.graph.block import Block, Local
from commdet_spark.graph.layout import Owners, join_rows
from commdet_spark.graph.model import Graph
from commdet_spark.graph.rows import ROWS_AHEAD, load_by_label, load_neighbours
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph, ShardedIds
from commdet_spark.graph.vectors.vector import Axis, Vector

# A graph that has shrunk gets fewer blocks: tasks on smaller ones are mostly overhead.
_EDGES_PER_BLOCK, _FEWEST_BLOCKS = 400_000, 8
# Whole components end as nodes without edges, so few edges do not yet make a graph small.
_DRIVER_NODES = 4_000_000


def contract(graph: AnyGraph, groups: Vector, driver_edges: int) -> tuple[AnyGraph, bool]:
    """The graph of the groups (numbered from 0), and whether it is now one block on the driver."""
    axis = graph.axis.resized(int(groups.max()) + 1)
    room = driver_edges if axis.size <= _DRIVER_NODES else -1
    sums = graph.with_values([groups]).map(functools.partial(_group_sums, axis.size))
    if graph.edges <= room:
        # The result cannot be larger, so the partial sums skip the shuffle.
        sums = ThreadEngine().parallelize(sums.collect(itself))
        return _assembled(sums, Axis(sums.engine, axis.size), 1), True
    count = min(graph.partitions, max(graph.edges // _EDGES_PER_BLOCK, _FEWEST_BLOCKS))
    coarse = _assembled(sums, axis, count)
    return (coarse, False) if coarse.edges > room else (_on_driver(coarse.gathered()), True)


def _assembled(sums: Shards[Entries], axis: Axis, partitions: int) -> AnyGraph:
    if axis.on_driver:
        ids = pa.array(np.arange(axis.size))
        return assemble(sums, _as_given, None, ids, partitions, weighted=True)
    blocks = blocks_of(sums, _as_given, None, Owners(partitions, None), weighted=True)
    return ShardedGraph.of(blocks, partitions, ShardedIds.numbers(axis.engine, axis.size), True)


def _on_driver(graph: Graph) -> Graph:
    blocks = ThreadEngine().parallelize([join_rows(0, graph.blocks.collect(itself))])
    graph.release()
    return dataclasses.replace(graph, blocks=blocks, partitions=1, owner=np.zeros_like(graph.owner))


def _group_sums(total: int, local: Local, state: None) -> Entries:
    block, (groups,) = local.block, local.seen
    codes, count, names = local.dense(groups, total)
    most = len(block.indices) + len(block.nodes)
    keys, weights = np.empty(most, np.int64), np.empty(most)
    order = stable_order(codes.take(block.nodes))
    with (local.shared or Scratch()).borrowed(lambda: np.zeros(count)) as link:
        made = _contract_rows(block, order, codes, link, keys, weights)
    if names is not None:
        keys = pack_pairs(*map(names.take, unpack_pairs(keys[:made])))
    return Entries(keys[:made].copy(), weights[:made].copy())


def _as_given(entries: Entries, state: None) -> Iterator[Entries]:
    yield entries


@inner_kernel
def _contract_rows(
    block: Block, order: Array, groups: Array, link: Array, keys: Array, weights: Array
) -> int:
    """Sum the block's entries by pair of groups, into packed `keys` and `weights`; returns their
    number. `order` lists the rows group by group. Inside weight becomes a self-loop.
    """
    made = first = 0
    loop = 0.0
    for i in range(len(order)):
        if i + 3 * ROWS_AHEAD < len(order):
            prefetch(block.indices, block.indptr[order[i + 3 * ROWS_AHEAD]])
            load_neighbours(block, order[i + 2 * ROWS_AHEAD], groups)
            load_by_label(block, order[i + ROWS_AHEAD], groups, link)
        row = order[i]
        g = groups[block.nodes[row]]
        loop += block.loops[row]
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            h = groups[block.indices[entry]]
            weight = block.weights[entry] if len(block.weights) else 1.0
            if h == g:
                loop += weight / 2
                continue
            if link[h] == 0:
                keys[made] = h
                made += 1
            link[h] += weight
        if i + 1 == len(order) or groups[block.nodes[order[i + 1]]] != g:
            for j in range(first, made):
                weights[j], link[keys[j]] = link[keys[j]], 0
                keys[j] += np.int64(g) << 32
            if loop != 0 or made == first:  # a group without entries would get no row
                keys[made], weights[made] = (np.int64(g) << 32) + g, loop
                made += 1
            first, loop = made, 0.0
    return made
