"""Telling what kind of object holds a graph, and reading it as a file of that kind is read."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from commdet_spark.core.errors import naming
from commdet_spark.intake.source import Source
from commdet_spark.io.read.matrices.source import matrix_source
from commdet_spark.io.read.matrices.typed import parse_npz
from commdet_spark.io.read.objects.networks import igraph_source, networkx_source
from commdet_spark.io.read.objects.tables import arrow_table, is_instance, table_source
from commdet_spark.io.read.request import Request

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix


def is_sparse(value: object) -> bool:
    return any(is_instance(value, "scipy.sparse", name) for name in ("sparray", "spmatrix"))


def object_source(request: Request, value: object) -> tuple[str, Source] | None:
    """Its name in messages, and its edges. None if the value is of no kind that holds a graph."""
    if is_instance(value, "networkx", "Graph"):
        name, read = "The NetworkX graph", networkx_source
    elif is_instance(value, "igraph", "Graph"):
        name, read = "The igraph graph", igraph_source
    elif is_sparse(value):
        name, read = "The matrix", _sparse_source
    elif (table := arrow_table(value)) is not None:
        return "The edge table", table_source(request, table, value, "The edge table")
    else:
        return None
    with naming(name):
        return name, read(request, value)


def _sparse_source(request: Request, network: sparray | spmatrix) -> Source:
    from scipy import sparse

    # The reader checks the indices and sums repeats in place, which must not touch the caller's.
    copy = io.BytesIO()
    sparse.save_npz(copy, network.tocoo() if network.format in ("dok", "lil") else network, False)
    grid = parse_npz(copy.getvalue())
    return matrix_source(request, grid, grid.kind_by_shape)
