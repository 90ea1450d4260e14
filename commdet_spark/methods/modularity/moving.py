"""Louvain's first phase in rounds, in which each partition moves its own nodes.

Moves made at the same time in different partitions can undo each other. So they are judged in turn
against fresh totals, and the next round measures what they really gained. Where that falls short,
only a random share of the partitions is admitted, down to one, whose moves are exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.hashing import hashed, salt
from commdet_spark.engines.rounds import Iteration
from commdet_spark.graph.moves.contract import Start
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.labels import by_lowest_node
from commdet_spark.graph.vectors.vector import Vector, by_piece, each
from commdet_spark.methods.modularity.gains import NOISE
from commdet_spark.methods.modularity.kernels import STRETCHES
from commdet_spark.methods.modularity.mover import ModularityMover
from commdet_spark.methods.modularity.objective import Objective, degrees_of

# Moves that bring less than this share of their predicted gain are mostly undoing each other.
_POOR_YIELD = 0.3
_MANY_PARTITIONS = 8
_FEWEST_ROUNDS = 3


class State(NamedTuple):
    best: Vector  # the best labels measured so far
    quality: float  # their Q
    labels: Vector  # the labels that the next round measures and works on
    pending: Vector  # nodes to visit even if no neighbour has moved
    predicted: float  # the rise in Q expected of `labels`
    share: float  # of the partitions with moves, how many are admitted
    done: bool

    @classmethod
    def start(cls, labels: Vector) -> State:
        labels = by_lowest_node(labels)
        return cls(labels, -math.inf, labels, labels >= 0, 0.0, 1.0, False)


class Moving(Iteration[State]):
    most_rounds = 100

    def __init__(
        self,
        graph: AnyGraph,
        name: str,
        objective: Objective,
        tolerance: float,
        inertia: Vector,
        salt: int,
        enough: float = math.inf,
        local: bool = False,
    ) -> None:
        """The rounds end once they promise `enough`. `local` blocks hold most of their edges."""
        self.name, self._graph, self._salt = name, graph, salt
        self._objective, self._tolerance = objective, tolerance
        loads = objective.loads(degrees_of(graph))
        self._rule, self._limited = objective.rule(graph), len(loads.size) > 0
        loops = 2 * graph.loop_weight / objective.whole(graph)
        self._enough = loops + enough * (1 - loops) if loops < 1 else math.inf
        # In a few rounds among many partitions, the next round is soon enough for the neighbours.
        self._chasing = enough == math.inf or local or graph.partitions < _MANY_PARTITIONS
        self._fewest_rounds = 1 if local else _FEWEST_ROUNDS
        self.rounds = graph.move_rounds(loads, [*objective.loads(), inertia])

    def advance(self, state: State, number: int) -> State:
        marked = each(np.where, state.labels == state.best, state.labels, ~state.labels)
        start = Start(state.labels, marked, state.pending)
        turns = np.argsort(hashed(np.arange(STRETCHES), salt(self._salt, number)))
        alone = number == 1 and not (state.labels != self._graph.axis.arange()).max()
        mover = ModularityMover(self._rule, turns, self._limited, self._chasing, alone)
        terms = [self._objective.squares(self._graph)] * 2
        inside, (of_mass, of_surplus), parts = self.rounds.propose(mover, start, terms)
        quality = self._objective.value(self._graph, inside, of_mass - of_surplus)
        gained = quality - state.quality
        if gained < -NOISE:
            retry = state.pending | (state.labels != state.best)
            return state._replace(
                labels=state.best, pending=retry, predicted=0.0, share=state.share / 2
            )
        share = state.share
        if gained < _POOR_YIELD * state.predicted - NOISE:
            share /= 2
        elif state.predicted > 0 and gained > (1 - _POOR_YIELD) * state.predicted + NOISE:
            share = min(1.0, share * 1.5)

        turn = np.argsort(hashed(np.arange(len(parts)), salt(self._salt, "turn", number)))
        admitted = [parts[i] for i in turn[: math.ceil(share * len(parts))]]
        labels, pending, gain = self.rounds.settle(mover, state.labels, admitted)
        predicted = 2 * gain / self._objective.whole(self._graph)
        if self._graph.partitions == 1:
            # Nothing can have interfered, so the prediction needs no round to confirm it.
            return State(labels, quality + predicted, labels, pending, 0.0, share, True)
        # Predictions run high, so the last round's real gain also has a say.
        spent = share == state.share and gained <= self._tolerance * share + NOISE
        done = predicted * len(parts) <= self._tolerance * len(admitted)
        done = done or (spent and state.predicted > 0)
        done = done or (number >= self._fewest_rounds and quality + predicted >= self._enough)
        return State(state.labels, quality, labels, pending, predicted, share, done)

    def finished(self, state: State) -> bool:
        return state.done

    def status(self, state: State) -> str:
        moving = sum(by_piece(np.count_nonzero, state.labels != state.best))
        name = "CPM / m" if self._objective.potts else "Q"
        return f"{name} {state.quality:.5f}, {moving:,} moving"
