"""Delta tables, through the deltalake library on a local disk and Spark's connector elsewhere."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING
from urllib.parse import unquote

import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.engines.tables import copied_pieces
from commdet_spark.intake.typed_table import Batch, TypedTable
from commdet_spark.io.read.columnar import file_table, spark_table
from commdet_spark.io.read.files import File
from commdet_spark.io.read.request import PREVIEW_ROWS
from commdet_spark.storage.paths import LocalPath, StoragePath

if TYPE_CHECKING:
    from deltalake import DeltaTable

# With only these features, the live files hold the rows just as they are.
_HARMLESS = {"timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"}
_MOST_DRIVER_BYTES = 1 << 31
_ADVICE = "Give Spark the Delta connector with --conf, and the table's name with --format table"


def delta_table(engine: Engine, place: StoragePath, preview: bool = False) -> TypedTable:
    if not isinstance(place, LocalPath):
        advice = "Give Spark the Delta connector with --conf, or copy the table to a local disk."
        return spark_table(
            engine, place, lambda spark: spark.read.format("delta").load(place.uri), preview, advice
        )
    try:
        from deltalake import DeltaTable
    except ImportError:
        raise InputError(f"{place} is a Delta table. To read it: pip install deltalake.") from None
    with _refusing(place):
        table = DeltaTable(place.path)
        protocol, schema = table.protocol(), pa.schema(table.schema().to_arrow())
        features = set(protocol.reader_features or ())
        plain = protocol.min_reader_version != 2 and features <= _HARMLESS
        files = _live_files(table, place) if plain else []
    if not plain:
        return TypedTable(
            schema, functools.partial(_scan, engine, place, table, preview), str(place)
        )
    if not files:
        raise InputError(f"{place} has no rows.")
    return file_table(engine, files, "parquet", str(place), preview, schema)


def _live_files(table: DeltaTable, root: LocalPath) -> list[File]:
    actions = pa.table(table.get_add_actions(flatten=True))
    keys = table.metadata().partition_columns
    values = [actions[f"partition.{key}"].cast(pa.string()).to_pylist() for key in keys]
    files = []
    for path, *own in zip(actions["path"].to_pylist(), *values, strict=True):
        file = LocalPath(root.path / unquote(path).removeprefix("file:"))
        files.append(File(file, dict(zip(keys, own, strict=True))))
    return sorted(files, key=lambda file: file.place.uri)


def _scan(
    engine: Engine, place: StoragePath, table: DeltaTable, preview: bool, positions: list[int]
) -> Shards[Batch]:
    """Only the library's own engine applies deletion vectors and column mappings."""
    names = [table.schema().fields[at].name for at in positions]
    batches: list[pa.RecordBatch] = []
    size = 0
    with _refusing(place):
        for batch in pa.RecordBatchReader.from_stream(table.scan(columns=names)):
            batches.append(batch)
            size += batch.nbytes
            if size > _MOST_DRIVER_BYTES:
                raise ValueError(
                    f"the driver must read its kind, up to {_MOST_DRIVER_BYTES >> 30} GiB"
                )
            if preview and sum(map(len, batches)) >= PREVIEW_ROWS:
                break
    if not batches:
        return engine.parallelize([])
    rows = pa.Table.from_batches(batches).select(names)
    return engine.parallelize([Batch(piece, str(place)) for piece in copied_pieces(rows)])


@contextlib.contextmanager
def _refusing(place: StoragePath) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the library has many kinds, and not one base for them
        cause = (str(error).strip() or "it is damaged").splitlines()[0]
        raise InputError(f"Cannot read the Delta table {place}: {cause}. {_ADVICE}.") from None
