"""Writing result tables, each as a folder of part files."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.parquet

from commdet_spark.io.options import WriteOptions
from commdet_spark.runtime.places import Place
from commdet_spark.runtime.shards import Engine
from commdet_spark.runtime.spark import SparkEngine
from commdet_spark.runtime.tables import ShardedTable, Table, to_dataframe


def write_tables(
    engine: Engine, folder: Place, tables: Mapping[str, Table], options: WriteOptions
) -> None:
    for name, table in tables.items():
        if isinstance(table, ShardedTable) and isinstance(engine, SparkEngine):
            to_dataframe(engine, table).write.parquet((folder / name).uri)
        else:
            whole: pa.Table = table.gather() if isinstance(table, ShardedTable) else table
            with (folder / name / "part-00000.parquet").writing() as path:
                pyarrow.parquet.write_table(whole, path, store_schema=False)
