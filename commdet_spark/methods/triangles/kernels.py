"""Triangle kernels.

Nodes are named by rank in (degree, id) order, and edges point upward, so a triangle u < v < w is
found once, from u's list. Lists ascend. The heavy hitters are the ranks from `first_heavy` on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import bits_set, prefetch, unsigned
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.rows import (
    ENTRIES_AHEAD,
    ROWS_AHEAD,
    RowIndex,
    entries_of,
    load_ahead,
    row_of,
)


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


class Lookup(NamedTuple):
    """A partition's tables by rank. Those that every wedge reads are bits, to stay in the cache."""

    light: RowIndex  # of the partition's light nodes
    listed: Array  # bits: the list at hand; clear between lists
    place: Array  # where a node of that list stands; empty unless edges are counted

    @classmethod
    def of(cls, own: Lists, nodes: int, first_heavy: int, count_edges: bool) -> Lookup:
        return cls(
            light=RowIndex.of(own.nodes[: np.searchsorted(own.nodes, first_heavy)], nodes),
            listed=np.zeros(nodes // 64 + 1, np.int64),
            place=np.empty(nodes * count_edges, np.int32),
        )


@inner_kernel
def upward_entries(block: Block, rank: Array, keys: Array, weights: Array, ends: Array) -> None:
    """List the entries that point upward, as packed pairs of ranks, and where each row's end.

    `keys` needs room for one more than the block's entries. So does `weights`, unless it is empty.
    """
    count = 0
    for row, node in enumerate(block.nodes):
        own = np.int64(rank[node])
        for entry in entries_of(block, row):
            load_ahead(block, entry, rank)
            other = rank[unsigned(block.indices[entry])]
            keys[unsigned(count)] = own << 32 | other
            if len(weights):
                weights[count] = block.weights[entry]
            count += own < other
        ends[row] = count


@inner_kernel
def find_parts(above: Array, owner: Array, first_heavy: int, open_to: Array, parts: Array) -> None:
    """For each light node: `open_to` at its partition. For a heavy one, -1."""
    for i, v in enumerate(above):
        prefetch(owner, above[min(i + ENTRIES_AHEAD, len(above) - 1)])
        parts[i] = open_to[owner[unsigned(v)]] if v < first_heavy else -1


@inner_kernel
def copy_tails(
    lists: Lists, parts: Array, last_rows: Array, next_rows: Array, next_entries: Array, out: Lists
) -> None:
    """Copy each list for every partition that holds a light node of it, from the first such node
    on: only that tail can close a wedge there. `parts` has each entry's partition, or -1.

    The `next` arrays say where a partition's next tail goes. With an empty `out`, they only count.
    """
    for row in range(len(lists.nodes)):
        end = lists.indptr[row + 1]
        for i in range(lists.indptr[row], end - 1):
            part = parts[i]
            if part < 0 or last_rows[part] == row:
                continue
            if len(out.above):
                at = next_entries[part]
                out.nodes[next_rows[part]], out.indptr[next_rows[part]] = lists.nodes[row], at
                for j in range(end - i):
                    out.above[np.uint64(at + j)] = lists.above[unsigned(i + j)]
            last_rows[part] = row
            next_rows[part] += 1
            next_entries[part] += end - i


@inlined_kernel
def _first_row(lists: Lists, row: int, index: RowIndex) -> int:
    """Of the list's first node, or else any row."""
    empty = lists.indptr[row] == lists.indptr[row + 1]
    return 0 if empty else max(row_of(index, lists.above[lists.indptr[row]]), 0)


@inlined_kernel
def _span(lists: Lists, row: int) -> tuple[int, int]:
    return unsigned(lists.indptr[unsigned(row)]), unsigned(lists.indptr[unsigned(row) + 1])


@inlined_kernel
def _is_listed(listed: Array, node: int) -> int:
    found: int = listed[unsigned(node) >> 6] >> (node & 63) & 1
    return found


@inner_kernel
def close_light(
    guests: Lists, own: Lists, lookup: Lookup, per_node: Array, per_guest: Array, per_own: Array
) -> None:
    """Count triangles u < v < w with u's list among `guests` and v light and in `own`.

    They are counted at u, and at the entry v-w of `own`; see `credit_ends`. The counts at u's
    entries are skipped where `per_guest` is empty.
    """
    light, listed, place = lookup
    for row in range(len(guests.nodes)):
        if row + 2 * ROWS_AHEAD < len(guests.nodes):
            # A tail begins with a node of this partition.
            prefetch(own.indptr, _first_row(guests, row + 2 * ROWS_AHEAD, light))
            first = own.indptr[_first_row(guests, row + ROWS_AHEAD, light)]
            prefetch(own.above, first)
            prefetch(per_own, first)
            prefetch(per_node, guests.nodes[row + ROWS_AHEAD])
        (start, end), found = _span(guests, row), 0
        # Downward, so that just the nodes above v are listed when its turn comes.
        for i in range(end - 1, start - 1, -1):
            v = unsigned(guests.above[unsigned(i)])
            middle = row_of(light, v) if i + 1 < end else -1
            if middle >= 0:
                closed, (low, high) = 0, _span(own, middle)
                for j in range(low, high):
                    hit = _is_listed(listed, own.above[j])
                    per_own[j] += hit
                    closed += hit
                found += closed
                if len(per_guest) and closed:
                    per_guest[i] += closed
                    for w in own.above[low:high]:
                        if _is_listed(listed, w):
                            per_guest[place[w]] += 1
            listed[v >> 6] |= 1 << (v & 63)
            if len(per_guest):
                place[v] = i
        for i in range(start, end):
            listed[unsigned(guests.above[i]) >> 6] = 0
        per_node[guests.nodes[row]] += found


@inner_kernel
def credit_ends(own: Lists, per_own: Array, per_node: Array) -> None:
    """Add each entry's count to both its ends."""
    for row, v in enumerate(own.nodes):
        for j in range(*_span(own, row)):
            prefetch(per_node, own.above[min(j + ENTRIES_AHEAD, len(own.above) - 1)])
            per_node[unsigned(own.above[j])] += per_own[j]
            per_node[v] += per_own[j]


@inner_kernel
def close_heavy(own: Lists, heavy: Heavy, per_node: Array, per_own: Array, per_bit: Array) -> None:
    """Count triangles u < v < w with u in `own` and v, hence w, heavy, by looking up v-w."""
    for row in range(len(own.nodes)):
        (start, end), found = _span(own, row), 0
        for i in range(end - 2, start - 1, -1):
            v = own.above[i] - heavy.first
            if v < 0:
                break
            closed, bits = 0, heavy.bits[v]
            for j in range(unsigned(i + 1), end):
                w = unsigned(own.above[j] - heavy.first)
                word = int(np.int64(bits[w >> 5]))
                hit = (word >> (w & 31)) & 1
                closed += hit
                per_own[j] += hit
                if len(per_bit) and hit:
                    per_bit[heavy.before[v, w >> 5] + bits_set(word & ((1 << (w & 31)) - 1))] += 1
            per_own[i] += closed
            found += closed
        # At the entries u-v and u-w, `credit_ends` will count each of them twice for u.
        per_node[own.nodes[row]] -= found
