"""Which partition holds which node, and moving rows when that changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, by_part, inverse, offsets, run_starts, stable_order
from commdet_spark.core.hashing import hashed
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inner_kernel
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.rows import ROWS_AHEAD

_SMALL_EDGES = 32_000
_EDGES_PER_BLOCK = 2_000_000
_GRID_CORES = 36
_WORTH_A_BLOCK, _FEWEST_BLOCKS = 400_000, 8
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


def fewer_partitions(partitions: int, edges: int) -> int:
    """The count for a new layout in the course of a job. Tasks on small blocks are all overhead."""
    return min(partitions, max(edges // _WORTH_A_BLOCK, _FEWEST_BLOCKS))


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


class Rows:
    """Some rows of a block, as a message. They are cut out only if it leaves the process."""

    def __init__(self, block: Block, rows: Array | None = None) -> None:
        self.block, self.rows = block, np.arange(len(block.nodes)) if rows is None else rows

    def __reduce__(self) -> tuple[type, tuple[Block]]:
        return Rows, (select_rows(self.block, self.rows, self.block.part),)


def moved(blocks: Shards[Block], owners: Owners) -> Shards[Block]:
    return blocks.exchange(send_rows, join_rows, owners.partitions, owners).cache()


def send_rows(block: Block, owners: Owners) -> Iterator[tuple[int, Rows]]:
    return rows_by_part(block, owners.of(block.nodes))


def rows_by_part(block: Block, parts: Array) -> Iterator[tuple[int, Rows]]:
    for part, rows in by_part(parts):
        yield part, Rows(block, rows)


def rows_of(block: Block, nodes: Array) -> Block:
    """A block of the rows that this one has of the (distinct) `nodes`."""
    rows = np.searchsorted(block.nodes, nodes)
    return select_rows(block, rows[np.append(block.nodes, -1)[rows] == nodes], 0)


def select_rows(block: Block, rows: Array, part: int) -> Block:
    """A block of the rows at these positions."""
    return _in_order(part, [Rows(block, rows)], np.arange(len(rows), dtype=np.int32))


def join_rows(part: int, pieces: Sequence[Block | Rows], state: object = None) -> Block:
    """One block from the rows of several. Rows of the same node keep the pieces' order."""
    given = [piece if isinstance(piece, Rows) else Rows(piece) for piece in pieces]
    nodes = [piece.block.nodes.take(piece.rows) for piece in given]
    order = stable_order(np.concatenate([np.empty(0, np.int32), *nodes]))
    return _in_order(part, given, inverse(order))


def _in_order(part: int, pieces: list[Rows], places: Array) -> Block:
    """The block that has the pieces' rows, taken one after the other, at these places."""
    by_piece = np.split(places, np.cumsum([len(piece.rows) for piece in pieces], dtype=int))
    rows_at = zip(pieces, by_piece, strict=False)
    moves = [(piece.block, piece.rows.astype(np.int32), at) for piece, at in rows_at]
    nodes, lengths, loops = (np.empty(len(places), kind) for kind in (np.int32, np.int64, float))
    for block, rows, at in moves:
        _copy_heads(block.nodes, block.indptr, block.loops, rows, at, (nodes, lengths, loops))
    indptr = offsets(lengths)

    def column(name: str, kind: type) -> Array:
        """It stays empty where all pieces lack it."""
        given = [move for move in moves if len(getattr(move[0], name))]
        target: Array = np.empty(indptr[-1] if given else 0, kind)
        for block, rows, at in given:
            _copy_rows(getattr(block, name), block.indptr, rows, target, indptr, at)
        return target

    indices, weights = column("indices", np.int32), column("weights", float)
    return Block(part, nodes, indptr, indices, weights, loops, column("sent", float))


@inner_kernel
def _copy_heads(
    nodes: Array, starts: Array, loops: Array, rows: Array, places: Array, out: tuple[Array, ...]
) -> None:
    """`out` gets each row's node, length and self-loop."""
    for i, row in enumerate(rows):
        at = places[i]
        out[0][at], out[1][at], out[2][at] = nodes[row], starts[row + 1] - starts[row], loops[row]


@inner_kernel
def _copy_rows(
    source: Array, starts: Array, rows: Array, target: Array, indptr: Array, places: Array
) -> None:
    for i, row in enumerate(rows):
        later = min(i + 2 * ROWS_AHEAD, len(rows) - 1)
        prefetch(source, starts[rows[later]])
        prefetch(target, indptr[places[later]])
        at = indptr[places[i]] - starts[row]
        for entry in range(starts[row], starts[row + 1]):
            target[np.uint64(at + entry)] = source[np.uint64(entry)]
