"""Asking a classic session's executors about themselves, before any work."""

from __future__ import annotations

import functools
from typing import Any

from commdet_spark.engines.memory import machine_memory
from commdet_spark.engines.packages import probe, require_alike


@functools.lru_cache(maxsize=1)
def require_fit_executors(context: Any) -> None:
    if not context._jsc.sc().isLocal():
        tasks = context.defaultParallelism
        require_alike(context.parallelize(range(tasks), tasks).map(probe()).collect)


@functools.lru_cache(maxsize=1)
def executor_memory(context: Any) -> int:
    """That of the smallest machine, or container, among those that get one of a round of tasks."""
    tasks = context.defaultParallelism
    return int(context.parallelize(range(tasks), tasks).map(_memory_here).min())


def _memory_here(_: int) -> int:
    return machine_memory()
