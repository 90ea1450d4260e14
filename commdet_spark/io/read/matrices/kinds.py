"""Telling a table of numbers that is a matrix from one that lists edges."""

from __future__ import annotations

import dataclasses

import numpy as np

from commdet_spark.core.arrays import distinct
from commdet_spark.core.errors import InputError
from commdet_spark.io.read.matrices.grid import Grid
from commdet_spark.io.read.matrices.symmetry import asymmetry_of, is_symmetric

# The matrix and its kind, "matrix" or "incidence"; or None for a list of edges.
FoundMatrix = tuple[Grid, str] | None

# These decide whether all rows are worth a look.
TOP_ROWS = 40
# A square table with this many columns is no list of edges.
_SURELY_SQUARE = 12


def no_matrix(forced: str | None) -> FoundMatrix:
    if forced:
        raise InputError("this is not a matrix of numbers. Leave out --format to have it detected.")
    return None


def with_kind(grid: Grid, forced: str | None, most: int | None) -> FoundMatrix:
    """Classify it, unless the user `forced` a kind. At `most` so many rows were read."""
    height, width = grid.shape
    if height == most and height < width and forced != "incidence":
        # A preview has only the first rows, and the rest of an adjacency matrix is left empty.
        known = {*(grid.row_names or ())}
        if known <= {*(grid.column_names or ())}:
            rest = [name for name in grid.column_names or () if name not in known]
            rows = grid.row_names and [*grid.row_names, *rest]
            return dataclasses.replace(grid, shape=(width, width), row_names=rows), "matrix"
    kind = forced or _classify(grid)
    return (grid, kind) if kind else None


def _classify(grid: Grid) -> str | None:
    if grid.names_match():
        return "matrix"
    if grid.square and grid.names_by_position() is not None and _is_square(grid):
        return "matrix"
    if (unshared := grid.unshared_names()) is not None:
        raise InputError(
            f"its rows and columns share many names, but not {unshared[0]!r}. If they are one "
            "kind of node, add --format matrix; if two, --format incidence."
        )
    return "incidence" if _is_incidence(grid) else None


def _is_square(grid: Grid) -> bool:
    """Three edges with weights, or four with times too, make a square as well."""
    size, hollow = grid.shape[0], not grid.has_diagonal
    mirrored = is_symmetric(asymmetry_of(grid.cells()._replace(weights=np.abs(grid.values))))
    fractions = (grid.values[grid.columns < 2] % 1 != 0).any()
    if size < 3 or (size == 3 and not grid.binary):
        return mirrored and (fractions or (hollow and size == 3))
    sparse = 2 * len(grid.values) <= size * size
    return bool(mirrored or hollow or grid.binary or sparse or size >= _SURELY_SQUARE)


def _is_incidence(grid: Grid) -> bool:
    """As ends, the first two columns would give a graph of the nodes 0 and 1, or mostly of 0."""
    (height, width), named = grid.shape, grid.row_names is not None
    filled = np.bincount(grid.columns, minlength=max(width, 2))[:2]
    varied, share = (filled > 0) & (filled < height), len(grid.values) / max(height * width, 1)
    if grid.binary and 0 < share < 1:
        if width + named <= 3:
            return bool(width + named == 3 and varied.all() and height > 3)
        # The hub of a star is the same in each row.
        return height >= 2 and bool(varied[0] or width > 4 or grid.bare_corner)
    mostly_zero = varied.all() and (filled <= 0.7 * height).all() and share <= 0.6
    wide = width >= 4 - named and height >= 3
    titled = grid.bare_corner and width >= 4 and not "".join(grid.row_names or ()).isdecimal()
    titled = titled and not _lists_rows(grid)
    if wide and (mostly_zero or titled) and not (mostly_zero and grid.bare_corner):
        raise InputError(
            "this could be an incidence matrix. If it is, add --format incidence; "
            "if it lists edges, name their ends with --src and --dst."
        )
    return bool(wide and mostly_zero)


def _lists_rows(grid: Grid) -> bool:
    """Whether the cells could be numbers of other rows, as in a table of nearest neighbours."""
    cells, height = grid.values, grid.shape[0]
    numbers = ((cells % 1 == 0) & (cells > 0) & (cells <= height)).all()
    return bool(numbers and len(distinct(grid.rows * (height + 1.0) + cells)) == len(cells))


def may_be_incidence(grid: Grid) -> bool:
    try:
        return _is_incidence(grid)
    except InputError:  # for all rows to decide
        return True
