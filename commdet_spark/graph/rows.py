"""For kernels: finding a node's row in a block, loading what a row needs, and adding up by key."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import bits_set, prefetch, unsigned
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.graph.block import Block

# How many entries, or rows, a kernel looks ahead.
ENTRIES_AHEAD, ROWS_AHEAD = 32, 4
# Of a longer row, the rest is loaded quickly enough as it is read.
_LOADED_ENTRIES = 24
_LEAST_SLOTS, _CACHED_SLOTS = 1024, 1 << 17
_ROOM = 8  # slots for each entry, as far as the table has them
# The labels of so few nodes stay in the cache, where to ask for them early only costs time.
CACHED_NODES = 500_000


class RowIndex(NamedTuple):
    """A bit for each node of the graph, so that it stays in the cache and is quick to make."""

    bits: Array
    before: Array  # for each word with a bit set: the row of its first

    @classmethod
    def of(cls, members: Array, nodes: int) -> RowIndex:
        """`members` (int32) ascend."""
        index = cls(np.zeros(nodes // 64 + 1, np.int64), np.empty(nodes // 64 + 1, np.int32))
        _fill(index, members)
        return index

    @classmethod
    def none(cls) -> RowIndex:
        """For a kernel that can do without. It must not be asked."""
        return cls(np.empty(0, np.int64), np.empty(0, np.int32))


@inner_kernel
def _fill(index: RowIndex, members: Array) -> None:
    for row in range(len(members) - 1, -1, -1):
        index.bits[members[row] >> 6] |= 1 << (members[row] & 63)
        index.before[members[row] >> 6] = row


@inlined_kernel
def row_of(index: RowIndex, node: int) -> int:
    """-1 for a node of another block."""
    at = unsigned(node) >> 6
    word, bit = index.bits[at], 1 << (node & 63)
    return index.before[at] + bits_set(word & (bit - 1)) if word & bit else -1


@inlined_kernel
def entries_of(block: Block, row: int) -> range:
    """Where the row's entries stand, as unsigned numbers, which are quicker as indices."""
    at = unsigned(row)
    return range(np.uint64(block.indptr[at]), np.uint64(block.indptr[at + 1]))


@inlined_kernel
def load_ahead(block: Block, entry: int, values: Array) -> None:
    """For a pass over all rows in order: prefetch the value of a later entry's node."""
    later = min(int(np.int64(entry)) + ENTRIES_AHEAD, len(block.indices) - 1)
    prefetch(values, block.indices[np.uint64(later)])


@inlined_kernel
def load_neighbours(block: Block, row: int, values: Array) -> None:
    """Prefetch the values of the row's node and its neighbours."""
    prefetch(values, block.nodes[row])
    for entry in _loaded(block, row):
        prefetch(values, block.indices[entry])


@inlined_kernel
def load_by_label(block: Block, row: int, labels: Array, values: Array) -> None:
    """Prefetch `values[labels[v]]` for the same nodes, whose labels should have been loaded."""
    prefetch(values, labels[block.nodes[row]])
    for entry in _loaded(block, row):
        prefetch(values, labels[unsigned(block.indices[entry])])


@inlined_kernel
def _loaded(block: Block, row: int) -> range:
    start, end = block.indptr[unsigned(row)], block.indptr[unsigned(row) + 1]
    return range(np.uint64(start), np.uint64(min(end, start + _LOADED_ENTRIES)))


@inlined_kernel
def add_up(
    keys: Array, weights: Array, first: int, end: int, table: Array, base: int, bound: int
) -> int:
    """Merge the entries from `first` to `end` that have equal keys, in place. Returns the new end.

    Keys are below `bound`. `table` is a hash table of `table_size`, and starts as zeros. It holds
    `base` plus an entry's place. So it needs no clearing, if `base` + `first` is at least 1 and
    above all that it was given before. A short row uses only its start, which stays cached.
    """
    direct = bound <= len(table)  # each key has a slot of its own
    mask, found = len(table) - 1 if direct else _LEAST_SLOTS - 1, first
    while mask < _ROOM * (end - first) and mask + 1 < len(table):
        mask = 2 * mask + 1
    for i in range(first, end):
        key, weight = keys[np.uint64(i)], weights[np.uint64(i)]
        # A free slot points at the new entry, which spares a branch that is hard to predict.
        keys[np.uint64(found)], weights[np.uint64(found)] = key, 0.0
        slot = key if direct else key * 0x9E3779B97F4A7C1 >> 24
        while True:
            slot &= mask
            place = min(np.uint64(table[np.uint64(slot)] - base - first), np.uint64(found - first))
            place += np.uint64(first)
            if keys[place] == key:
                break
            slot += 1
        table[np.uint64(slot)] = base + np.int64(place)
        weights[place] += weight
        found += np.int64(place) == found
    return found


@inner_kernel
def table_size(keys: int, bound: int) -> int:
    """The slots that `add_up` needs for so many distinct keys below `bound`: a power of two."""
    size = _LEAST_SLOTS
    while size < (bound if bound <= _CACHED_SLOTS else min(2 * keys + 1, bound)):
        size *= 2
    return size
