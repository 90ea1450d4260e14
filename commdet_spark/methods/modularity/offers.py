"""The moves that the blocks offer in a round, and their way when the labels are broadcast."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.engines.scratch import Scratch
from commdet_spark.graph.model import Block, Graph
from commdet_spark.graph.rows import RowIndex
from commdet_spark.methods.modularity import kernels
from commdet_spark.methods.modularity.gains import Loads, Rule
from commdet_spark.methods.modularity.judging import Moves, judge_moves, make_moves
from commdet_spark.methods.modularity.objective import Objective, degrees_of, squares_of, whole_of

# Bounds a block's reply. What is left over is taken up in the next round.
_MOVES_PER_NODE = 4


class Offered(NamedTuple):
    inside: float  # these two give the Q of the labels that the blocks were shown
    squares: int
    parts: list[int]  # the blocks that have moves


class Made(NamedTuple):
    labels: Any
    refused: Any  # the nodes with a move that was not made
    gain: float  # m times the predicted rise in Q


class Offers(ABC):
    """One level's rounds. All ways give the same answers."""

    @abstractmethod
    def collect(self, labels: Any, marked: Any, pending: Any, turns: Array) -> Offered:
        """Have each block move its nodes. For `marked`, see `kernels.survey`."""

    @abstractmethod
    def make(self, labels: Any, heard: Sequence[int]) -> Made:
        """Judge the moves of these blocks, in this order, and make those that still gain."""

    def release(self) -> None:  # noqa: B027 - most have nothing to release
        """Call it after the last round."""


def unmarked(marked: Array) -> Array:
    return np.asarray(np.maximum(marked, ~marked))


def block_moves(
    block: Block,
    woken: Array,
    turns: Array,
    labels: Array,
    totals: Loads,
    own: Loads,
    homes: Array,
    inertia: Array,
    rule: Rule,
) -> Moves:
    """They are made in `labels` and `totals`. See `kernels.move_nodes`."""
    index = RowIndex.of(block.nodes, len(labels))
    room = Moves.blank(_MOVES_PER_NODE * len(homes), limited=len(own.size) > 0)
    made = kernels.move_nodes(
        block, woken, turns, index, labels, totals, own, homes, inertia, rule, room
    )
    return Moves(*(column[:made].copy() for column in room))


class _Message(NamedTuple):
    marked: Array
    totals: Loads
    own: Loads
    pending: Array
    inertia: Array
    rule: Rule
    turns: Array
    copies: Scratch[tuple[Array, Loads]]  # of the labels and the totals


class BroadcastOffers(Offers):
    def __init__(self, graph: Graph, inertia: Array, objective: Objective) -> None:
        self._graph, self._inertia, self._rule = graph, inertia, objective.rule(graph)
        self._own, self._loads = objective.loads(), objective.loads(degrees_of(graph))
        self._terms = objective.potts, whole_of(graph)

    def collect(self, labels: Array, marked: Array, pending: Array, turns: Array) -> Offered:
        self._totals = totals = self._loads.mapped(lambda v: np.bincount(labels, v, len(labels)))
        message = _Message(
            marked, totals, self._own, pending, self._inertia, self._rule, turns, Scratch()
        )
        insides, self._moves = zip(*self._graph.blocks.collect(_move, message), strict=True)
        parts = [part for part, moves in enumerate(self._moves) if len(moves.nodes)]
        squares = squares_of(totals.mass, self._terms) - squares_of(totals.surplus, self._terms)
        return Offered(sum(insides), squares, parts)

    def make(self, labels: Array, heard: Sequence[int]) -> Made:
        labels, refused, gain = labels.copy(), np.zeros(len(labels), np.bool_), 0.0
        for part in heard:
            moves, first = self._moves[part], part == heard[0]
            met, source = np.empty((2, len(moves.nodes)))
            judge_moves(moves, first * len(met), self._totals, self._rule, met, source)
            gains = moves.gains(met, source, self._rule, first)
            gain += make_moves(moves.nodes, moves.targets, gains, labels, refused)
        for part in {*range(len(self._moves))} - {*heard}:
            refused[self._moves[part].nodes] = True
        self._moves = ()
        return Made(labels, refused, gain)


def _move(block: Block, message: _Message) -> tuple[float, Moves]:
    marked, woken, nodes = message.marked, message.pending.take(block.nodes), block.nodes
    inside, own = kernels.survey(block, marked, woken), message.own.mapped(np.take, nodes)
    inertia = message.inertia.take(nodes) if len(message.inertia) else message.inertia
    copies = message.copies.borrowed(lambda: (unmarked(marked), message.totals.mapped(np.copy)))
    with copies as (labels, totals):
        moves = block_moves(
            block, woken, message.turns, labels, totals, own, nodes, inertia, message.rule
        )
        labels[moves.nodes] = unmarked(marked.take(moves.nodes))
        for copy, given in zip(totals.used(), message.totals.used(), strict=True):
            for changed in (moves.sources, moves.targets):
                copy[changed] = given.take(changed)
    return inside, moves
