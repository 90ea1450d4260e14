"""Writing result tables, each as a folder of part files, and `cmtyvv.txt`."""

from __future__ import annotations

import codecs
import functools
import itertools
import math
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from commdet_spark.core.arrays import offsets
from commdet_spark.core.errors import InputError
from commdet_spark.engines.tables import ShardedTable, Table, to_dataframe
from commdet_spark.engines.threads.engine import ThreadEngine, ThreadShards
from commdet_spark.intake.ids import is_ascii
from commdet_spark.storage.paths import LocalPath, StoragePath

_PART_ROWS = 1 << 20
_UNSHARED = (
    "Executors cannot write to {}. On a cluster, put OUT on storage that all machines share."
)


def write_tables(folder: StoragePath, tables: Mapping[str, Table], kind: str) -> None:
    """`kind` is "parquet" or "csv"."""
    for name, table in tables.items():
        if not isinstance(table, ShardedTable):
            _write_at_once(folder / name, table, kind)
        elif isinstance(table.shards, ThreadShards) or not table.shards.engine.sees_local_files:
            _write_in_turn(folder / name, table.shards.stream(), table.schema, kind)
        else:
            _write_on_spark(folder / name, table, kind)


def _write_at_once(folder: StoragePath, table: pa.Table, kind: str) -> None:
    def write(number: int) -> None:
        _write_part(folder, number, table.slice(number * _PART_ROWS, _PART_ROWS), kind)

    # Other file systems are reached through the JVM, which is left to one thread.
    engine = ThreadEngine(None if isinstance(folder, LocalPath) else 1)
    list(engine.each(write, range(math.ceil(table.num_rows / _PART_ROWS) or 1)))


def _write_in_turn(
    folder: StoragePath, tables: Iterable[pa.Table], schema: pa.Schema, kind: str
) -> None:
    filled = (table for table in tables if table.num_rows)
    first = next(filled, schema.empty_table())
    for number, table in enumerate(itertools.chain([first], filled)):
        _write_part(folder, number, table, kind)


def _write_part(folder: StoragePath, number: int, table: pa.Table, kind: str) -> None:
    with (folder / f"part-{number:05d}.{kind}").writing() as path:
        _write_file(table, path, kind)


def _write_on_spark(folder: StoragePath, table: ShardedTable, kind: str) -> None:
    shards: Any = table.shards
    engine = shards.engine
    if isinstance(folder, LocalPath):
        # Tasks write local files themselves, which spares the start of Spark SQL.
        folder.mkdir()
        task = functools.partial(_write_parts, folder.path, kind)
        names = shards.rdd.mapPartitionsWithIndex(task).collect()
        if not all(name and (folder / name).exists() for name in names):
            raise InputError(_UNSHARED.format(folder.parent.parent))
        if not names:
            _write_file(table.schema.empty_table(), folder.path / f"part-00000.{kind}", kind)
    elif kind == "parquet":
        to_dataframe(engine, table).write.parquet(folder.uri)
    else:
        frame = to_dataframe(engine, ShardedTable(table.schema, table.shards.map(_guarded)))
        spaces = {"ignoreLeadingWhiteSpace": False, "ignoreTrailingWhiteSpace": False}
        frame.write.options(header=True, escape='"', quoteAll=True, **spaces).csv(folder.uri)


def _write_parts(folder: Path, kind: str, part: int, tables: Iterable[pa.Table]) -> Iterator[str]:
    if not folder.is_dir():
        yield ""
        return
    for number, table in enumerate(table for table in tables if table.num_rows):
        # A retried task writes the same names, and each file appears whole.
        name, draft = f"part-{part:05d}-{number:03d}.{kind}", folder / f".{uuid.uuid4().hex}"
        _write_file(table, draft, kind)
        draft.replace(folder / name)
        yield name


def _write_file(table: pa.Table, path: Path, kind: str) -> None:
    if kind == "parquet":
        pyarrow.parquet.write_table(table, path, store_schema=False, use_dictionary=["level"])
        return
    with path.open("wb") as stream:
        # Without the mark, Excel takes UTF-8 for its legacy code page.
        texts = [column for column in table.columns if _is_text(column.type)]
        if not all(map(is_ascii, texts)):
            stream.write(codecs.BOM_UTF8)
        stream.write(",".join(table.column_names).encode() + b"\n")
        # Batch by batch, as Arrow writes stray bytes for an empty one.
        for batch in filter(len, _guarded(table).to_batches()):
            pyarrow.csv.write_csv(batch, stream, pyarrow.csv.WriteOptions(include_header=False))


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _guarded(table: pa.Table, state: None = None) -> pa.Table:
    """An apostrophe before text that a spreadsheet would run, or that has such a guard already."""
    guard = functools.partial(
        pc.replace_substring_regex, pattern=r"^('*[=+\-@\t\r\n])", replacement=r"'\1"
    )
    columns = [guard(column) if _is_text(column.type) else column for column in table.columns]
    return pa.table(columns, schema=table.schema)


def write_cmtyvv(folder: StoragePath, memberships: pa.Table, name: str = "cmtyvv.txt") -> None:
    """One community a line, with tabs between its members, as SNAP writes it.

    The rows must be grouped by community. A name that could be misread is quoted as in CSV.
    """
    names = memberships["node"].combine_chunks().cast(pa.large_string())
    quote, nothing, tab = (pa.scalar(text, pa.large_string()) for text in ('"', "", "\t"))
    quoted = pc.binary_join_element_wise(
        quote, pc.replace_substring(names, '"', '""'), quote, nothing
    )
    risky = pc.match_substring_regex(names, r'["\t\r\n]|^[\s\pZ]|[\s\pZ]$|^$')
    codes = np.asarray(pc.dictionary_encode(memberships["community"].combine_chunks()).indices)
    lists = pa.LargeListArray.from_arrays(
        offsets(np.bincount(codes)), pc.if_else(risky, quoted, names)
    )
    lines = pc.binary_join(lists, tab).to_pylist()
    (folder / name).write("".join(f"{line}\n" for line in lines).encode())
