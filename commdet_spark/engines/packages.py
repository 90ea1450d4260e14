"""Checking, before any work, that the executors have this package and the driver's Python."""

from __future__ import annotations

import importlib.util
import re
import sys
from collections.abc import Callable, Iterable

from commdet_spark import __version__
from commdet_spark.core.errors import InputError

_REMEDY = "Install the same release on all workers, or ship it with scripts/pack and --archives."


def release_probe() -> Callable[[int], str]:
    """A task that says which release its executor has, or which package it lacks."""

    # Nested, so that it travels as code and not as a name in a package that may be absent.
    def answer(_: int) -> str:
        for name in ("commdet_spark", "numpy", "numba", "pyarrow"):
            if importlib.util.find_spec(name) is None:
                return f"lack the package {name}"
        return f"have commdet-spark {importlib.import_module('commdet_spark').__version__}"

    return answer


def require_same_release(ask: Callable[[], Iterable[str]]) -> None:
    """`ask` runs the `release_probe` on executors, and returns their answers."""
    try:
        answers = set(ask())
    except Exception as error:  # Py4J and Spark Connect have their own types
        cause = re.search(
            r"Python in worker has different version[^\n]*|Cannot run program[^\n]*", str(error)
        )
        if cause is None:
            raise
        raise InputError(
            f"The executors need the driver's Python {sys.version_info[0]}.{sys.version_info[1]}. "
            f"Set PYSPARK_PYTHON to one that they have. Spark says: {cause[0]}"
        ) from None
    if others := answers - {f"have commdet-spark {__version__}"}:
        raise InputError(
            f"The executors {min(others)}, and the driver has {__version__}. {_REMEDY}"
        )
