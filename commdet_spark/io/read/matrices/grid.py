"""A matrix as read from any format: its cells that are set, and the names of rows and columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.io.read.matrices.symmetry import asymmetry_of, is_symmetric

KINDS = ("matrix", "incidence")


@dataclass
class Grid:
    """The cells that are not zero. Without names, rows and columns count from `first`."""

    rows: Array
    columns: Array
    values: Array
    shape: tuple[int, int]
    row_names: Sequence[str] | None = None
    column_names: Sequence[str] | None = None
    bare_corner: bool = False  # the column of row names has no name itself
    first: int = 0

    @property
    def binary(self) -> bool:
        return bool((self.values == 1).all())

    @property
    def square(self) -> bool:
        return self.shape[0] == self.shape[1]

    @property
    def kind_by_shape(self) -> str:
        return "matrix" if self.square else "incidence"

    @property
    def has_diagonal(self) -> bool:
        return bool((self.rows == self.columns).any())

    def cells(self) -> EdgeChunk:
        return EdgeChunk(pa.array(self.rows), pa.array(self.columns), self.values)

    def names_match(self) -> bool:
        rows, columns = self.row_names or (), self.column_names or ()
        return len(rows) == len(columns) == len({*rows}) > 1 and {*rows} == {*columns}

    def as_adjacency(self) -> Grid | None:
        """The graph, if the columns have no names and each is an edge between two rows."""
        counts = np.bincount(self.columns, minlength=1)
        hollow = self.square and not self.has_diagonal
        if self.column_names or hollow or len(self.values) < 8 or not np.isin(counts, (0, 2)).all():
            return None
        order = np.lexsort((self.rows, self.columns))
        ends, values = self.rows[order].reshape(-1, 2), np.abs(self.values[order]).reshape(-1, 2)
        mirrored = self.square and is_symmetric(asymmetry_of(self.cells()))
        if mirrored or (values[:, 0] != values[:, 1]).any():
            return None
        rows, columns = np.append(ends, ends[:, ::-1], axis=0).T
        shape = self.shape[0], self.shape[0]
        return Grid(
            rows, columns, np.tile(values[:, 0], 2), shape, self.row_names, first=self.first
        )

    def unshared_names(self) -> list[str] | None:
        """The names on one side only, if they are few, as in a crosstab or with totals."""
        if not self.row_names or not self.column_names or _numbered(self.column_names):
            return None
        rows, columns = {*self.row_names}, {*self.column_names}
        shared = len(rows & columns)
        alike = shared > 1 and 2 * shared >= min(len(rows), len(columns))
        return sorted(rows ^ columns) or None if alike else None

    def names_by_position(self) -> Sequence[str] | None:
        """The nodes of a square matrix, if only one side really names them. Else None."""
        rows, columns = self.row_names, self.column_names
        if rows is None or columns is None:
            return rows or columns or ()
        if _numbered(columns) or list(map(_folded, rows)) == list(map(_folded, columns)):
            return rows
        return columns if _numbered(rows) else None


def most_nodes(entries: int) -> int:
    """The most that a file may declare. More would fill the memory with nodes that have no edge."""
    return min(2**31 - 1, 1000 * (entries + 1000))


def set_cells(numbers: Array) -> Array:
    return np.flatnonzero((numbers != 0) & ~np.isnan(numbers))


def _numbered(names: Sequence[str]) -> bool:
    numbers = [re.sub(r"^([VX]|_c|Column)", "", name) for name in names]
    return any(numbers == [str(i + first) for i in range(len(names))] for first in (0, 1))


def _folded(name: str) -> str:
    """Without what R or a spreadsheet may change in a header."""
    return re.sub(r"^X(?=\d)|\W", "", unicodedata.normalize("NFKC", name)).casefold()
