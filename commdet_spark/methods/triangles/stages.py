"""What a task does in each stage of the triangle count.

Stage one lists each node's upward neighbours, those of higher rank. A list goes once to each
partition that holds a light node of it. Stage two closes wedges at light nodes with their own
lists, and at heavy ones in the bit matrix.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, by_part, offsets, pack_pairs, unpack_pairs
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.ordering.contract import RankedBlock
from commdet_spark.methods.triangles import kernels
from commdet_spark.methods.triangles.heavy import heavy_keys
from commdet_spark.methods.triangles.kernels import Heavy, Lists, Lookup

_NO_COUNTS = np.empty(0, np.int32)


class Letter(NamedTuple):
    """What one partition sends another."""

    lists: Lists
    weights: Array | None = None  # set on a partition's letter to itself, which has all its lists


class Tally(NamedTuple):
    """Triangle counts for edges packed as (lower end, higher end). A full list ascends."""

    keys: Array
    counts: Array
    weights: Array | None = None  # set on the one tally that lists all of a partition's edges


def send_lists(ranked: RankedBlock, served: Array) -> Iterator[tuple[int, Letter]]:
    """Stage one. `served` says of each partition whether it gets its lists now."""
    block, rank, owner, first_heavy, ranks = ranked
    lists, weights = _upward(block, rank)

    def named(some: Lists) -> Lists:
        return Lists(ranks.names(some.nodes), some.indptr, ranks.names(some.above))

    if served[block.part]:
        yield block.part, Letter(named(lists), weights)
    everyone, parts = np.arange(len(served)), np.empty(len(lists.above), np.int32)
    others = np.where(served & (everyone != block.part), everyone, -1)
    kernels.find_parts(lists.above, owner, first_heavy, others, parts)
    for part, tails in _tails(lists, parts):
        yield part, Letter(named(tails))


def _upward(block: Block, rank: Array) -> Letter:
    room, before = len(block.indices) + 1, np.zeros(len(block.nodes) + 1, np.int32)
    keys, weights = np.empty(room, np.int64), np.empty(room if len(block.weights) else 0)
    kernels.upward_entries(block, rank, keys, weights, before[1:])
    keys = keys[: before[-1]]
    if len(weights):
        weights = weights.take(np.argsort(keys))
    keys.sort()
    ranks, lengths = unpack_pairs(np.sort(pack_pairs(rank.take(block.nodes), np.diff(before))))
    return Letter(Lists(ranks, offsets(lengths).astype(np.int32), keys.astype(np.int32)), weights)


def _tails(lists: Lists, parts: Array) -> Iterator[tuple[int, Lists]]:
    count = int(parts.max(initial=-1)) + 1
    rows, entries = np.zeros((2, count), np.int64)
    nothing = Lists(*(array[:0] for array in lists))
    kernels.copy_tails(lists, parts, np.full(count, -1), rows, entries, nothing)
    rows, entries = offsets(rows), offsets(entries)
    out = Lists(*(np.empty(size, np.int32) for size in (rows[-1], rows[-1] + 1, entries[-1])))
    kernels.copy_tails(lists, parts, np.full(count, -1), rows.copy(), entries.copy(), out)
    out.indptr[-1] = entries[-1]
    for part in np.flatnonzero(np.diff(rows)):
        first, end = rows[part : part + 2]
        indptr = out.indptr[first : end + 1] - np.int32(entries[part])
        yield int(part), Lists(out.nodes[first:end], indptr, out.above[slice(*entries[part:][:2])])


def close_wedges(
    letters: list[Letter], nodes: int, heavy: Heavy, count_edges: bool
) -> tuple[Array, list[Tally]]:
    """Stage two: the triangles found here, for each of `nodes` ranks and for the edges."""
    own, weights = next(letter for letter in letters if letter.weights is not None)
    lookup, per_node = Lookup.of(own, nodes, heavy.first, count_edges), np.zeros(nodes, np.int64)
    per_own = np.zeros(len(own.above), np.int32)
    tallies = []
    for guests, _ in letters:
        per_guest = np.zeros(len(guests.above), np.int32) if count_edges else _NO_COUNTS
        kernels.close_light(guests, own, lookup, per_node, per_guest, per_own)
        if count_edges:
            tallies.append(Tally(_edge_keys(guests)[per_guest > 0], per_guest[per_guest > 0]))
    if len(heavy.bits) > 1:
        # The last row has no bit set, so the last word's number is the count of all edges.
        per_bit = np.zeros(heavy.before[-1, -1], np.int32) if count_edges else _NO_COUNTS
        kernels.close_heavy(own, heavy, per_node, per_own, per_bit)
        if count_edges:
            tallies.append(Tally(heavy_keys(heavy)[per_bit > 0], per_bit[per_bit > 0]))
    kernels.credit_ends(own, per_own, per_node)
    if count_edges:
        tallies.append(Tally(_edge_keys(own), per_own, weights))
    return per_node, tallies


def _edge_keys(lists: Lists) -> Array:
    return pack_pairs(np.repeat(lists.nodes, np.diff(lists.indptr)), lists.above)


def send_tallies(tallies: list[Tally], owners: Owners) -> Iterator[tuple[int, Tally]]:
    for tally in tallies:
        for part, chosen in by_part(owners.of(tally.keys >> 32)):
            # A full list belongs to one partition, so it goes whole, with its weights.
            whole = tally.weights is not None
            yield part, tally if whole else Tally(tally.keys[chosen], tally.counts[chosen])


def add_tallies(part: int, tallies: list[Tally], state: object) -> Tally:
    """The partition's edges with all their triangles. Their weights are empty if there are none."""
    empty = Tally(np.empty(0, np.int64), _NO_COUNTS, np.empty(0))
    whole = next((tally for tally in tallies if tally.weights is not None), empty)
    counts = np.zeros(len(whole.keys), np.int64)
    for tally in tallies:
        counts[np.searchsorted(whole.keys, tally.keys)] += tally.counts
    return whole._replace(counts=counts)
