"""Contraction, Louvain's second phase: groups of nodes become the nodes of a smaller graph.

Each block adds up its own edges by pair of groups, so only those sums are shuffled. Their receiver
adds them up once more.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, offsets, pack_pairs, run_starts, stable_order
from commdet_spark.core.intrinsics import prefetch, unsigned
from commdet_spark.core.jit import inner_kernel
from commdet_spark.engines.shards import Shards, itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.assemble import with_totals
from commdet_spark.graph.block import Block, Local
from commdet_spark.graph.layout import Owners, Rows, fewer_partitions, join_rows, send_rows
from commdet_spark.graph.model import Graph
from commdet_spark.graph.rows import ROWS_AHEAD, add_up, entries_of, load_neighbours, table_size
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph, ShardedIds
from commdet_spark.graph.vectors.vector import UNUSED, Vector

# Whole components end as nodes without edges, so few edges do not yet make a graph small.
_DRIVER_NODES = 4_000_000
_AS_THEY_ARE = np.empty(0, np.int32)


def contract(
    graph: AnyGraph, groups: Vector, driver_edges: int, ordered: bool = True
) -> tuple[AnyGraph, bool]:
    """The graph of the groups (numbered from 0), and whether it is now one block on the driver.

    Unless `ordered`, a row lists its neighbours as they were first met, which spares a sort.
    """
    axis = graph.axis.resized(int(groups.max()) + 1)
    room = driver_edges if axis.size <= _DRIVER_NODES else -1
    sums = graph.with_values([groups]).map(_group_sums)
    if graph.edges <= room:  # the result cannot be larger, so it skips the shuffle
        return _on_driver(sums, axis.size, ordered), True
    count = fewer_partitions(graph.partitions, graph.edges)
    receive = functools.partial(_merged, ordered)
    blocks = sums.exchange(send_rows, receive, count, Owners(count, None)).cache()
    coarse: AnyGraph = (
        with_totals(blocks, _numbers(axis.size), weighted=True)
        if axis.on_driver
        else ShardedGraph.of(blocks, count, ShardedIds.numbers(axis.engine, axis.size), True)
    )
    if coarse.edges > room:
        return coarse, False
    small = _on_driver(blocks, axis.size, ordered=False)  # as its rows are
    coarse.release()
    return small, True


def _numbers(count: int) -> pa.Array:
    return pa.array(np.arange(count))


def _on_driver(sums: Shards[Block], nodes: int, ordered: bool) -> Graph:
    blocks = sums.collect(itself)
    block = blocks[0] if len(blocks) == 1 and not ordered else _merged(ordered, 0, blocks, None)
    engine = sums.engine if isinstance(sums.engine, ThreadEngine) else ThreadEngine()
    return with_totals(engine.parallelize([block]), _numbers(nodes), weighted=True)


def _group_sums(local: Local, state: None) -> Block:
    (groups,) = local.seen
    return _summed(local.block, np.asarray(groups, np.int32))


def _merged(ordered: bool, part: int, pieces: Sequence[Block | Rows], state: object) -> Block:
    block = join_rows(part, pieces)
    if (block.nodes[1:] == block.nodes[:-1]).any():  # some group lay in several blocks
        block = _summed(block, _AS_THEY_ARE)
    if not ordered:
        return block
    order = np.argsort(pack_pairs(block.sources(), block.indices))
    return block._replace(indices=block.indices.take(order), weights=block.weights.take(order))


def _summed(block: Block, groups: Array) -> Block:
    """A row for each group of the block's nodes. Without `groups`, for each distinct node."""
    own = groups.take(block.nodes) if len(groups) else block.nodes
    order = stable_order(own)
    own = own.take(order)
    starts = np.append(run_starts(own), len(own))
    nodes, most = own.take(starts[:-1]), len(block.indices) + 1
    # Memory that is never touched costs nothing, and the rest is given back below.
    indptr, indices = np.zeros(len(starts), np.int64), np.empty(most, np.int32)
    summed = Block(block.part, nodes, indptr, indices, np.empty(most), np.empty(len(nodes)), UNUSED)
    longest = np.diff(offsets(np.diff(block.indptr).take(order)).take(starts)).max(initial=0)
    bound = int((groups if len(groups) else block.indices).max(initial=0)) + 1
    table = np.zeros(table_size(longest, bound), np.int64)
    _contract_rows(block, order, starts, groups, table, bound, summed)
    for column in summed.indices, summed.weights:
        column.resize(indptr[-1], refcheck=False)
    return summed


@inner_kernel
def _contract_rows(
    block: Block,
    order: Array,
    starts: Array,
    groups: Array,
    table: Array,
    bound: int,
    summed: Block,
) -> None:
    """Fill the rows of `summed`. `order` lists the block's rows group by group, from `starts`.

    The weight inside a group becomes its self-loop.
    """
    keys, weights, made = summed.indices, summed.weights, 0
    for at, group in enumerate(summed.nodes):
        first, loop = made, 0.0
        for i in range(starts[at], starts[at + 1]):
            if len(groups) and i + 3 * ROWS_AHEAD < len(order):
                prefetch(block.indptr, order[i + 3 * ROWS_AHEAD])
                prefetch(block.indices, block.indptr[order[i + 2 * ROWS_AHEAD]])
                prefetch(block.weights, block.indptr[order[i + 2 * ROWS_AHEAD]])
                load_neighbours(block, order[i + ROWS_AHEAD], groups)
            row, inside = order[i], 0.0
            for entry in entries_of(block, row):
                other = block.indices[entry]
                other = groups[unsigned(other)] if len(groups) else other
                weight = block.weights[entry] if len(block.weights) else 1.0
                keys[np.uint64(made)], weights[np.uint64(made)] = other, weight
                inside += weight * (other == group)
                made += other != group
            loop += block.loops[row] + inside / 2
        made = add_up(keys, weights, first, made, table, 1, bound)
        summed.indptr[at + 1], summed.loops[at] = made, loop
