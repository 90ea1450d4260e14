"""Building a graph's blocks: one shuffle takes each edge to the partitions of both its ends.

There the entries are sorted into rows, and repeated edges are merged.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import (
    Array,
    by_part,
    distinct,
    pack_pairs,
    run_starts,
    shortest,
    sum_by_key,
    unpack_pairs,
)
from commdet_spark.core.errors import InputError
from commdet_spark.core.jit import inner_kernel
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.model import Graph
from commdet_spark.graph.rows import entries_of

T = TypeVar("T")
_NOBODY = 2**31 - 1  # no node has this number
_ARRIVING = 1 << 31  # a bit that no node's number has


class Entries(NamedTuple):
    """Adjacency entries as packed (row, neighbour) pairs: an edge both ways, a self-loop once."""

    keys: Array
    weights: Array | None


def both_ways(src: Array, dst: Array, weights: Array | None, directed: bool = False) -> Entries:
    """With `directed`, an entry in the row of `dst` is marked as such."""
    apart = src != dst
    back = pack_pairs(dst, src)[apart]
    keys = np.concatenate([pack_pairs(src, dst), back | _ARRIVING if directed else back])
    return Entries(keys, None if weights is None else np.concatenate([weights, weights[apart]]))


def mentions(nodes: Array, weighted: bool) -> Entries:
    """Entries without a neighbour. Where owners have no table, only these give lone nodes a row."""
    keys = pack_pairs(nodes, np.full(len(nodes), _NOBODY))
    return Entries(keys, np.zeros(len(nodes)) if weighted else None)


class _Plan(NamedTuple):
    entries: Callable[[Any, Any], Iterable[Entries]]
    state: Any
    owners: Owners
    weighted: bool
    directed: bool


def assemble(
    items: Shards[T],
    entries: Callable[[T, Any], Iterable[Entries]],
    state: Any,
    ids: pa.Array,
    partitions: int,
    weighted: bool,
    directed: bool = False,
) -> Graph:
    """The cached graph of `entries(item, state)`. Repeats add up if weighted, else count once."""
    owners = Owners.listed(len(ids), partitions)
    return with_totals(blocks_of(items, entries, state, owners, weighted, directed), ids, weighted)


def blocks_of(
    items: Shards[T],
    entries: Callable[[T, Any], Iterable[Entries]],
    state: Any,
    owners: Owners,
    weighted: bool,
    directed: bool = False,
) -> Shards[Block]:
    plan = _Plan(entries, state, owners, weighted, directed)
    return items.exchange(_send, _receive, owners.partitions, plan).cache()


def heavy_blocks_of(
    items: Shards[T],
    entries: Callable[[T, Any], Iterable[Entries]],
    state: Any,
    owners: Owners,
    directed: bool,
    least: float,
) -> tuple[Shards[Block], int, int]:
    """Weighted blocks without the edges that add up to 0, or to less than `least`.

    With them come the number of distinct edges that there were, and of those below `least`. These
    count self-loops too, and in a directed graph they count arcs.
    """
    plan = _Plan(entries, state, owners, True, directed)
    receive = functools.partial(_receive_heavy, least)
    counted = items.exchange(_send, receive, owners.partitions, plan).cache()
    given, light = map(sum, zip(*counted.collect(lambda item, _: item[1:]), strict=True))
    blocks = counted.map(lambda item, _: item[0]).fill()
    counted.release()
    return blocks, given, light


def with_totals(blocks: Shards[Block], ids: pa.Array, weighted: bool, sides: int = 1) -> Graph:
    count = sides * len(ids)
    owner, degree = np.zeros(count, np.uint16), np.zeros(count, np.int32)
    strength, loops = np.zeros(count), np.zeros(count)
    replies = blocks.collect(node_totals)
    for part, (nodes, *totals) in enumerate(replies):
        owner[nodes], degree[nodes], strength[nodes], loops[nodes] = part, *totals
    require_finite(strength.sum() + 2 * loops.sum())
    return Graph(blocks, len(replies), ids, owner, degree, strength, loops, weighted, sides=sides)


def require_finite(weight: float) -> None:
    if not abs(weight) < np.inf:
        raise InputError("The weights add up to more than a float can hold. Scale them down.")


def _send(item: Any, plan: _Plan) -> Iterator[tuple[int, Entries]]:
    for keys, weights in plan.entries(item, plan.state):
        if plan.owners.partitions == 1:
            yield 0, Entries(keys, weights)
            continue
        for part, chosen in by_part(plan.owners.of(keys >> 32)):
            yield part, Entries(keys[chosen], None if weights is None else weights[chosen])


def _receive(part: int, messages: list[Entries], plan: _Plan) -> Block:
    return _block(part, *_merged(messages, plan.weighted), plan)


def _receive_heavy(
    least: float, part: int, messages: list[Entries], plan: _Plan
) -> tuple[Block, int, int]:
    keys, weights = _merged(messages, True)
    rows, others = unpack_pairs(keys)
    # An edge is counted at one of its two entries. `_ARRIVING` is the sign bit of `others`.
    counted = (others != _NOBODY) & (others >= (0 if plan.directed else rows))
    light = weights < least
    # A dropped entry becomes a mention, so that its row stays.
    keys = np.where(light | (weights == 0), pack_pairs(rows, np.array(_NOBODY)), keys)
    block = _block(part, keys, weights, plan)
    if plan.directed:  # two arcs can cancel as well
        block = block.keeping(block.weights != 0)
    return block, int(counted.sum()), int((counted & light).sum())


def _merged(messages: list[Entries], weighted: bool) -> tuple[Array, Array]:
    keys = np.concatenate([message.keys for message in messages] or [np.empty(0, np.int64)])
    if not weighted:
        return distinct(keys), np.empty(0)
    given = [message.weights for message in messages if message.weights is not None]
    return sum_by_key(keys, np.concatenate(given or [np.empty(0)]))


def _block(part: int, keys: Array, weights: Array, plan: _Plan) -> Block:
    sent = np.empty(0)
    if plan.directed:
        keys, weights, sent = _paired_arcs(keys, weights if plan.weighted else np.ones(len(keys)))
    rows, indices = unpack_pairs(keys)
    table = plan.owners.table
    nodes = rows[run_starts(rows)] if table is None else np.flatnonzero(table == part)
    nodes, loops, looping = nodes.astype(np.int32), np.zeros(len(nodes)), rows == indices
    loops[np.searchsorted(nodes, rows[looping])] = weights[looping] if plan.weighted else 1
    if not (kept := ~looping & (indices != _NOBODY)).all():
        rows, indices = rows[kept], indices[kept]
        weights, sent = (own[kept] if len(own) else own for own in (weights, sent))
    indptr = np.append(np.searchsorted(rows, nodes), len(rows))
    return Block(part, nodes, indptr, indices, weights, loops, sent)


def _paired_arcs(keys: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The distinct entries, with the weight of both their arcs and of the one that leaves."""
    pairs, leaving = keys & ~_ARRIVING, keys & _ARRIVING == 0
    entries, both = sum_by_key(pairs, weights)
    sent = np.zeros(len(entries))
    sent[np.searchsorted(entries, pairs[leaving])] = weights[leaving]
    return entries, both, sent


def node_totals(block: Block, state: None) -> tuple[Array, ...]:
    """The nodes, with their degrees, strengths and self-loops."""
    degree = np.diff(block.indptr).astype(np.int32)
    strength: Array = degree
    if len(block.weights):
        strength = np.zeros(len(degree))
        _add_rows(block, strength)
    return block.nodes, degree, strength, shortest(block.loops)


@inner_kernel
def _add_rows(block: Block, sums: Array) -> None:
    for row in range(len(sums)):
        for entry in entries_of(block, row):
            sums[row] += block.weights[entry]
