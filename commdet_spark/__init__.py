"""Community detection on one machine or on Apache Spark.

Each function takes a table of edges, a graph or a sparse matrix, and returns a `Result`.
"""

from commdet_spark.api.files import read_graph
from commdet_spark.api.jobs.bigclam import BigclamResult, bigclam
from commdet_spark.api.jobs.cesna import CesnaResult, cesna
from commdet_spark.api.jobs.coda import CodaResult, coda
from commdet_spark.api.jobs.components import ComponentsResult, components
from commdet_spark.api.jobs.evaluate import EvaluateResult, conductance, evaluate, modularity
from commdet_spark.api.jobs.girvan_newman import DendrogramResult, girvan_newman
from commdet_spark.api.jobs.graphframes import label_propagation
from commdet_spark.api.jobs.local import LocalResult, local
from commdet_spark.api.jobs.modularity import HierarchyResult, PartitionResult, leiden, louvain
from commdet_spark.api.jobs.planted import (
    AgmResult,
    CesnaGraphResult,
    LfrResult,
    generate_agm,
    generate_cesna,
    generate_coda,
    generate_lfr,
)
from commdet_spark.api.jobs.random_graphs import (
    ConfigurationResult,
    RmatResult,
    generate_configuration,
    generate_rmat,
)
from commdet_spark.api.jobs.recommend import RecommendResult, recommend
from commdet_spark.api.jobs.ties import TiesResult, ties
from commdet_spark.api.jobs.triangles import TrianglesResult, triangles
from commdet_spark.api.result import FileGraph, Result
from commdet_spark.core.errors import InputError

__version__ = "0.1.0"

__all__ = [
    "AgmResult",
    "BigclamResult",
    "CesnaGraphResult",
    "CesnaResult",
    "CodaResult",
    "ComponentsResult",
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
