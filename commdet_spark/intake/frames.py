"""Spark DataFrames as tables of edges or nodes. Columns go by position, as names may repeat."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.shards import Shards
from commdet_spark.engines.tables import collect_dataframe, from_dataframe
from commdet_spark.intake.columns.listing import Listing
from commdet_spark.intake.ids import can_hold_ids
from commdet_spark.intake.typed_table import Batch, TypedTable

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_KINDS = dict.fromkeys(("tinyint", "smallint", "int", "bigint"), pa.int64())
_KINDS |= dict.fromkeys(("string", "varchar", "char", "void"), pa.string())
_KINDS |= {"float": pa.float32(), "double": pa.float64(), "decimal": pa.decimal128(38)}
_KINDS |= {"boolean": pa.bool_(), "date": pa.date32(), "timestamp": pa.timestamp("us")}
_KINDS |= {f"array<{name}>": pa.list_(_KINDS[name]) for name in ("string", "int", "bigint")}


def frame_table(engine: FrameEngine, frame: DataFrame, name: str = "The edge table") -> TypedTable:
    return TypedTable(_schema(frame), functools.partial(_scan, engine, frame), name)


def frame_listing(
    engine: FrameEngine,
    frame: DataFrame,
    name: str,
    positions: Sequence[int],
    usable: Callable[[pa.DataType], bool] = can_hold_ids,
) -> Listing:
    """Those of the columns at `positions` whose types are `usable`, on the driver."""
    schema = _schema(frame)
    fit = [at for at in positions if usable(schema.field(at).type)]
    columns = collect_dataframe(engine, _selected(frame, fit)).columns if fit else []
    return Listing(name, frame.columns, dict(zip(fit, columns, strict=True)))


def _schema(frame: DataFrame) -> pa.Schema:
    """Near enough to choose columns by. Most nested and unusual types count as binary."""
    kinds = (kind.partition("(")[0].partition(" ")[0] for _, kind in frame.dtypes)
    return pa.schema(zip(frame.columns, (_KINDS.get(k, pa.binary()) for k in kinds), strict=True))


def _selected(frame: DataFrame, positions: Sequence[int]) -> DataFrame:
    kinds = _schema(frame).types
    renamed = frame.toDF(*(f"c{at}" for at in range(len(kinds))))
    columns = [renamed[f"c{at}"] for at in positions]
    texts = [kinds[at] == pa.string() for at in positions]
    return renamed.select(
        [c.cast("string") if t else c for c, t in zip(columns, texts, strict=True)]
    )


def _scan(engine: FrameEngine, frame: DataFrame, positions: list[int]) -> Shards[Batch]:
    names = [frame.columns[at] for at in positions]
    return from_dataframe(engine, _selected(frame, positions), functools.partial(_batch, names))


def _batch(names: list[str], rows: pa.Table) -> Batch:
    return Batch(rows.rename_columns(names))
