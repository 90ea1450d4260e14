"""Which partition holds which node, and moving rows when that changes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, by_part, chosen_rows, offsets, run_starts
from commdet_spark.core.hashing import hashed
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block

_SMALL_EDGES = 32_000
_EDGES_PER_BLOCK = 2_000_000
_GRID_CORES = 36
# A task this small is over in a moment, so balance gains nothing from cutting it.
_UNCUT_COST = 200_000


def default_partitions(edges: int) -> int:
    """A count that follows from the graph alone, so that results do not depend on the cluster."""
    if edges <= _SMALL_EDGES:
        return 2
    if edges <= _EDGES_PER_BLOCK:
        return 8
    count = _GRID_CORES
    while edges > count * _EDGES_PER_BLOCK:
        count *= 2
    return count


class Owners(NamedTuple):
    """Each node's partition: from a table, or else by a hash of its number."""

    partitions: int
    table: Array | None

    @classmethod
    def listed(cls, nodes: int, partitions: int) -> Owners:
        """The hashed layout as a table, which is quicker to ask."""
        return cls(partitions, cls(partitions, None).of(np.arange(nodes)))

    def of(self, nodes: Array) -> Array:
        if self.table is not None:
            return self.table.take(nodes)
        return (hashed(nodes, 0) % np.uint64(self.partitions)).astype(np.uint16)


def community_owner(order: Array, labels: Array, cost: Array, partitions: int) -> Array:
    """Partitions of about equal `cost` that keep communities whole, unless one is very large.

    `order` lists the nodes community by community. A large one is cut along that order.
    """
    before = offsets(cost[order])
    starts = run_starts(labels[order])
    first = np.repeat(before[starts], np.diff(starts, append=len(order)))
    owner = np.empty(len(order), np.uint16)
    owner[order] = placed(first, before[:-1] - first, before[-1], partitions)
    return owner


def uncut_cost(whole: int, partitions: int) -> int:
    return max(whole // partitions, _UNCUT_COST)


def placed(first: Array, within: Array | int, whole: int, partitions: int) -> Array:
    """Partitions from the cost before each node's community, and before the node within that."""
    piece = uncut_cost(whole, partitions)
    position = first + within // piece * piece
    return np.asarray(np.minimum(position * partitions // whole, partitions - 1), np.uint16)


def moved(blocks: Shards[Block], owners: Owners) -> Shards[Block]:
    return blocks.exchange(_send_rows, join_rows, owners.partitions, owners).cache()


def select_rows(block: Block, rows: Array, part: int) -> Block:
    """A block of the rows at these positions."""
    indptr, entries = chosen_rows(block.indptr, rows)
    weights, sent = (own[entries] if len(own) else own for own in (block.weights, block.sent))
    indices, loops = block.indices[entries], block.loops[rows]
    return Block(part, block.nodes[rows], indptr, indices, weights, loops, sent)


def rows_of(block: Block, nodes: Array) -> Block:
    """A block of the rows that this one has of the (distinct) `nodes`."""
    rows = np.searchsorted(block.nodes, nodes)
    return select_rows(block, rows[np.append(block.nodes, -1)[rows] == nodes], 0)


def join_rows(part: int, pieces: list[Block], state: object = None) -> Block:
    """One block from blocks of different nodes."""

    def joined(arrays: list[Array], kind: type) -> Array:
        return np.concatenate(arrays) if arrays else np.empty(0, kind)

    whole = Block(
        part,
        joined([piece.nodes for piece in pieces], np.int32),
        offsets(joined([np.diff(piece.indptr) for piece in pieces], np.int64)),
        joined([piece.indices for piece in pieces], np.int32),
        joined([piece.weights for piece in pieces], np.float64),
        joined([piece.loops for piece in pieces], np.float64),
        joined([piece.sent for piece in pieces], np.float64),
    )
    return select_rows(whole, np.argsort(whole.nodes), part)


def _send_rows(block: Block, owners: Owners) -> Iterator[tuple[int, Block]]:
    return rows_by_part(block, owners.of(block.nodes))


def rows_by_part(block: Block, parts: Array) -> Iterator[tuple[int, Block]]:
    for part, rows in by_part(parts):
        yield part, select_rows(block, rows, part)
