"""Rounds of moves where the driver holds the labels: it broadcasts them, and judges all moves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.engines.scratch import Scratch
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.moves import contract
from commdet_spark.graph.moves.contract import Made, Mover, Proposed, Start, Term, Workspace
from commdet_spark.graph.vectors.routing import Columns
from commdet_spark.graph.vectors.vector import Vector, here


class _Message(NamedTuple):
    mover: Mover
    marked: Array
    totals: list[Array]
    own: list[Array]  # the first says who is pending
    copies: Scratch[tuple[Array, list[Array]]]  # of the labels and the totals


class BroadcastRounds(contract.MoveRounds):
    def __init__(self, blocks: Shards[Block], loads: list[Array], own: list[Array]) -> None:
        self._blocks, self._loads, self._own = blocks, loads, own

    def propose(self, mover: Mover, start: Start, terms: Sequence[Term]) -> Proposed:
        labels, marked, pending = start
        self._totals = [np.bincount(labels, v, len(v)) if len(v) else v for v in self._loads]
        message = _Message(
            mover, here(marked), self._totals, [here(pending), *self._own], Scratch()
        )
        surveyed, self._moves = zip(*self._blocks.collect(_move, message), strict=True)
        parts = [part for part, (nodes, *_) in enumerate(self._moves) if len(nodes)]
        summed = [term(total) for term, total in zip(terms, self._totals, strict=False)]
        return Proposed(sum(surveyed), summed, parts)

    def settle(self, mover: Mover, labels: Vector, admitted: Sequence[int]) -> Made:
        labels, refused, gain = np.array(labels), np.zeros(len(labels), np.bool_), 0.0
        judged = [self._totals[at] for at in mover.judged]
        for part in admitted:
            moves, first = self._moves[part], part == admitted[0]
            verdicts = mover.judge(moves, first * len(moves[0]), judged)
            gains = mover.gains(moves, *verdicts, first)
            gain += contract.make_moves(moves[0], moves[2], gains, labels, refused)
        for part in {*range(len(self._moves))} - {*admitted}:
            refused[self._moves[part][0]] = True
        self._moves = ()
        return Made(labels, refused, gain)


def _move(block: Block, message: _Message) -> tuple[float, Columns]:
    mover, marked, given = message.mover, message.marked, message.totals
    woken, *own = block.by_row(message.own)
    surveyed = mover.survey(block, marked, woken)
    copies = message.copies.borrowed(lambda: (contract.unmarked(marked), [*map(np.copy, given)]))
    with copies as (labels, totals):
        nodes, *ends = moves = mover.move(block, woken, Workspace(labels, totals, block.nodes, own))
        # Undoing the moves is quicker than copying the whole state again for the next block.
        labels[nodes] = contract.unmarked(marked.take(nodes))
        for copy, total in zip(totals, given, strict=True):
            for changed in ends[:2] if len(total) else ():
                copy[changed] = total.take(changed)
    return surveyed, moves
