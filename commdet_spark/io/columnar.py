"""Parquet, ORC and catalog tables. Only the ends and the weight are read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet

from commdet_spark.errors import InputError
from commdet_spark.graph.build import EdgeChunk
from commdet_spark.graph.frames import checked_chunks, choose_columns, frame_chunks, table_chunk
from commdet_spark.io.lines.pieces import literal_path
from commdet_spark.io.source import Source
from commdet_spark.options import ColumnOptions
from commdet_spark.runtime.places import LocalPlace, Place
from commdet_spark.runtime.shards import Engine
from commdet_spark.runtime.spark import SparkEngine
from commdet_spark.runtime.tables import PIECE_ROWS

_ROWS_PER_TASK = 2 * PIECE_ROWS


class _Part(NamedTuple):
    path: str
    kind: str
    columns: list[str]
    groups: list[int]  # row groups or stripes


def read_columnar(
    engine: Engine, files: Sequence[Place], kind: str, wanted: ColumnOptions
) -> Source:
    if not all(isinstance(file, LocalPlace) for file in files):
        assert isinstance(engine, SparkEngine)
        frame = engine.spark.read.format(kind).load([literal_path(file) for file in files])
        return _from_frame(engine, frame, wanted)
    parts = [part for file in files for part in _parts(str(file), kind, wanted)]
    if len({len(part.columns) for part in parts}) > 1:
        raise InputError(f"{files[0].parent}: only some part files have weights. See --unweighted.")
    chunks = checked_chunks(engine.spread(parts).flat_map(_read_part))
    return Source(chunks, chunks, _named(parts[0].columns))


def read_catalog(engine: Engine, name: str, wanted: ColumnOptions) -> Source:
    from pyspark.errors import PySparkException

    assert isinstance(engine, SparkEngine)
    try:
        frame = engine.spark.table(name)
    except PySparkException as error:
        raise InputError(f"Cannot open the table {name}: {str(error).splitlines()[0]}") from None
    return _from_frame(engine, frame, wanted)


def _from_frame(engine: SparkEngine, frame: Any, wanted: ColumnOptions) -> Source:
    chunks = frame_chunks(engine, frame, wanted)
    return Source(chunks, chunks, _named(_chosen(frame.columns, wanted)))


def _chosen(names: Sequence[str], wanted: ColumnOptions) -> list[str]:
    return [names[i] for i in choose_columns(names, wanted) if i is not None]


def _named(columns: list[str]) -> dict[str, Any]:
    return dict(zip(("src", "dst", "weight"), [*columns, None], strict=False))


def _open(path: str, kind: str) -> Any:
    if kind == "parquet":
        return pyarrow.parquet.ParquetFile(path)
    from pyarrow import orc

    return orc.ORCFile(path)


def _parts(path: str, kind: str, wanted: ColumnOptions) -> Iterator[_Part]:
    try:
        file = _open(path, kind)
        schema = file.schema_arrow if kind == "parquet" else file.schema
        columns = _chosen(schema.names, wanted)
        _check_types([schema.field(name) for name in columns])
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    count = file.num_row_groups if kind == "parquet" else file.nstripes
    rows = file.metadata.num_rows if kind == "parquet" else file.nrows
    step = max(count * _ROWS_PER_TASK // max(rows, 1), 1)
    for first in range(0, max(count, 1), step):
        yield _Part(path, kind, columns, list(range(first, min(first + step, count))))


def _check_types(fields: list[pa.Field]) -> None:
    for number, field in enumerate(fields):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if number < 2 and not (pa.types.is_integer(kind) or "string" in str(kind).split("<")[0]):
            raise InputError(f"column {field.name!r} is {kind}, but ids must be integers or text.")
        numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
        if number == 2 and not any(test(kind) for test in numeric):
            raise InputError(f"column {field.name!r} is {kind}, but weights must be numbers.")


def _read_part(part: _Part, state: None) -> Iterator[EdgeChunk | str]:
    try:
        file = _open(part.path, part.kind)
        if part.kind == "parquet":
            batches = file.iter_batches(_ROWS_PER_TASK, part.groups, part.columns, False)
        else:
            batches = (file.read_stripe(number, part.columns) for number in part.groups)
        for batch in batches if part.groups else ():
            batch.validate(full=True)
            chunk = table_chunk(pa.Table.from_batches([batch]).select(part.columns))
            yield f"{part.path}: {chunk}" if isinstance(chunk, str) else chunk.packed()
    except (pa.ArrowException, OSError) as error:
        yield f"An executor cannot read {part.path}: {error}"
