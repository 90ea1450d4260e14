"""Community detection for Apache Spark.

Each function takes a DataFrame of edges or a GraphFrame, and returns a `Result`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from commdet_spark.errors import InputError

if TYPE_CHECKING:
    from commdet_spark.methods.bigclam.api import bigclam
    from commdet_spark.methods.modularity.api import leiden, louvain
    from commdet_spark.methods.triangles.api import triangles
    from commdet_spark.result import Result

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Result",
    "bigclam",
    "leiden",
    "louvain",
    "triangles",
]

# Imported on first use, so that `commdet --help` and executors load only what they need.
_HOMES = {
    "Result": "result",
    "bigclam": "methods.bigclam.api",
    "leiden": "methods.modularity.api",
    "louvain": "methods.modularity.api",
    "triangles": "methods.triangles.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
