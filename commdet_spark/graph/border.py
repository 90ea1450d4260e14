"""A block in a numbering of its own, and the way of vectors' values to it.

A block sees its own nodes and their neighbours elsewhere, its border. Each piece of a vector knows
which of its entries each block sees.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, offsets, shortest, stable_order
from commdet_spark.engines.shards import Shards, as_they_are
from commdet_spark.graph.model import Block
from commdet_spark.graph.vectors.vector import (
    Axis,
    ShardedVector,
    each,
    pieces_of,
    stored,
    together,
)

# Every so many rounds the blocks store their copies anew, and at every so many of those times they
# get all values again. That bounds the changes that travel, and what a lost executor costs.
_ROUNDS_A_COPY, _COPIES_A_SERIES = 4, 4


class Local(NamedTuple):
    block: Block  # with places among the nodes that it sees for node numbers
    own: Array  # the numbers of its rows' nodes
    values: list[Array]


class _Packed(NamedTuple):
    """As it is read in every round, it is kept short."""

    block: Block  # with steps for `nodes`, and lengths for `indptr`
    own: Array  # steps


class _Wanted(NamedTuple):
    """Steps through one piece, to the nodes that one block sees and to those that it holds."""

    seen: Array
    own: Array


class _Change(NamedTuple):
    bits: Array  # one for each wanted entry, set where it has changed
    size: int
    values: Array


def localised(block: Block) -> tuple[Block, Array]:
    """The block with places for node numbers, and the nodes at those places, which ascend."""
    seen = np.append(block.nodes, block.indices)
    order = stable_order(seen)
    seen, places = seen.take(order), np.empty(len(seen), np.int32)
    new = np.diff(seen, prepend=-1) != 0
    places[order] = np.cumsum(new, dtype=np.int32) - 1
    own, indices = np.split(places, [len(block.nodes)])
    return block._replace(nodes=own, indices=indices), seen[new]


class Border:
    """Its shards are cached on first use."""

    def __init__(self, blocks: Shards[Block], partitions: int, axis: Axis) -> None:
        self._blocks, self._partitions, self._axis = blocks.map(_packed).cache(), partitions, axis
        send = functools.partial(_wishes, axis.spans)
        self._wanted = blocks.exchange(send, as_they_are, len(axis.spans)).cache()

    def given(
        self, seen: Sequence[ShardedVector], own: Sequence[ShardedVector] = ()
    ) -> Shards[Local]:
        """Each block with the values of `seen` at the nodes that it sees, then `own` by row."""
        return self._blocks.zip(self.sent(seen, own)).map(_local)

    def sent(
        self, seen: Sequence[ShardedVector] = (), own: Sequence[ShardedVector] = ()
    ) -> Shards[list[Array]]:
        """Those values alone."""
        return self._mailed(each(together, *seen, *own), None, len(seen)).map(_whole)

    def _mailed(
        self, vectors: ShardedVector, before: ShardedVector | None, seen: int
    ) -> Shards[list[Any]]:
        mail = each(_letters, vectors, before, seen, ShardedVector.of(self._axis, self._wanted))
        return pieces_of(mail).exchange(_posted, as_they_are, self._partitions)

    def release(self) -> None:
        self._blocks.release()
        self._wanted.release()


class Copies:
    """The blocks' copies of vectors that change from round to round. Only changes travel."""

    def __init__(self, border: Border) -> None:
        self._border, self._round = border, -1
        self._copied: ShardedVector | None = None
        self._held: list[Shards[list[Array]]] = []

    def given(self, seen: Sequence[ShardedVector], own: Sequence[ShardedVector]) -> Shards[Local]:
        """As `Border.given`. What the last call returned must have been used."""
        border, vectors = self._border, each(together, *seen, *own)
        self._round += 1
        self.release(keep=1)
        if self._round % _ROUNDS_A_COPY:
            changes = border._mailed(vectors, self._copied, len(seen))
            return border._blocks.zip(self._held[-1], changes).map(_local)
        before = self._copied if self._round % (_ROUNDS_A_COPY * _COPIES_A_SERIES) else None
        self._copied = stored(vectors)
        mail = border._mailed(self._copied, before, len(seen))
        held = mail.map(_whole) if before is None else self._held[-1].zip(mail).map(_renewed)
        self._held.append(held.cache())
        return border._blocks.zip(held).map(_local)

    def release(self, keep: int = 0) -> None:
        while len(self._held) > keep:
            self._held.pop(0).release()


def _steps(ascending: Array, start: int = 0) -> Array:
    return shortest(np.diff(ascending, prepend=np.int32(start)))


def _walked(steps: Array) -> Array:
    return np.cumsum(steps, dtype=np.int32)


def _packed(block: Block, state: None) -> _Packed:
    local, lengths = localised(block)[0], shortest(np.diff(block.indptr))
    sums = map(shortest, (block.weights, block.loops, block.sent))
    short = Block(block.part, _steps(local.nodes), lengths, local.indices, *sums)
    return _Packed(short, _steps(block.nodes))


def _local(item: tuple[Any, ...], state: None) -> Local:
    _, ((part, steps, lengths, indices, *sums), own), values, *changes = item
    sums = [np.asarray(column, np.float64) for column in sums]
    block = Block(part, _walked(steps), offsets(lengths), indices, *sums)
    return Local(block, _walked(own), _changed(values, *changes) if changes else values)


def _wishes(spans: list[range], block: Block, state: None) -> Iterator[tuple[int, _Wanted]]:
    starts = [span.start for span in spans]
    seen, own = (
        np.split(nodes, np.searchsorted(nodes, starts[1:])) for nodes in (block.seen(), block.nodes)
    )
    for piece, start in enumerate(starts):
        yield piece, _Wanted(_steps(seen[piece], start), _steps(own[piece], start))


def _letters(
    vectors: tuple[Array, ...], before: tuple[Array, ...] | None, seen: int, wanted: list[_Wanted]
) -> Iterator[list[Array] | list[_Change]]:
    changed = before and [now != then for now, then in zip(vectors, before, strict=True)]
    for wish in wanted:
        near, own = (np.cumsum(steps, dtype=np.intp) for steps in wish)
        places = [near] * seen + [own] * (len(vectors) - seen)
        if changed:
            yield list(map(_change, vectors, changed, places))
        else:
            yield list(map(np.take, vectors, places))


def _change(values: Array, changed: Array, places: Array) -> _Change:
    chosen = changed.take(places)
    return _Change(np.packbits(chosen), len(places), values.take(places.compress(chosen)))


def _posted(letters: Iterator[Any], state: None) -> Iterator[tuple[int, Any]]:
    return enumerate(letters)


def _whole(letters: list[list[Array]], state: None) -> list[Array]:
    return list(map(np.concatenate, zip(*letters, strict=True)))


def _renewed(item: tuple[int, list[Array], list[list[_Change]]], state: None) -> list[Array]:
    return _changed(item[1], item[2])


def _changed(copies: list[Array], letters: list[list[_Change]]) -> list[Array]:
    updated = []
    for copy, changes in zip(copies, zip(*letters, strict=True), strict=True):
        chosen = np.concatenate([np.unpackbits(bits, count=size) for bits, size, _ in changes])
        values = np.concatenate([change.values for change in changes])
        updated.append(copy.astype(np.result_type(copy, values)))
        updated[-1][np.flatnonzero(chosen.view(np.bool_))] = values
    return updated
