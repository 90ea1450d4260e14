"""What every reader is given: the engine, the user's options, and whether a preview is enough."""

from __future__ import annotations

from typing import NamedTuple

from commdet_spark.core.options import ColumnOptions
from commdet_spark.engines.shards import Engine
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.matrices.grid import KINDS

# How much a preview reads: part files, rows with types, rows of a sheet, and rows of a matrix.
PREVIEW_FILES, PREVIEW_ROWS, PREVIEW_LINES, _PREVIEW_MATRIX = 8, 20_000, 2_000, 200


class Request(NamedTuple):
    engine: Engine
    wanted: ColumnOptions
    options: ReadOptions
    preview: bool = False  # only the beginning of a large input is read
    signed: bool = False  # a negative weight is read, and not refused
    directed: bool = False  # a row that calls itself undirected gives both arcs

    @property
    def matrix_kind(self) -> str | None:
        """The user's word that a table is a matrix, whatever it is stored in."""
        return self.options.format if self.options.format in KINDS else None

    @property
    def may_be_matrix(self) -> bool:
        listed = self.wanted.src or self.wanted.dst or self.wanted.weight
        return bool(self.matrix_kind) or not (listed or self.options.format == "edges")

    @property
    def matrix_rows(self) -> int | None:
        return _PREVIEW_MATRIX if self.preview else None
