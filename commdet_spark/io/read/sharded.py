"""Reading tables of nodes or memberships in the partitions, as they are too long for the driver."""

from __future__ import annotations

import functools

from commdet_spark.core.options import ColumnOptions
from commdet_spark.engines.catalogs import catalog_name
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.tables import ShardedTable
from commdet_spark.intake.columns.memberships import MEMBERSHIP_SCHEMA, typed_memberships
from commdet_spark.intake.source import NodeInput
from commdet_spark.intake.typed_table import TypedTable
from commdet_spark.io.read.columnar import catalog_table, file_table
from commdet_spark.io.read.delta import delta_table
from commdet_spark.io.read.detect import detect_format
from commdet_spark.io.read.files import is_delta, table_files
from commdet_spark.io.read.lists import memberships_place, read_listing
from commdet_spark.io.read.tables import read_table
from commdet_spark.io.read.text import read_head
from commdet_spark.io.results import in_result
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import LocalPath, StoragePath


def typed_table(engine: Engine, place: StoragePath) -> TypedTable | None:
    """Parquet, ORC or Delta that the engine's tasks can read."""
    if isinstance(place, LocalPath) and not engine.sees_local_files:
        return None
    if is_delta(place):
        return delta_table(engine, place)
    files = table_files(place)
    head = read_head(files[0].place, 1 << 16)
    kind = detect_format(str(files[0].place), head.data, head.name)
    return file_table(engine, files, kind, str(place)) if kind in ("parquet", "orc") else None


def node_input(engine: Engine, path: str, wanted: ColumnOptions) -> NodeInput:
    """One that only the driver can read is read at once, so that its errors come early."""
    whole = functools.cache(lambda: read_listing(engine, path, [wanted.node_id, wanted.label]))
    typed = typed_table(engine, locate(engine, path)) if engine.shared_nodes < 2**31 else None
    if typed is None:
        whole()
    return NodeInput(whole, typed)


def sharded_memberships(engine: Engine, path: str, column: str | None) -> ShardedTable | None:
    """A result, or a typed table with the column `node`. Others must be seen whole to be read."""
    if name := catalog_name(path):
        return typed_memberships(catalog_table(engine, name), column)
    place = memberships_place(locate(engine, path))
    if typed := typed_table(engine, place):
        return typed_memberships(typed, column)
    files = [] if is_delta(place) else table_files(place)
    if column or place.name != "memberships" or not (files and in_result(files[0].place)):
        return None
    tables = (read_table(file.place) for file in files)
    roles = (t.select([n for n in MEMBERSHIP_SCHEMA.names if n in t.column_names]) for t in tables)
    return ShardedTable(MEMBERSHIP_SCHEMA, engine.uploaded(roles))
