"""What a method of local moves supplies, and what the graph does for it in each round.

Each node has a label and some loads, such as its degree, and each label has the totals of its
nodes' loads. A block moves its own nodes against the last round's labels and totals. The moves are
then judged in turn, since blocks that move at the same time can undo each other's gains.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inner_kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.vectors.routing import Columns
from commdet_spark.graph.vectors.vector import Vector

_AHEAD = 16
Term = Callable[[Array], int]


class Start(NamedTuple):
    """The state at the start of a round, by node."""

    labels: Vector
    marked: Vector  # the labels again, inverted bitwise for nodes that moved in the last round
    pending: Vector  # whether the node is to be visited


class Workspace(NamedTuple):
    """A task's own copy of the state. Its labels are indices of `totals`, and not the graph's."""

    labels: Array
    totals: list[Array]
    homes: Array  # by row: the label that is named after its node
    own: list[Array]  # by row


class Mover(Protocol):
    """The method's part, which is sent to the tasks. Moves are the columns (node, source label,
    target label), and then whatever numbers the method needs to judge them.
    """

    @property
    def judged(self) -> Sequence[int]:
        """Which of the totals `judge` gets."""

    def survey(self, block: Block, marked: Array, woken: Array) -> float:
        """A figure to add up over the blocks. It may wake further rows for `move`."""

    def reach(self, block: Block, woken: Array, own: list[Array], nodes: int) -> Array:
        """By node: whether `move` may read its label."""

    def move(self, block: Block, woken: Array, work: Workspace) -> Columns:
        """Move the block's nodes in the workspace, and return the moves in order."""

    def judge(self, moves: Columns, firsts: int, totals: list[Array]) -> tuple[Array, Array]:
        """The verdicts of the moves' sources and of their targets, which update their `totals`.

        A label of -1 is judged elsewhere. The `firsts` moves are of the block that comes first.
        """

    def gains(self, moves: Columns, left: Array, entered: Array, first: bool) -> Array:
        """What each move gains by those verdicts, or NaN if it is refused."""


class Proposed(NamedTuple):
    surveyed: float
    summed: list[int]  # for each load
    parts: list[int]  # the blocks that have moves


class Made(NamedTuple):
    labels: Vector
    refused: Vector  # the nodes with a move that was not made
    gain: float


class MoveRounds(ABC):
    """Both kinds give the same answers. See `Graph.move_rounds`."""

    @abstractmethod
    def propose(self, mover: Mover, start: Start, terms: Sequence[Term]) -> Proposed:
        """Have each block move its nodes. Each of the `terms` is summed over one load's totals."""

    @abstractmethod
    def settle(self, mover: Mover, labels: Vector, admitted: Sequence[int]) -> Made:
        """Judge the moves of these blocks, in this order, and make those that still gain."""

    def release(self) -> None:  # noqa: B027 - most have nothing to release
        """Call it after the last round."""


def unmarked(marked: Array) -> Array:
    return np.asarray(np.maximum(marked, ~marked))


@inner_kernel
def make_moves(nodes: Array, targets: Array, gains: Array, labels: Array, refused: Array) -> float:
    """Make each node's moves up to its first without a gain. Returns the sum of their gains."""
    gained = 0.0
    for i, u in enumerate(nodes):
        prefetch(labels, nodes[min(i + _AHEAD, len(nodes) - 1)])
        if refused[u] or np.isnan(gains[i]):
            refused[u] = True
        else:
            labels[u] = targets[i]
            gained += gains[i]
    return gained
