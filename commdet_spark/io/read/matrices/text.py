"""Matrices that are written as delimited text, or as the rows of a workbook's sheet."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.names import is_index
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.dialect import Dialect, detect_dialect
from commdet_spark.io.read.fields import MOST_LINES_IN_FIELD, BadLine, is_open
from commdet_spark.io.read.header import names_columns
from commdet_spark.io.read.matrices.grid import KINDS, Grid, set_cells
from commdet_spark.io.read.matrices.kinds import (
    TOP_ROWS,
    FoundMatrix,
    may_be_incidence,
    no_matrix,
    with_kind,
)
from commdet_spark.io.read.numbers import count_marks, decimal_mark, is_number, parse_weight

Row = Sequence[str]

_NO_EDGE = ("", "na", "n/a", "nan", "-")
_MOST_TITLES = 5


class _Layout(NamedTuple):
    names: Row | None  # the header without its corner
    corner: str | None  # None where the rows have no names
    width: int  # without the names of the rows


def find_in_lines(
    top: Sequence[str], lines: Callable[[], Iterable[str]], options: ReadOptions, most: int | None
) -> FoundMatrix:
    """The matrix and its kind, if `lines`, which begin with `top`, are one. Up to `most` rows."""
    forced = options.format if options.format in KINDS else None
    top = top[: (options.skip_lines or 0) + 2 * TOP_ROWS]
    dialect = detect_dialect(top, dataclasses.replace(options, header="no"))
    titles = _titles(dialect.sample)
    rows = dialect.sample[titles : titles + TOP_ROWS]
    layout = _layout(rows, options.header, bool(forced)) if len(rows) > 1 else None
    if layout is None:
        return no_matrix(forced)
    header = layout.names is not None
    marks = count_marks(cell for row in rows[header:] for cell in row[1:200])
    beginning = None
    with contextlib.suppress(BadLine):
        beginning = _read(
            rows[header:], layout, decimal_mark(marks, dialect.separator, False) or "."
        )
    strict = bool(forced) or _mirrors_header(rows[header:], layout)
    if not strict and not _may_begin(beginning, layout):
        return None
    decimal = options.decimal_mark() or decimal_mark(marks, dialect.separator, False)
    # No more rows than this can still be the matrix that the first ones promised.
    tall = forced or (beginning and (may_be_incidence(beginning) or beginning.unshared_names()))
    limit = most or (None if tall else layout.width + 1)
    body = itertools.islice(_rows(lines(), dialect), titles + header, None)
    try:
        grid = _read(itertools.islice(body, limit), layout, decimal or ("." if marks else None))
    except BadLine as error:
        if strict:
            raise InputError(f"{error}.") from None
        return None
    found = with_kind(grid, forced, most)
    if found and not decimal and decimal_mark(marks, dialect.separator, final=True) == ",":
        return find_in_lines(top, lines, dataclasses.replace(options, decimal="comma"), most)
    return found


def _titles(rows: Sequence[Row]) -> int:
    """The number of rows above the table: those of one cell, or above the names of the rows."""
    for at, row in enumerate(rows[:_MOST_TITLES]):
        body, worded = rows[at + 1 :], sum(not is_number(cell) for cell in row) >= 3
        for column in range(min(len(row) + 1, 200) if worded and _mostly_cells(body) else 0):
            below = {other[column] for other in body if len(other) > column}
            if len(below) == len(body) >= min(len(row) - 1, TOP_ROWS) and below <= {*row}:
                if column:
                    raise InputError(
                        f"this looks like a matrix with the rows' names in column {column + 1}. "
                        "Move them to the first, or name the ends with --src and --dst."
                    )
                return at
    return next((at for at, row in enumerate(rows) if len(row) > 1), 0)


def _mostly_cells(rows: Sequence[Row]) -> bool:
    """Whether the rows have a name each, and little else but numbers."""
    words = [not _is_cell(cell) for row in rows for cell in row[:200]]
    return sum(words) < max(1.5 * len(rows), 0.4 * len(words))


def _rows(lines: Iterable[str], dialect: Dialect) -> Iterator[Row]:
    numbered = itertools.islice(enumerate(lines, 1), dialect.skip, None)
    for number, line in numbered:
        if dialect.is_comment(line):
            continue
        record, further = line, itertools.islice(numbered, MOST_LINES_IN_FIELD)
        while is_open(record, dialect.separator, dialect.escape) and (more := next(further, None)):
            record += more[1]
        try:
            if row := dialect.fields(record):
                yield row
        except BadLine as error:
            raise BadLine(f"line {number}: {error}") from None


def _is_cell(text: str) -> bool:
    return text.casefold() in _NO_EDGE or is_number(text)


def _layout(rows: Sequence[Row], header: str | None, forced: bool) -> _Layout | None:
    first, *body = rows
    width, starts = max(map(len, rows)), [row[0] for row in body]
    words = not all(map(_is_cell, first[1:]))
    short = len(first) == width - 1 and all(len(row) == width for row in body)
    if short and header != "no" and (words or starts == first[: len(starts)]):
        return _Layout(first, "", len(first))  # R leaves out the corner
    keyed = len({*starts}) == len(starts)
    mirrored = keyed and not is_number(first[0]) and {*starts} <= {*first[1:]}
    listing = (width < 3 and len(rows) > 2) or (names_columns(first) and not mirrored)
    if listing and not forced:
        return None
    # pandas numbers the columns that have no names.
    counting = width > 2 and list(first) == [str(at) for at in range(width)]
    counting &= len(body) == width or len(rows) == TOP_ROWS <= width
    if header == "no" or not (header or words or mirrored or counting or not first[0]):
        named = not all(_is_cell(row[0]) for row in rows)
        return _Layout(None, "?" if named else None, width - named)
    numbered = keyed and len(body) > 2 and not counting and all(map(str.isdecimal, starts))
    numbered &= len(body) != width or is_index(first[0])
    if not first[0] or mirrored or numbered or not all(map(_is_cell, starts)):
        return _Layout(first[1:], first[0], len(first) - 1)
    return _Layout(first, None, len(first))


def _mirrors_header(body: Sequence[Row], layout: _Layout) -> bool:
    """Whether the rows are named as the columns are, which no list of edges does."""
    starts = {row[0] for row in body}
    same = layout.corner is not None and starts <= {*(layout.names or ())}
    return same and len(starts) == len(body) >= min(layout.width, 3) and _mostly_cells(body)


def _may_begin(grid: Grid | None, layout: _Layout) -> bool:
    return grid is not None and (
        grid.shape[0] <= layout.width or may_be_incidence(grid) or bool(grid.unshared_names())
    )


def _read(rows: Iterable[Row], layout: _Layout, decimal: str | None) -> Grid:
    named, names = layout.corner is not None, []
    places, values = [np.empty(0, np.int64)], [np.empty(0)]
    for height, row in enumerate(rows, 1):
        names.append(row[0])
        if len(cells := row[named:]) > layout.width:
            raise BadLine(f"row {height} of the matrix has {len(cells)} cells, not {layout.width}")
        try:
            numbers = _numbers(cells, decimal)
        except BadLine as error:
            raise BadLine(f"row {height} of the matrix: {error}") from None
        places.append(set_cells(numbers))
        values.append(numbers[places[-1]])
    return Grid(
        np.repeat(np.arange(len(names)), [len(own) for own in places[1:]]),
        np.concatenate(places),
        np.concatenate(values),
        (len(names), layout.width),
        names if named else None,
        layout.names,
        bare_corner=layout.corner == "",
    )


def _numbers(cells: Row, decimal: str | None) -> Array:
    with contextlib.suppress(pa.ArrowInvalid):
        if decimal != ",":
            return np.array(
                pa.array([cell or "0" for cell in cells], pa.string()).cast(pa.float64())
            )
    return np.array([_number(cell, decimal) for cell in cells])


def _number(cell: str, decimal: str | None) -> float:
    return 0.0 if cell.casefold() in _NO_EDGE else parse_weight(cell, decimal)
