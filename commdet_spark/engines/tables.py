"""Result tables, on the driver or in the partitions, and their conversion to pandas and Spark."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pyarrow as pa

from commdet_spark.engines.frames import PIECE_ROWS, FrameEngine
from commdet_spark.engines.shards import Engine, Shards, itself

if TYPE_CHECKING:
    import pandas as pd
    from pyspark.sql import DataFrame

T = TypeVar("T")


@dataclass(frozen=True)
class ShardedTable:
    """A table with a row for each edge, or each of very many nodes. It stays in the partitions."""

    schema: pa.Schema
    shards: Shards[pa.Table]
    source: Shards[Any] | None = None  # if given, this is cached in place of the larger `shards`

    def gather(self) -> pa.Table:
        """The whole table on the driver. Only for tables known to be small."""
        return pa.concat_tables([self.schema.empty_table(), *self.shards.collect(itself)])


Table: TypeAlias = pa.Table | ShardedTable


def gathered(table: Table) -> pa.Table:
    return table.gather() if isinstance(table, ShardedTable) else table


def mapped(table: Table, function: Callable[[pa.Table, Any], pa.Table], state: Any = None) -> Table:
    """`function` of the table, or of each of its parts."""
    if not isinstance(table, ShardedTable):
        return function(table, state)
    schema = function(table.schema.empty_table(), state).schema
    return ShardedTable(schema, table.shards.map(function, state))


def from_parts(table: Table, function: Callable[[pa.Table, None], T]) -> list[T]:
    """What `function` finds in each part of the table."""
    return (
        table.shards.collect(function)
        if isinstance(table, ShardedTable)
        else [function(table, None)]
    )


def concatenated(engine: Engine, tables: list[Table]) -> Table:
    """In that engine's partitions, if any of them is there."""
    if not any(isinstance(table, ShardedTable) for table in tables):
        return pa.concat_tables(tables)
    parts = (sharded(engine, table).shards for table in tables)
    return ShardedTable(tables[0].schema, functools.reduce(lambda a, b: a.union(b), parts))


def sharded(engine: Engine, table: Table) -> ShardedTable:
    """The table in that engine's partitions."""
    if isinstance(table, ShardedTable) and type(table.shards.engine) is type(engine):
        return table
    whole = gathered(table)
    return ShardedTable(whole.schema, engine.uploaded(copied_pieces(whole) if whole else [whole]))


def to_pandas(table: Table) -> pd.DataFrame:
    """Integer columns with nulls stay integers, since floats would round large ids."""
    whole = gathered(table)
    frame: pd.DataFrame = whole.to_pandas(integer_object_nulls=True)
    gaps = [
        f.name for f in whole.schema if pa.types.is_integer(f.type) and whole[f.name].null_count
    ]
    return frame.astype(dict.fromkeys(gaps, "Int64")) if gaps else frame


def to_dataframe(engine: FrameEngine, table: Table) -> DataFrame:
    """The table as a lazy DataFrame."""
    from pyspark.sql.pandas.types import from_arrow_schema

    own = engine.adopt(table.shards) if isinstance(table, ShardedTable) else None
    pieces = (
        own.flat_map(_pieces) if own else engine.parallelize(list(_pieces(gathered(table), None)))
    )
    return engine.frame(pieces, from_arrow_schema(_plain_schema(table.schema)))


def from_dataframe(
    engine: FrameEngine, frame: DataFrame, convert: Callable[[pa.Table], T]
) -> Shards[T]:
    """Lazy shards of `convert` applied to the frame's rows, about `PIECE_ROWS` at a time."""
    return engine.scan(frame, functools.partial(map, convert))


def collect_dataframe(engine: FrameEngine, frame: DataFrame) -> pa.Table:
    """A frame with about a row for each node, as one Arrow table on the driver."""
    from pyspark.sql.pandas.types import to_arrow_schema

    pieces = from_dataframe(engine, frame, pa.Table.combine_chunks).collect(itself)
    return pa.concat_tables(pieces) if pieces else to_arrow_schema(frame.schema).empty_table()


def _plain_schema(schema: pa.Schema) -> pa.Schema:
    large = pa.types.is_large_string
    return pa.schema([(f.name, pa.string() if large(f.type) else f.type) for f in schema])


def _pieces(table: pa.Table, state: None) -> Iterator[pa.Table]:
    return (piece.cast(_plain_schema(table.schema)) for piece in copied_pieces(table))


def copied_pieces(table: pa.Table) -> Iterator[pa.Table]:
    """Copies of `PIECE_ROWS` rows each. A mere slice would be pickled with the whole table."""
    for start in range(0, table.num_rows, PIECE_ROWS):
        columns = table.slice(start, PIECE_ROWS).columns
        yield pa.table([pa.concat_arrays(column.chunks) for column in columns], table.column_names)
