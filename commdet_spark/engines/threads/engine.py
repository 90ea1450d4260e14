"""Shards in this process, with a thread for each core. Kernels, NumPy and Arrow release the GIL."""

from __future__ import annotations

import collections
import functools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from commdet_spark.engines.cgroups import processor_limit
from commdet_spark.engines.shards import Engine, Shards

T = TypeVar("T")
R = TypeVar("R")
M = TypeVar("M")


def cores() -> int:
    """How many this process can keep busy: those that it may run on, or its quota of them."""
    affinity = getattr(os, "sched_getaffinity", None)
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(allowed, processor_limit()))


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One for each process, as a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads, "commdet")


class ThreadEngine(Engine):
    name = "threads"

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or cores()

    def parallelize(self, items: Sequence[T]) -> Shards[T]:
        return ThreadShards(self, list(items), ())

    def each(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """The results in order. Few are made ahead of the reader, which bounds their memory."""
        if len(items) < 2 or self.threads == 1:
            yield from map(function, items)
            return
        pool = _pool(self.threads, os.getpid())
        pending: collections.deque[Future[R]] = collections.deque()
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


_Step = tuple[Callable[[Any, Any], Iterable[Any]], Any]


class ThreadShards(Shards[T]):
    """Stored items, and the steps still to apply to them. A stored item is one task."""

    engine: ThreadEngine

    def __init__(self, engine: ThreadEngine, stored: list[Any], steps: tuple[_Step, ...]) -> None:
        self.engine, self._stored, self._steps = engine, stored, steps

    def flat_map(self, function: Callable[[T, Any], Iterable[R]], state: Any = None) -> Shards[R]:
        return ThreadShards(self.engine, self._stored, (*self._steps, (function, state)))

    def stream(self) -> Iterator[T]:
        for items in self.engine.each(lambda item: list(_through(item, self._steps)), self._stored):
            yield from items

    def _results(self, function: Callable[[T, Any], R], state: Any) -> Iterator[R]:
        return self.map(function, state).stream()

    def collect(self, function: Callable[[T, Any], R], state: Any = None) -> list[R]:
        return list(self._results(function, state))

    def reduce(
        self, function: Callable[[T, Any], R], merge: Callable[[R, R], R], state: Any = None
    ) -> R:
        # Merged as a balanced tree: a growing total would be walked again for every item.
        stack: list[tuple[int, R]] = []
        for result in self._results(function, state):
            height = 0
            while stack and stack[-1][0] == height:
                height, result = height + 1, merge(stack.pop()[1], result)
            stack.append((height, result))
        return functools.reduce(merge, (result for _, result in stack))

    def exchange(
        self,
        send: Callable[[T, Any], Iterable[tuple[int, M]]],
        receive: Callable[[int, list[M], Any], R],
        count: int,
        state: Any = None,
    ) -> Shards[R]:
        boxes: dict[int, list[M]] = {part: [] for part in range(count)}
        for messages in self._results(lambda item, state: list(send(item, state)), state):
            for part, message in messages:
                boxes[part].append(message)
        received = self.engine.each(
            lambda part: receive(part, boxes.pop(part), state), range(count)
        )
        return self.engine.parallelize(list(received))

    def union(self, other: Shards[T]) -> Shards[T]:
        return self.engine.parallelize([*self.stream(), *other.stream()])

    def zip(self, *others: Shards[Any]) -> Shards[tuple[Any, ...]]:
        rows = zip(*(shards.stream() for shards in (self, *others)), strict=True)
        return self.engine.parallelize([(part, *items) for part, items in enumerate(rows)])

    def cache(self) -> Self:
        if self._steps:
            self._stored, self._steps = list(self.stream()), ()
        return self


def _through(item: Any, steps: tuple[_Step, ...]) -> Iterator[Any]:
    if not steps:
        yield item
        return
    function, state = steps[0]
    for made in function(item, state):
        yield from _through(made, steps[1:])
