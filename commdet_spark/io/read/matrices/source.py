"""Turning an adjacency or incidence matrix into edges."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import ONLY_CPM, InputError
from commdet_spark.engines.frames import PIECE_ROWS
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import distinct_ids, numbers_of
from commdet_spark.intake.source import NOT_SYMMETRIC, Source, right_side
from commdet_spark.io.read.matrices.grid import Grid
from commdet_spark.io.read.matrices.symmetry import asymmetry_of, is_symmetric, lower_triangle
from commdet_spark.io.read.request import Request
from commdet_spark.io.read.source import text_column
from commdet_spark.io.read.text import is_garbled

TWO_MODES = "The rows and columns are taken for two kinds of node. A column is named right:ID."
_COLUMNS_ARE_EDGES = "Each column is taken for an edge. If the columns are nodes, add --two-mode."


def matrix_source(request: Request, grid: Grid, kind: str) -> Source:
    engine, wanted, notices = request.engine, request.wanted, []
    if not (wanted.two_mode or request.matrix_kind) and (graph := grid.as_adjacency()):
        grid, kind, notices = graph, "matrix", [_COLUMNS_ARE_EDGES]
    two_mode = kind == "incidence" or wanted.two_mode
    row_ids, column_ids = _ids(grid, two_mode)
    wrong, remedy = ~np.isfinite(grid.values), "Weights must be finite."
    if not (request.signed or wrong.any()):
        wrong, remedy = grid.values < 0, f"That is negative. {ONLY_CPM}"
    if wrong.any() and not wanted.ignores_weights:
        at = int(wrong.argmax())
        raise InputError(
            f"the cell of {row_ids[grid.rows[at]]} and {column_ids[grid.columns[at]]} is "
            f"{grid.values[at]}. {remedy}"
        )
    weighted = not (grid.binary or wanted.ignores_weights)
    notices += [TWO_MODES] * (two_mode and not wanted.two_mode)
    cells = grid.cells()._replace(weights=grid.values if weighted else np.ones(len(wrong)))
    mirrored = False
    if not two_mode:
        ids = distinct_ids(row_ids, column_ids)
        rows, columns = (numbers_of(ids, own, ordered=False) for own in (row_ids, column_ids))
        cells = cells._replace(src=pa.array(rows[grid.rows]), dst=pa.array(columns[grid.columns]))
        row_ids = column_ids = ids
        if mirrored := is_symmetric(asymmetry_of(cells)):
            cells = lower_triangle(cells)
        elif weighted:
            notices.append(NOT_SYMMETRIC)
    assert cells.weights is not None
    parts = [slice(at, at + PIECE_ROWS) for at in range(0, max(len(cells.src), 1), PIECE_ROWS)]
    chunks = engine.parallelize(
        [
            EdgeChunk(
                row_ids.take(cells.src[part]),
                column_ids.take(cells.dst[part]),
                cells.weights[part] if weighted else None,
            )
            for part in parts
        ]
    )
    detected = {
        "matrix": f"{grid.shape[0]} by {grid.shape[1]}",
        "weight": "cells" if weighted else None,
    }
    source = Source(chunks, chunks, detected, notices, nodes=row_ids, mutual=mirrored)
    if two_mode:
        source.make_two_mode()
        source.nodes = distinct_ids(row_ids, right_side(column_ids))
    return source


def _ids(grid: Grid, two_mode: bool) -> tuple[pa.Array, pa.Array]:
    sides = grid.row_names, grid.column_names
    if not two_mode and not grid.names_match():
        names = grid.names_by_position() if grid.square else None
        if names is None and not (grid.row_names and grid.column_names):
            raise InputError(
                f"the {grid.shape[0]} rows and {grid.shape[1]} columns are not the same nodes. "
                "For two kinds of node, give --format incidence."
            )
        sides = sides if names is None else (names, names)
    for own in filter(None, sides):
        if len({*own}) < len(own) or "" in own:
            raise InputError("some rows or columns of the matrix have no name, or the same one.")
        if is_garbled("".join(own)):
            raise InputError(
                "a name in the matrix is not text in the file's encoding (see --encoding)."
            )
    rows, columns = (
        text_column(names) if names else pa.array(grid.first + np.arange(n))
        for names, n in zip(sides, grid.shape, strict=True)
    )
    return rows, columns
