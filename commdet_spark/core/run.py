"""The state that one run carries through all its steps: seed, progress, checkpoint and notices."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from commdet_spark.core.progress import Progress

S = TypeVar("S")


class Slot(Protocol):
    """The last saved round of one loop. `load` gives its number and state, if there is one."""

    def save(self, number: int, state: S) -> None: ...

    def load(self, like: S) -> tuple[int, S] | None: ...


class Checkpoint(Protocol):
    """Where a run saves its loops. storage/ implements it."""

    format: int

    def next_slot(self) -> Slot: ...

    def aside(self, series: str) -> Checkpoint:
        """Slots that are numbered apart, so that a new loop does not renumber the others."""


@dataclass
class Run:
    """One run's seed, progress, checkpoint, notices and time by phase."""

    seed: int = 0
    progress: Progress = field(default_factory=Progress)
    checkpoint: Checkpoint | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    _in_phase: bool = False

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Time a phase. One inside another counts for the outer, so the times add up."""
        outer, self._in_phase = self._in_phase, True
        start = time.perf_counter()
        try:
            yield
        finally:
            self._in_phase = outer
            if not outer:
                self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start

    def notice(self, text: str) -> None:
        """Tell the user something they should know, and keep it for the summary."""
        if text not in self.notices:
            self.notices.append(text)
            self.progress.notice(text)
