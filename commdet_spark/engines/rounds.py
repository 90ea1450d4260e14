"""The loop that runs every iterative method's rounds, shows progress, and saves and resumes."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from commdet_spark.core.run import Run

S = TypeVar("S")


class Iteration(ABC, Generic[S]):
    """An iterative method. All that changes lives in a state `S`: a NamedTuple of vectors, numbers
    and further NamedTuples, which is what a checkpoint can hold.
    """

    name: str
    most_rounds: int

    @abstractmethod
    def advance(self, state: S, number: int) -> S:
        """The state after round `number`: run a kernel on each block, and apply the replies."""

    @abstractmethod
    def finished(self, state: S) -> bool: ...

    @abstractmethod
    def status(self, state: S) -> str:
        """A few figures for the progress line."""


def iterate(run: Run, method: Iteration[S], state: S) -> S:
    """Run rounds, numbered from 1, until `method` has finished or has had its most rounds."""
    slot = run.checkpoint.next_slot() if run.checkpoint else None
    number = 0
    if slot and (saved := slot.load(state)):
        number, state = saved
        run.progress.line(f"{method.name}: resumed after round {number}")
    while number < method.most_rounds and not method.finished(state):
        number += 1
        start = time.perf_counter()
        state = method.advance(state, number)
        if slot:
            slot.save(number, state)
        seconds = time.perf_counter() - start
        run.progress.round(method.name, number, method.most_rounds, method.status(state), seconds)
    run.progress.end_loop()
    return state
