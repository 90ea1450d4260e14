"""pandas and Arrow tables. Columns go by position, as names may repeat."""

from __future__ import annotations

import functools
import numbers
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pyarrow as pa

from commdet_spark.core.errors import InputError, naming
from commdet_spark.engines.frames import PIECE_ROWS
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.intake.source import Source
from commdet_spark.intake.typed import read_typed
from commdet_spark.intake.typed_table import Batch, TypedTable
from commdet_spark.io.read.header import names_columns
from commdet_spark.io.read.matrices.source import matrix_source
from commdet_spark.io.read.matrices.typed import find_in_batches
from commdet_spark.io.read.request import Request

if TYPE_CHECKING:
    import pandas as pd


def is_instance(value: object, module: str, name: str) -> bool:
    """Without an import: whoever has such a value has loaded its module."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def arrow_table(value: object) -> pa.Table | None:
    """A pandas DataFrame, or any table with Arrow's stream interface. None for other values."""
    if is_instance(value, "pandas", "DataFrame"):
        return _from_pandas(value)
    if hasattr(value, "__arrow_c_stream__"):
        try:
            return pa.table(value)
        except (pa.ArrowInvalid, TypeError):  # a stream of single values
            return None
    return None


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    own = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    index = [
        (name, frame.index.get_level_values(at))
        for at, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    # Last as in Parquet, unless it holds what the columns lack, as after a groupby.
    columns = index + own if len(own) < 2 else own + index
    return pa.table([as_column(values) for _, values in columns], [str(n) for n, _ in columns])


def as_column(values: Iterable[object]) -> pa.Array:
    """Integers among text become text, as in a file. Other mixtures count as binary."""
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError, TypeError):
        cells = [None if _is_missing(cell) else cell for cell in values]
    if all(isinstance(cell, str | numbers.Integral | None) for cell in cells):
        texts = [None if cell is None else str(cell) for cell in cells]
        if all(text is None or text.encode(errors="replace").decode() == text for text in texts):
            return pa.array(texts, pa.large_string())
    return pa.nulls(len(cells), pa.binary())


def _is_missing(cell: object) -> bool:
    return cell is getattr(sys.modules.get("pandas"), "NA", None) or (
        isinstance(cell, float) and cell != cell
    )


def table_source(request: Request, table: pa.Table, given: object, name: str) -> Source:
    """The edges that `table` lists, or that it is the matrix of. It was made from `given`."""
    if request.may_be_matrix and (cells := _as_cells(table, given)) is not None:
        try:
            found = find_in_batches(cells.schema, len(cells), cells.to_batches, None, None)
        except InputError:  # its advice is an option that only files have
            raise InputError(
                f"{name} could be a matrix. If it lists edges, name their ends with src and dst. "
                "If not, give a SciPy sparse matrix, or a file to read_graph with a format."
            ) from None
        if found:
            with naming(name):
                return matrix_source(request, *found)
    scan = functools.partial(_scan, request.engine, table)
    source = read_typed(
        TypedTable(table.schema, scan, name), request.wanted, request.signed, request.directed
    )[0]
    if request.wanted.two_mode:
        source.make_two_mode()
    return source


def _as_cells(table: pa.Table, given: pd.DataFrame | pa.Table) -> pa.Table | None:
    """The table to look for a matrix in, with a pandas index as the names of its rows."""
    index = given.index if is_instance(given, "pandas", "DataFrame") else None
    mirrored = index is not None and len(index) == given.shape[1] and {*index} == {*given.columns}
    if len(table) == 0 or (names_columns(table.column_names) and not mirrored):
        return None
    if index is None or index.nlevels > 1:
        return table
    # The numbers that pandas gives any table say nothing, so there the cells decide.
    numbered = index.name is None and index.dtype.kind in "iu"
    if numbered and (not mirrored or [*index] == [*given.columns] == [*range(len(index))]):
        return table
    names = pa.array(index.astype(str), pa.large_string())
    return _from_pandas(given.reset_index(drop=True)).add_column(0, "", names)


def _scan(engine: Engine, table: pa.Table, positions: list[int]) -> Shards[Batch]:
    rows = table.select(positions)
    starts = range(0, len(table), PIECE_ROWS)
    return engine.parallelize([Batch(rows.slice(start, PIECE_ROWS)) for start in starts])
