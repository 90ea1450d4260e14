"""Parquet, ORC and catalog tables. Tasks read local files themselves, and only some columns."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet

from commdet_spark.core.errors import InputError
from commdet_spark.engines.catalogs import NO_METASTORE, has_lasting_catalog
from commdet_spark.engines.failures import is_sparks
from commdet_spark.engines.frames import PIECE_ROWS
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.intake.frames import frame_table
from commdet_spark.intake.ids import narrowed
from commdet_spark.intake.typed_table import Batch, TypedTable
from commdet_spark.io.read.files import File
from commdet_spark.io.read.request import PREVIEW_FILES, PREVIEW_ROWS
from commdet_spark.storage.paths import LocalPath, StoragePath, literal_path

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
    if not all(isinstance(file.place, LocalPath) for file in files):
        return spark_table(engine, name, functools.partial(_load, files, kind), preview)
    parts, schemas = [], []
    for place, constants in files[:PREVIEW_FILES] if preview else files:
        with opened(place, kind) as file:
            schemas.append(schema_of(file))
            groups = _groups(file)[: 1 if preview else None]
            parts += [
                _Part(str(place), kind, constants, schemas[-1].names, some) for some in groups
            ]
    if schema is None:
        fields = {field.name: field for own in schemas for field in own if field.type != pa.null()}
        fields = {field.name: fields.get(field.name, field) for own in schemas for field in own}
        for key in files[0].constants:
            fields.setdefault(key, pa.field(key, _constant_type([f.constants[key] for f in files])))
        schema = pa.schema(fields.values())
    return TypedTable(schema, functools.partial(_scan, engine, parts, schema, preview), name)


def _constant_type(values: list[str | None]) -> pa.DataType:
    with contextlib.suppress(pa.ArrowInvalid):
        return pa.array(values, pa.string()).cast(pa.float64()).type
    return pa.string()


def spark_table(
    engine: Any, name: object, load: Callable[[Any], Any], preview: bool, advice: str = ""
) -> TypedTable:
    """The DataFrame that `load` makes with the session."""
    try:
        frame = load(engine.spark)
        frame.schema  # noqa: B018 - Spark Connect looks for the table only now
    except Exception as error:
        if not is_sparks(error):
            raise
        cause = str(getattr(error, "java_exception", error)).splitlines()[0]
        raise InputError(f"Cannot open the table {name}: {cause} {advice}".strip()) from None
    return frame_table(engine, frame.limit(PREVIEW_ROWS) if preview else frame, str(name))


def catalog_table(engine: Any, name: str, preview: bool = False) -> TypedTable:
    advice = "" if has_lasting_catalog(engine.spark) else NO_METASTORE
    return spark_table(engine, name, lambda spark: spark.table(name), preview, advice)


def _load(files: Sequence[File], kind: str, spark: Any) -> Any:
    paths, keys = [literal_path(file.place) for file in files], files[0].constants
    if not keys:
        return spark.read.format(kind).load(paths)
    # Left to infer their types, Spark would take the partition 007 for 7.
    schema, base = spark.read.format(kind).load(paths[0]).schema, files[0].place.parent
    for key in keys:
        schema, base = schema if key in schema.names else schema.add(key, "string"), base.parent
    return spark.read.format(kind).schema(schema).load(paths, basePath=base.uri)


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
            columns = [
                batch[name] if name in stored else constant(part.constants.get(name), len(batch))
                for name in names
            ]
            yield Batch(pa.table(columns, names), part.path)
            if preview:
                break
    except MemoryError:  # Arrow's is one of its other errors too
        raise
    except _DAMAGE as error:
        yield Batch(f"An executor cannot read {part.path}: {error}")


def constant(value: str | None, rows: int) -> pa.Array:
    return pa.repeat(narrowed(pa.array([value], pa.large_string()))[0], rows)
