"""Triangle kernels.

Nodes are named by rank in (degree, id) order, and edges point upward, so a triangle u < v < w is
found once, from u's list. Lists ascend. The heavy hitters are the ranks from `first_heavy` on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.runtime.arrays import Array
from commdet_spark.runtime.jit import kernel


class Lists(NamedTuple):
    """Upward neighbours: `above[indptr[i]:indptr[i + 1]]` are those of `nodes[i]`."""

    nodes: Array
    indptr: Array
    above: Array


class Heavy(NamedTuple):
    """Edges among heavy hitters. Bit w of row v is set for an edge v < w, both counted from
    `first`. `before[v, word]` is the number of bits set ahead of that word, and numbers the edges;
    it is empty unless edges are counted.
    """

    first: int
    bits: Array
    before: Array


@kernel
def needed_from(lists: Lists, owner: Array, first_heavy: int) -> tuple[Array, Array, Array]:
    """Where lists must go: (list, partition, position of its first light node in the partition).

    Only the list from that position on can close a wedge there.
    """
    rows = np.empty(len(lists.above), np.int64)
    parts = np.empty(len(lists.above), np.uint16)
    starts = np.empty(len(lists.above), np.int64)
    last_row = np.full(1 << 16, -1, np.int64)
    found = 0
    for row in range(len(lists.nodes)):
        for i in range(lists.indptr[row], lists.indptr[row + 1] - 1):
            if lists.above[i] >= first_heavy:
                break
            part = owner[lists.above[i]]
            if last_row[part] != row:
                last_row[part] = row
                rows[found], parts[found], starts[found] = row, part, i
                found += 1
    return rows[:found], parts[:found], starts[:found]


@kernel
def close_light(
    guests: Lists, own: Lists, row_of: Array, per_node: Array, per_guest: Array, per_own: Array
) -> None:
    """Count triangles u < v < w with u's list among `guests` and v light and in `own`.

    `row_of` gives v's row, or -1. The per-entry counts are skipped where they are empty.
    """
    count_edges = len(per_guest) > 0
    place = np.zeros(len(per_node), np.int32)
    for row in range(len(guests.nodes)):
        start, end = guests.indptr[row], guests.indptr[row + 1]
        for i in range(start, end):
            place[guests.above[i]] = i - start + 1
        for i in range(start, end - 1):
            v = guests.above[i]
            if row_of[v] < 0:
                continue
            closed = 0
            for j in range(own.indptr[row_of[v]], own.indptr[row_of[v] + 1]):
                w = own.above[j]
                hit = place[w] != 0
                closed += hit
                per_node[w] += hit
                if count_edges and hit:
                    per_own[j] += 1
                    per_guest[start + place[w] - 1] += 1
            per_node[v] += closed
            per_node[guests.nodes[row]] += closed
            if count_edges:
                per_guest[i] += closed
        for i in range(start, end):
            place[guests.above[i]] = 0


@kernel
def close_heavy(own: Lists, heavy: Heavy, per_node: Array, per_own: Array, per_bit: Array) -> None:
    """Count triangles u < v < w with u in `own` and v, hence w, heavy, by looking up v-w."""
    count_edges = len(per_own) > 0
    for row in range(len(own.nodes)):
        end = own.indptr[row + 1]
        for i in range(own.indptr[row], end - 1):
            v = own.above[i] - heavy.first
            if v < 0:
                continue
            closed = 0
            for j in range(i + 1, end):
                w = own.above[j] - heavy.first
                word = np.int64(heavy.bits[v, w >> 5])
                hit = (word >> (w & 31)) & 1
                closed += hit
                per_node[own.above[j]] += hit
                if count_edges and hit:
                    per_own[j] += 1
                    per_bit[heavy.before[v, w >> 5] + _bits_set(word & ((1 << (w & 31)) - 1))] += 1
            per_node[own.above[i]] += closed
            per_node[own.nodes[row]] += closed
            if count_edges:
                per_own[i] += closed


@kernel
def _bits_set(word: int) -> int:
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count
