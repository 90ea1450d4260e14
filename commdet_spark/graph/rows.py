"""For kernels: finding a node's row in a block, and loading what a row will need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import bits_set, prefetch
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.graph.block import Block

# How many entries, or rows, a kernel looks ahead.
ENTRIES_AHEAD, ROWS_AHEAD = 32, 4
# Of a longer row, the rest is loaded quickly enough as it is read.
_LOADED_ENTRIES = 24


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


@inner_kernel
def _fill(index: RowIndex, members: Array) -> None:
    for row in range(len(members) - 1, -1, -1):
        index.bits[members[row] >> 6] |= 1 << (members[row] & 63)
        index.before[members[row] >> 6] = row


@inlined_kernel
def row_of(index: RowIndex, node: int) -> int:
    """-1 for a node of another block."""
    word, bit = index.bits[node >> 6], 1 << (node & 63)
    return index.before[node >> 6] + bits_set(word & (bit - 1)) if word & bit else -1


@inlined_kernel
def load_neighbours(block: Block, row: int, values: Array) -> None:
    """Prefetch the values of the row's node and its neighbours."""
    prefetch(values, block.nodes[row])
    for entry in range(block.indptr[row], _loaded_end(block, row)):
        prefetch(values, block.indices[entry])


@inlined_kernel
def load_by_label(block: Block, row: int, labels: Array, values: Array) -> None:
    """Prefetch `values[labels[v]]` for the same nodes, whose labels should have been loaded."""
    prefetch(values, labels[block.nodes[row]])
    for entry in range(block.indptr[row], _loaded_end(block, row)):
        prefetch(values, labels[block.indices[entry]])


@inlined_kernel
def _loaded_end(block: Block, row: int) -> int:
    end: int = min(block.indptr[row + 1], block.indptr[row] + _LOADED_ENTRIES)
    return end
