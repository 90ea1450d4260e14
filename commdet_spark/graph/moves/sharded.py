"""Rounds of moves where labels and totals stay in the partitions.

A block gets the label of each node that it sees, with that label's totals. Each move goes to the
owners of its two labels to be judged, and then to the piece of the labels that has its node.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, shortest, stable_order
from commdet_spark.core.coding import coded
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Local
from commdet_spark.graph.border import Border, Copies
from commdet_spark.graph.moves import contract
from commdet_spark.graph.moves.contract import Made, Mover, Proposed, Start, Term, Workspace
from commdet_spark.graph.vectors.lookups import summed_short, tallies
from commdet_spark.graph.vectors.routing import Columns, arriving, ask, in_asked_order
from commdet_spark.graph.vectors.vector import (
    UNUSED,
    Axis,
    ShardedVector,
    Vector,
    by_piece,
    each,
    stored,
)


class _Reply(NamedTuple):
    part: int
    surveyed: float
    moves: Columns  # in `shortest` types
    totals: list[Array]  # of each move's source and target in turn, as the round began


class ShardedRounds(contract.MoveRounds):
    def __init__(
        self,
        border: Border,
        axis: Axis,
        partitions: int,
        loads: Sequence[Vector],
        own: Sequence[Vector],
    ) -> None:
        self._axis, self._partitions, self._copies = axis, partitions, Copies(border)
        # Loads travel in every round, so each is stored once, in a short type.
        short = {id(load): stored(each(shortest, load)) for load in loads}
        self._loads, self._own = ([short.get(id(v), v) for v in some] for some in (loads, own))
        self._replies: list[Shards[_Reply]] = []

    def propose(self, mover: Mover, start: Start, terms: Sequence[Term]) -> Proposed:
        labels, marked, pending = start
        assert isinstance(labels, ShardedVector)
        totals = [tallies(labels, v, len(v), summed_short) if len(v) else None for v in self._loads]
        shares = [total.shares.cache() for total in totals if total]
        summed = [
            sum(total.shares.collect(_applied, term)) if total else 0
            for term, total in zip(terms, totals, strict=False)
        ]
        seen = [total.at(labels) if total else UNUSED for total in totals]
        homes = [total.on(self._axis) if total else UNUSED for total in totals]
        blocks = self._copies.with_values([marked, *seen], [*homes, pending, *self._own])
        replies = blocks.map(functools.partial(_move, mover))
        surveyed, counts = zip(*replies.cache().collect(_described), strict=True)
        spent: list[Shards[Any]] = [*shares, *self._replies]
        for shards in spent:
            shards.release()
        self._replies = [replies]
        return Proposed(sum(surveyed), summed, np.flatnonzero(counts).tolist())

    def settle(self, mover: Mover, labels: Vector, admitted: Sequence[int]) -> Made:
        (replies,), turns = self._replies, {part: turn for turn, part in enumerate(admitted)}
        questions = replies.map(functools.partial(_questions, turns))
        judge = functools.partial(_judge, mover)
        verdicts = ask(questions, self._partitions, len(self._axis.spans), judge)
        judged = replies.zip(verdicts).map(functools.partial(_judged, mover, turns))
        made = stored(each(_made, labels, arriving(self._axis, judged)))
        labels, refused = (each(getattr, made, name) for name in ("labels", "refused"))
        return Made(labels, refused, sum(by_piece(getattr, made, "gain")))

    def release(self) -> None:
        for replies in self._replies:
            replies.release()
        self._copies.release()


def _floats(columns: Sequence[Array]) -> list[Array]:
    return [np.asarray(column, np.float64) for column in columns]


def _move(mover: Mover, local: Local, state: None) -> _Reply:
    block, numbers, (marked, *seen), by_row, _ = local
    at_home, (pending, *own) = by_row[: len(seen)], by_row[len(seen) :]
    woken, own = pending.copy(), _floats(own)
    surveyed = mover.survey(block, marked, woken)
    # Labels get short codes, but after the first rounds few of them are read and need one.
    read = mover.reach(block, woken, own, len(marked))
    places, rows = np.flatnonzero(read), np.flatnonzero(read.take(block.nodes))
    names = np.append(numbers.take(rows), contract.unmarked(marked.take(places)))
    firsts, codes = coded(names)
    before = [
        np.append(home.take(rows), near.take(places)).take(firsts) if len(near) else near
        for home, near in zip(at_home, seen, strict=True)
    ]
    homes, labels = np.zeros(len(numbers), np.int32), np.zeros(len(marked), np.int32)
    homes[rows], labels[places] = np.split(codes, [len(rows)])
    work = Workspace(labels, [column.astype(np.float64) for column in before], homes, own)
    nodes, sources, targets, *details = mover.move(block, woken, work)
    ends = names.take(firsts.take(sources)), names.take(firsts.take(targets))
    labels[block.nodes] = numbers  # which spares another array
    both = _in_turn(sources, targets)
    judged = [before[at].take(both) for at in mover.judged]
    return _Reply(
        block.part, surveyed, (labels.take(nodes), *ends, *map(shortest, details)), judged
    )


def _in_turn(sources: Array, targets: Array) -> Array:
    return np.column_stack([sources, targets]).ravel()


def _applied(totals: Array, term: Term) -> int:
    return term(totals)


def _described(reply: _Reply, state: None) -> tuple[float, int]:
    return reply.surveyed, len(reply.moves[0])


def _questions(turns: dict[int, int], reply: _Reply, state: None) -> tuple[int, Columns]:
    """A row for each end of each admitted move: the label, whether it is the target, the block's
    turn, the label's totals and the move's details.
    """
    nodes, sources, targets, *details = reply.moves
    rows = 2 * len(nodes) * (reply.part in turns)
    columns = (
        _in_turn(sources, targets),
        np.tile([False, True], len(nodes)),
        np.full(rows, turns.get(reply.part, 0), np.uint16),
        *reply.totals,
        *(np.repeat(column, 2) for column in details),
    )
    return reply.part, tuple(column[:rows] for column in columns)


def _judge(mover: Mover, question: Columns) -> Array:
    order, count = stable_order(question[2].astype(np.int32)), len(mover.judged)
    names, entering, turns, *rest = (column.take(order) for column in question)
    firsts, labels = coded(names)
    ends = np.where(entering, -1, labels), np.where(entering, labels, -1)
    moves = labels, *ends, *_floats(rest[count:])
    totals = _floats([column.take(firsts) for column in rest[:count]])
    left, entered = mover.judge(moves, int(np.count_nonzero(turns == 0)), totals)
    verdicts = np.empty(len(order))
    verdicts[order] = np.where(entering, entered, left)
    return verdicts


def _judged(
    mover: Mover, turns: dict[int, int], item: tuple[int, _Reply, list[Array]], state: None
) -> Columns:
    part, reply, verdicts = item
    nodes, sources, targets, *details = reply.moves
    gains = np.full(len(nodes), np.nan)
    if part in turns:
        found = in_asked_order(_in_turn(sources, targets), verdicts)
        moves = nodes, sources, targets, *_floats(details)
        gains = mover.gains(moves, found[::2], found[1::2], turns[part] == 0)
    return nodes, targets, gains


def _made(labels: Array, judged: Columns) -> Made:
    (nodes, targets, gains), refused = judged, np.zeros(len(labels), np.bool_)
    labels = labels.copy()
    return Made(labels, refused, contract.make_moves(nodes, targets, gains, labels, refused))
