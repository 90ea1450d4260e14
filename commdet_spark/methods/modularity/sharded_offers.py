"""The way of a round's moves where labels and totals stay in the partitions.

A block gets the label of each node that it sees, with that label's total. Each move goes to the
owners of its two communities to be judged, and then to the piece of the labels that has its node.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, shortest, stable_order
from commdet_spark.core.coding import coded
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.border import Copies, Local
from commdet_spark.graph.rows import RowIndex
from commdet_spark.graph.sharded import ShardedGraph
from commdet_spark.graph.vectors.lookups import summed_short, tallies
from commdet_spark.graph.vectors.routing import Columns, arriving, ask, in_asked_order
from commdet_spark.graph.vectors.vector import ShardedVector, Vector, by_piece, each, stored
from commdet_spark.methods.modularity import kernels
from commdet_spark.methods.modularity.gains import UNUSED, Loads, Rule
from commdet_spark.methods.modularity.judging import Moves, judge_moves, make_moves
from commdet_spark.methods.modularity.objective import Objective, degrees_of, squares_of, whole_of
from commdet_spark.methods.modularity.offers import Made, Offered, Offers, block_moves, unmarked


class _Reply(NamedTuple):
    part: int
    inside: float
    moves: Moves  # in `shortest` types
    masses: Array  # of each move's source and target in turn, as the round began
    sizes: Array  # the same, where sizes have a limit


class _Plan(NamedTuple):
    totals: Loads  # these two are outlines
    own: Loads
    rule: Rule


class ShardedOffers(Offers):
    def __init__(self, graph: ShardedGraph, inertia: Vector, objective: Objective) -> None:
        self._graph, self._terms = graph, (objective.potts, whole_of(graph))
        self._loads = objective.loads(degrees_of(graph)).mapped(lambda v: stored(each(shortest, v)))
        own = self._loads if objective.potts else self._loads._replace(mass=UNUSED)
        self._plan = _Plan(self._loads.outline(), own.outline(), objective.rule(graph))
        self._by_row = own.used() + ([inertia] if isinstance(inertia, ShardedVector) else [])
        self._copies = Copies(graph.border)
        self._replies: list[Shards[_Reply]] = []

    def collect(
        self, labels: ShardedVector, marked: ShardedVector, pending: ShardedVector, turns: Array
    ) -> Offered:
        graph = self._graph
        totals = [tallies(labels, load, graph.nodes, summed_short) for load in self._loads.used()]
        hands = [total.hands.cache() for total in totals]
        squares = sum(hands[0].collect(squares_of, self._terms))
        if len(self._loads.surplus):
            squares -= sum(hands[1].collect(squares_of, self._terms))
        homes: list[Any] = [total.on(graph.axis) for total in totals]
        blocks = self._copies.given(
            [marked, *(total.at(labels) for total in totals)], [*homes, pending, *self._by_row]
        )
        replies = blocks.map(functools.partial(_move, turns, self._plan))
        insides, counts = zip(*replies.cache().collect(_described), strict=True)
        for hand in hands:
            hand.release()
        self._drop_replies()
        self._replies = [replies]
        return Offered(sum(insides), squares, np.flatnonzero(counts).tolist())

    def make(self, labels: ShardedVector, heard: Sequence[int]) -> Made:
        (replies,), axis, rule = self._replies, self._graph.axis, self._plan.rule
        turns = {part: turn for turn, part in enumerate(heard)}
        questions = replies.map(functools.partial(_questions, turns, len(self._loads.size) > 0))
        judge = functools.partial(_judge, rule)
        verdicts = ask(questions, self._graph.partitions, len(axis.spans), judge)
        judged = replies.zip(verdicts).map(functools.partial(_judged, turns, rule))
        made = stored(each(_made, labels, arriving(axis, judged)))
        gain = sum(by_piece(_field, made, "gain"))
        return Made(each(_field, made, "labels"), each(_field, made, "refused"), gain)

    def _drop_replies(self) -> None:
        while self._replies:
            self._replies.pop().release()

    def release(self) -> None:
        self._drop_replies()
        self._copies.release()


def _field(made: Made, name: str) -> Any:
    return getattr(made, name)


def _move(turns: Array, plan: _Plan, local: Local, state: None) -> _Reply:
    block, numbers, (marked, *rest) = local
    values = iter(rest)
    seen_totals, home_totals = ([next(values) for _ in plan.totals.used()] for _ in range(2))
    woken, own, inertia = next(values).copy(), plan.own.filled(values), next(values, UNUSED)
    inside = kernels.survey(block, marked, woken)
    # Labels get codes, but after the first rounds few of them need one.
    read = kernels.within_reach(block, woken, RowIndex.of(block.nodes, len(marked)), len(marked))
    if len(own.mass):
        read[block.nodes] = True  # any row's home may be taken
    places, rows = np.flatnonzero(read), np.flatnonzero(read.take(block.nodes))
    names = np.append(numbers.take(rows), unmarked(marked.take(places)))
    firsts, codes = coded(names)
    before = [
        np.append(at_home.take(rows), seen.take(places)).take(firsts)
        for at_home, seen in zip(home_totals, seen_totals, strict=True)
    ]
    homes, labels = np.zeros(len(numbers), np.int32), np.zeros(len(marked), np.int32)
    homes[rows], labels[places] = np.split(codes, [len(rows)])
    totals = plan.totals.filled(column.astype(np.float64) for column in before)
    nodes, sources, targets, *sums = block_moves(
        block, woken, turns, labels, totals, own, homes, inertia, plan.rule
    )
    ends = names.take(firsts.take(sources)), names.take(firsts.take(targets))
    labels[block.nodes] = numbers  # which spares another array
    moves = Moves(labels.take(nodes), *ends, *map(shortest, sums))
    both = _in_turn(sources, targets)
    sizes = before[-1].take(both) if len(totals.size) else UNUSED
    return _Reply(block.part, inside, moves, before[0].take(both), sizes)


def _in_turn(sources: Array, targets: Array) -> Array:
    return np.column_stack([sources, targets]).ravel()


def _described(reply: _Reply, state: None) -> tuple[float, int]:
    return reply.inside, len(reply.moves.nodes)


def _questions(
    turns: dict[int, int], limited: bool, reply: _Reply, state: None
) -> tuple[int, Columns]:
    """A row for each end of each move: the label, its mass, whether it is the target, the turn,
    and what the block saw. Under a limit, the node's size and the label's follow.
    """
    moves, rows = reply.moves, len(reply.masses) * (reply.part in turns)
    columns = (
        _in_turn(moves.sources, moves.targets),
        reply.masses,
        np.tile([False, True], len(moves.nodes)),
        np.full(rows, turns.get(reply.part, 0), np.uint16),
        *(np.repeat(sums, 2) for sums in (moves.links, moves.masses, moves.left, moves.met)),
        *([np.repeat(moves.sizes, 2), reply.sizes] if limited else []),
    )
    return reply.part, tuple(column[:rows] for column in columns)


def _judge(rule: Rule, question: Columns) -> Array:
    order = stable_order(question[3].astype(np.int32))
    names, masses, entering, turns, *seen = (column.take(order) for column in question)
    *sums, sizes = seen if seen[4:] else [*seen, UNUSED, UNUSED]
    firsts, labels = coded(names)
    ends = np.where(entering, -1, labels), np.where(entering, labels, -1)
    moves = Moves(labels, *ends, *(np.asarray(column, np.float64) for column in sums))
    totals = Loads(masses, UNUSED, sizes).mapped(lambda v: v.take(firsts).astype(np.float64))
    met, source, verdicts = np.empty((3, len(order)))
    judge_moves(moves, int(np.count_nonzero(turns == 0)), totals, rule, met, source)
    verdicts[order] = np.where(entering, met, source)
    return verdicts


def _judged(
    turns: dict[int, int], rule: Rule, item: tuple[int, _Reply, list[Array]], state: None
) -> Columns:
    part, reply, verdicts = item
    moves = Moves(*reply.moves[:3], *(np.asarray(sums, np.float64) for sums in reply.moves[3:]))
    gains = np.full(len(moves.nodes), np.nan)
    if part in turns:
        found = in_asked_order(_in_turn(moves.sources, moves.targets), verdicts)
        gains = moves.gains(found[1::2], found[::2], rule, first=turns[part] == 0)
    return moves.nodes, moves.targets, gains


def _made(labels: Array, judged: Columns) -> Made:
    (nodes, targets, gains), refused = judged, np.zeros(len(labels), np.bool_)
    labels = labels.copy()
    return Made(labels, refused, make_moves(nodes, targets, gains, labels, refused))
