"""Working arrays with an entry for each node, which one task leaves for the next to use."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Scratch(Generic[T]):
    """A pool of them in a job's state. It is pickled empty, so each process fills its own."""

    def __init__(self) -> None:
        self._free: list[T] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Scratch, ()

    @contextlib.contextmanager
    def borrowed(self, make: Callable[[], T]) -> Iterator[T]:
        """The task must leave the value as `make` gave it. One that fails does not return it."""
        try:
            value = self._free.pop()
        except IndexError:
            value = make()
        yield value
        self._free.append(value)
