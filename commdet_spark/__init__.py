"""Community detection on one machine or on Apache Spark.

Each function takes a table of edges, a graph or a sparse matrix, and returns a `Result`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from commdet_spark.core.errors import InputError

if TYPE_CHECKING:
    from commdet_spark.api.bigclam import BigclamResult, bigclam
    from commdet_spark.api.cesna import CesnaResult, cesna
    from commdet_spark.api.coda import CodaResult, coda
    from commdet_spark.api.evaluate import EvaluateResult, conductance, evaluate, modularity
    from commdet_spark.api.files import FileGraph, read_graph
    from commdet_spark.api.generate import (
        AgmResult,
        CesnaGraphResult,
        ConfigurationResult,
        LfrResult,
        RmatResult,
        generate_agm,
        generate_cesna,
        generate_coda,
        generate_configuration,
        generate_lfr,
        generate_rmat,
    )
    from commdet_spark.api.girvan_newman import DendrogramResult, girvan_newman
    from commdet_spark.api.graphframes import components, label_propagation
    from commdet_spark.api.local import LocalResult, local
    from commdet_spark.api.modularity import HierarchyResult, PartitionResult, leiden, louvain
    from commdet_spark.api.recommend import RecommendResult, recommend
    from commdet_spark.api.result import Result
    from commdet_spark.api.ties import TiesResult, ties
    from commdet_spark.api.triangles import TrianglesResult, triangles

__version__ = "0.1.0"

__all__ = [
    "AgmResult",
    "BigclamResult",
    "CesnaGraphResult",
    "CesnaResult",
    "CodaResult",
    "ConfigurationResult",
    "DendrogramResult",
    "EvaluateResult",
    "FileGraph",
    "HierarchyResult",
    "InputError",
    "LfrResult",
    "LocalResult",
    "PartitionResult",
    "RecommendResult",
    "Result",
    "RmatResult",
    "TiesResult",
    "TrianglesResult",
    "bigclam",
    "cesna",
    "coda",
    "components",
    "conductance",
    "evaluate",
    "generate_agm",
    "generate_cesna",
    "generate_coda",
    "generate_configuration",
    "generate_lfr",
    "generate_rmat",
    "girvan_newman",
    "label_propagation",
    "leiden",
    "local",
    "louvain",
    "modularity",
    "read_graph",
    "recommend",
    "ties",
    "triangles",
]

# Imported on first use, so that `commdet --help` and executors load only what they need.
_MODULES = {
    "bigclam": ("BigclamResult", "bigclam"),
    "cesna": ("CesnaResult", "cesna"),
    "coda": ("CodaResult", "coda"),
    "evaluate": ("EvaluateResult", "conductance", "evaluate", "modularity"),
    "files": ("FileGraph", "read_graph"),
    "generate": (
        "AgmResult",
        "CesnaGraphResult",
        "ConfigurationResult",
        "LfrResult",
        "RmatResult",
        "generate_agm",
        "generate_cesna",
        "generate_coda",
        "generate_configuration",
        "generate_lfr",
        "generate_rmat",
    ),
    "girvan_newman": ("DendrogramResult", "girvan_newman"),
    "graphframes": ("components", "label_propagation"),
    "local": ("LocalResult", "local"),
    "modularity": ("HierarchyResult", "PartitionResult", "leiden", "louvain"),
    "recommend": ("RecommendResult", "recommend"),
    "result": ("Result",),
    "ties": ("TiesResult", "ties"),
    "triangles": ("TrianglesResult", "triangles"),
}

# Hidden from type checkers, for which it would make any name an attribute.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.api.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
