"""Matrices that are stored with types: Parquet, ORC, SciPy's .npz and Matrix Market's arrays."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.names import is_index
from commdet_spark.intake.ids import is_numeric
from commdet_spark.io.read.header import names_columns
from commdet_spark.io.read.matrices.grid import Grid, most_nodes, set_cells
from commdet_spark.io.read.matrices.kinds import (
    TOP_ROWS,
    FoundMatrix,
    may_be_incidence,
    no_matrix,
    with_kind,
)
from commdet_spark.io.read.packing import unzipped_size

NPZ_LIMIT = 1 << 31
_BATCH_CELLS = 1 << 24


def find_in_batches(
    schema: pa.Schema,
    height: int,
    batches: Callable[[int], Iterable[pa.RecordBatch]],
    forced: str | None,
    most: int | None,
) -> FoundMatrix:
    """The matrix and its kind, if this table is one. `batches` takes their number of rows."""
    names = schema.names
    kinds = enumerate(schema.types)
    others = [at for at, kind in kinds if not (is_numeric(kind) or kind == pa.bool_())]
    index = [names.index(name) for name in _pandas_index(schema) if name in names] or others
    if not index and len(names) != height and (len(names) == height + 1 or is_index(names[0])):
        index = [0]
    if len(index) > 1 or {*others} - {*index} or len(names) < 2:
        return no_matrix(forced)
    square = height == len(names) - len(index)
    if not forced and (len(names) < 3 or (names_columns(names) and not square)):
        return None
    if not forced and not square:
        top = [batch[:TOP_ROWS] for batch in itertools.islice(batches(TOP_ROWS), 1)]
        beginning = _from_batches(schema, top, index)
        if not (may_be_incidence(beginning) or beginning.unshared_names()):
            return None
    if most:
        chosen: Iterable[pa.RecordBatch] = [b[:most] for b in itertools.islice(batches(most), 1)]
    else:
        chosen = batches(max(_BATCH_CELLS // len(names), 1))
    return with_kind(_from_batches(schema, chosen, index), forced, most)


def _pandas_index(schema: pa.Schema) -> list[object]:
    with contextlib.suppress(ValueError, LookupError, TypeError):  # none, or damaged
        return list(schema.pandas_metadata["index_columns"])
    return []


def _from_batches(schema: pa.Schema, batches: Iterable[pa.RecordBatch], index: list[int]) -> Grid:
    kept = [at for at in range(len(schema)) if at not in index]
    nothing = np.empty(0, np.int64)
    rows, columns, values, names, height = [nothing], [nothing], [np.empty(0)], list[str](), 0
    for batch in batches:
        for column, at in enumerate(kept):
            numbers = np.array(batch.column(at).cast(pa.float64(), safe=False))
            places = set_cells(numbers)
            rows.append(height + places)
            columns.append(np.full(len(places), column))
            values.append(numbers[places])
        names += [
            "" if name is None else str(name)
            for at in index
            for name in batch.column(at).to_pylist()
        ]
        height += len(batch)
    bare = bool(index) and schema.names[index[0]].startswith("__index_level_")
    return Grid(
        np.concatenate(rows),
        np.concatenate(columns),
        np.concatenate(values),
        (height, len(kept)),
        names or None,
        [schema.names[at] for at in kept],
        bare_corner=bare,
    )


def parse_npz(data: bytes, most: int | None = None) -> Grid:
    """What `scipy.sparse.save_npz` writes. SciPy loads it without pickles."""
    from scipy import sparse

    try:
        if unzipped_size(data) > NPZ_LIMIT:
            raise ValueError(f"it unpacks to over {NPZ_LIMIT >> 30} GiB; save the edges as Parquet")
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # or wrong indices reach compiled code
        height, width = matrix.shape
        if max(height, width) > most_nodes(matrix.nnz):
            raise ValueError(f"a {height} by {width} matrix with {matrix.nnz} entries is no graph")
        if matrix.dtype.kind not in "biuf":
            raise ValueError(f"its cells are {matrix.dtype}")
        matrix = matrix.tocsr().astype(np.float64, copy=False)
        matrix.sum_duplicates()
        cells = matrix.tocoo()
    except Exception as error:  # zip, NumPy and SciPy each have their own kinds
        cause = re.sub(r"The file <.*?>", "it", str(error))
        raise InputError(f"this is not a sparse matrix as SciPy saves it: {cause}.") from None
    kept = cells.data != 0
    if most:  # the cells among the first ones' nodes, so that a symmetric matrix stays so
        near = np.zeros(max(height, width), np.bool_)
        near[cells.row[:most]] = near[cells.col[:most]] = True
        kept &= near[cells.row] & near[cells.col]
    return Grid(cells.row[kept], cells.col[kept], cells.data[kept], (height, width))


def parse_array(text: str) -> Grid:
    """A dense Matrix Market file."""
    from scipy.io import mminfo, mmread

    data = re.sub(r"^\s*%+ ?", "%%", text).encode() + b"\n"
    try:
        height, width, *_ = mminfo(io.BytesIO(data))
        if not 0 < height * width <= len(data):
            raise ValueError(f"it is too short for {height} by {width} cells")
        dense = mmread(io.BytesIO(data)).astype(np.float64, casting="same_kind")
    except (ValueError, TypeError, OverflowError, RuntimeError) as error:
        raise InputError(f"this is not a Matrix Market array of real numbers: {error}") from None
    rows, columns = np.nonzero(dense)
    return Grid(rows, columns, dense[rows, columns], (height, width), first=1)
