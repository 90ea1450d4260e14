"""Reading Parquet files, ORC files and catalog tables, and of those only the columns in use.

Tasks read local files with Arrow, and Spark SQL reads all others. Either way, a folder has the
columns of all its files and partitions, and a file has nulls for the columns that it lacks.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from commdet_spark.core.errors import InputError
from commdet_spark.engines.catalogs import NO_METASTORE, has_lasting_catalog
from commdet_spark.engines.failures import first_line, is_spark_error
from commdet_spark.engines.frames import PIECE_ROWS, FrameEngine
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.intake.frames import frame_table
from commdet_spark.intake.ids import narrowed, one_array
from commdet_spark.intake.typed_table import Batch, TypedTable
from commdet_spark.io.read.files import File
from commdet_spark.io.read.folders import partition_values
from commdet_spark.io.read.request import PREVIEW_FILES, PREVIEW_ROWS
from commdet_spark.storage.paths import LocalPath, StoragePath, literal_path

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

_ROWS_PER_TASK = 2 * PIECE_ROWS
_DAMAGE = (pa.ArrowException, OSError, LookupError, ValueError)


class _Part(NamedTuple):
    path: str
    kind: str
    constants: dict[str, str | None]
    stored: list[str]  # the file's own columns
    groups: list[int]  # row groups or stripes


def file_table(
    engine: Engine,
    files: Sequence[File],
    kind: str,
    name: str,
    preview: bool = False,
    schema: pa.Schema | None = None,
) -> TypedTable:
    """`schema` is that of a table whose older files may lack columns."""
    read = files[:PREVIEW_FILES] if preview else files
    if not all(isinstance(file.place, LocalPath) for file in files):
        assert isinstance(engine, FrameEngine)
        tables, schemas = _spark_tables(engine, [file.place for file in read], kind, preview)
        schema = _all_columns(schemas, files)
        scan = functools.partial(_scan_on_spark, tables, schema, [*files[0].constants])
        return TypedTable(schema, scan, name)
    parts, schemas = [], []
    for place, constants in read:
        with opened(place, kind) as file:
            schemas.append(schema_of(file))
            groups = _groups(file)[: 1 if preview else None]
            parts += [
                _Part(str(place), kind, constants, schemas[-1].names, some) for some in groups
            ]
    schema = _all_columns(schemas, files) if schema is None else schema
    return TypedTable(schema, functools.partial(_scan, engine, parts, schema, preview), name)


def _all_columns(schemas: list[pa.Schema], files: Sequence[File]) -> pa.Schema:
    fields = {field.name: field for own in schemas for field in own if field.type != pa.null()}
    fields = {field.name: fields.get(field.name, field) for own in schemas for field in own}
    for key in files[0].constants:
        fields.setdefault(key, pa.field(key, _constant_type([f.constants[key] for f in files])))
    return pa.schema(fields.values())


def _constant_type(values: list[str | None]) -> pa.DataType:
    with contextlib.suppress(pa.ArrowInvalid):
        return pa.array(values, pa.string()).cast(pa.float64()).type
    return pa.string()


def spark_table(
    engine: Any,
    name: object,
    load: Callable[[SparkSession], DataFrame],
    preview: bool,
    advice: str = "",
) -> TypedTable:
    """The DataFrame that `load` makes with the session."""
    try:
        frame = load(engine.spark)
        frame.schema  # noqa: B018 - Spark Connect looks for the table only now
    except Exception as error:
        if not is_spark_error(error):
            raise
        problem = f"Cannot open the table {name}: {first_line(error)} {advice}"
        raise InputError(problem.strip()) from None
    return frame_table(engine, frame.limit(PREVIEW_ROWS) if preview else frame, str(name))


def catalog_table(engine: Any, name: str, preview: bool = False) -> TypedTable:
    advice = "" if has_lasting_catalog(engine.spark) else NO_METASTORE
    return spark_table(engine, name, lambda spark: spark.table(name), preview, advice)


def _spark_tables(
    engine: FrameEngine, places: list[StoragePath], kind: str, preview: bool
) -> tuple[list[TypedTable], list[pa.Schema]]:
    """A table for each set of files with one schema, and the schemas in the files' order.

    A table's last column is each row's file. Spark is not left to read partitions' values from
    that, as it would take 007 for 7.
    """
    runs = list(_merged_schemas(engine.spark, places, kind))
    tables = {}
    for schema in dict.fromkeys(schema for schema, _ in runs):
        paths = [literal_path(place) for own, run in runs if own == schema for place in run]
        frame = engine.spark.read.format(kind).schema(schema).load(paths)
        frame = frame.select("*", "_metadata.file_path")
        tables[schema] = frame_table(engine, frame.limit(PREVIEW_ROWS) if preview else frame)
    return [*tables.values()], [pa.schema([*tables[own].schema][:-1]) for own, _ in runs]


def _merged_schemas(
    spark: SparkSession, places: list[StoragePath], kind: str
) -> Iterator[tuple[StructType, list[StoragePath]]]:
    """Runs of files, with all their columns. Spark merges none where a column has two types."""
    try:
        paths = [literal_path(place) for place in places]
        yield spark.read.format(kind).load(paths, mergeSchema=True).schema, places
    except Exception as error:
        if not is_spark_error(error):
            raise
        if len(places) == 1:
            raise InputError(f"Cannot read {places[0]} as {kind}: {first_line(error)}") from None
        for half in (places[: len(places) // 2], places[len(places) // 2 :]):
            yield from _merged_schemas(spark, half, kind)


def _scan_on_spark(
    tables: list[TypedTable], schema: pa.Schema, keys: list[str], positions: list[int]
) -> Shards[Batch]:
    names, scans = [schema.names[at] for at in positions], []
    for table in tables:
        own = table.schema.names[:-1]
        stored = [own.index(name) for name in names if name in own]
        if len(stored) == len(names):
            scans.append(table.scan(stored))
        else:
            by_file = functools.partial(_by_file, names, keys)
            scans.append(table.scan([*stored, len(own)]).flat_map(by_file))
    return functools.reduce(lambda some, more: some.union(more), scans)


def _by_file(names: list[str], keys: list[str], batch: Batch, state: None) -> Iterator[Batch]:
    """Adds the columns that the files lack to rows whose last column is their file."""
    assert isinstance(batch.rows, pa.Table)
    last = batch.rows.num_columns - 1
    rows, files = batch.rows.remove_column(last), pc.run_end_encode(one_array(batch.rows[last]))
    spans = itertools.pairwise([0, *files.run_ends.to_pylist()])
    for uri, (start, end) in zip(map(unquote, files.values.to_pylist()), spans, strict=True):
        constants = {key: value for key, value in partition_values(uri).items() if key in keys}
        yield Batch(_completed(rows.slice(start, end - start), names, constants), uri)


@contextlib.contextmanager
def opened(place: StoragePath, kind: str) -> Iterator[Any]:
    """The file, for the driver."""
    try:
        with place.open() as stream:
            yield _open(str(place) if isinstance(place, LocalPath) else stream, kind)
    except (InputError, MemoryError):
        raise
    except _DAMAGE as error:
        raise InputError(f"Cannot read {place} as {kind}: {error}") from None


def _open(source: str | IO[bytes], kind: str) -> Any:
    if kind == "parquet":
        return pyarrow.parquet.ParquetFile(source)
    from pyarrow import orc

    return orc.ORCFile(source)


def schema_of(file: Any) -> pa.Schema:
    schema = file.schema_arrow if isinstance(file, pyarrow.parquet.ParquetFile) else file.schema
    # Names are decoded on use, and damaged ones must fail while the file is open.
    return pa.schema([field.with_name(field.name) for field in schema], schema.metadata)


def rows_of(file: Any) -> int:
    return int(
        file.metadata.num_rows if isinstance(file, pyarrow.parquet.ParquetFile) else file.nrows
    )


def _groups(file: Any) -> list[list[int]]:
    count = file.num_row_groups if isinstance(file, pyarrow.parquet.ParquetFile) else file.nstripes
    step = max(count * _ROWS_PER_TASK // max(rows_of(file), 1), 1)
    return [list(range(first, min(first + step, count))) for first in range(0, count, step)]


def batches_of(
    file: Any, size: int, groups: list[int] | None = None, columns: list[str] | None = None
) -> Iterator[pa.RecordBatch]:
    if isinstance(file, pyarrow.parquet.ParquetFile):
        batches = file.iter_batches(size, groups, columns, False)
    else:
        batches = (file.read_stripe(number, columns) for number in groups or range(file.nstripes))
    for batch in batches:
        batch.validate(full=True)
        yield batch


def _scan(
    engine: Engine, parts: list[_Part], schema: pa.Schema, preview: bool, positions: list[int]
) -> Shards[Batch]:
    names = [schema.names[at] for at in positions]
    return engine.parallelize(parts).flat_map(functools.partial(_read_part, names, preview))


def _read_part(names: list[str], preview: bool, part: _Part, state: None) -> Iterator[Batch]:
    stored = [name for name in names if name in part.stored] or part.stored[:1]
    size = PREVIEW_ROWS if preview else _ROWS_PER_TASK
    try:
        for batch in batches_of(_open(part.path, part.kind), size, part.groups, stored):
            yield Batch(_completed(batch, names, part.constants), part.path)
            if preview:
                break
    except MemoryError:  # Arrow's is one of its other errors too
        raise
    except _DAMAGE as error:
        yield Batch(f"An executor cannot read {part.path}: {error}")


def _completed(
    rows: pa.Table | pa.RecordBatch, names: list[str], constants: dict[str, str | None]
) -> pa.Table:
    own = rows.schema.names
    columns = [rows[n] if n in own else constant(constants.get(n), len(rows)) for n in names]
    return pa.table(columns, names)


def constant(value: str | None, rows: int) -> pa.Array:
    return pa.repeat(narrowed(pa.array([value], pa.large_string()))[0], rows)
