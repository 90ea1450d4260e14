"""Edges from a DataFrame, a GraphFrame or an Arrow table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.build import EdgeChunk
from commdet_spark.graph.ids import as_ids, distinct_ids
from commdet_spark.options import ColumnOptions
from commdet_spark.runtime.shards import Shards
from commdet_spark.runtime.tables import collect_dataframe, from_dataframe

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

    from commdet_spark.runtime.spark import SparkEngine

# Usual names of the two ends, in lower case and without spaces, dots, hyphens or underscores.
USUAL_ENDS = (
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
    ("source", "destination"),
    ("src", "dest"),
    ("sourceid", "targetid"),
    ("protein1", "protein2"),
    ("vertex1", "vertex2"),
    ("u", "v"),
)
_INDEX_NAMES = ("", "unnamed:0", "index", "id", "edgeid")
_INTEGERS = ("tinyint", "smallint", "int", "bigint")


class Columns(NamedTuple):
    """Positions from 0."""

    src: int
    dst: int
    weight: int | None


def plain_name(name: str) -> str:
    return "".join(letter for letter in name.casefold() if letter not in " ._-#")


def find_column(names: Sequence[str], wanted: str, role: str) -> int:
    """The position of the column with this name, or with this number counted from 1."""
    for spelled in (list(names), [name.casefold() for name in names]):
        for form in (wanted, wanted.casefold()):
            if form in spelled:
                return spelled.index(form)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"There is no column {wanted!r} for {role}. Give a number from 1 to {len(names)}"
        + (f" or one of: {', '.join(names)}." if any(names) else ".")
    )


def choose_columns(names: Sequence[str], options: ColumnOptions) -> Columns:
    """The ends and the weight: as the options say, else by usual names, else the first two."""
    plain = [plain_name(name) for name in names]
    weight = None
    if options.weight is not None:
        weight = find_column(names, options.weight, "the weights")
    elif "weight" in plain:
        weight = plain.index("weight")
    src = None if options.src is None else find_column(names, options.src, "src")
    dst = None if options.dst is None else find_column(names, options.dst, "dst")
    usual = [plain.index(end) for pair in USUAL_ENDS if set(pair) <= set(plain) for end in pair]
    indexed = len(names) > 2 and any(names) and plain[0] in _INDEX_NAMES
    candidates = dict.fromkeys([*usual, *range(int(indexed), len(names)), 0])
    free = [i for i in candidates if i not in (src, dst, weight)]
    if len(free) < (src is None) + (dst is None):
        raise InputError(f"Edges need two columns for their ends. Found: {', '.join(names)}.")
    src = free.pop(0) if src is None else src
    dst = free.pop(0) if dst is None else dst
    if len({src, dst, weight}) < 3:
        raise InputError("src, dst and weight must be three different columns.")
    return Columns(src, dst, None if options.unweighted else weight)


def frame_chunks(engine: SparkEngine, frame: DataFrame, options: ColumnOptions) -> Shards[Any]:
    """The frame's edges as cached, checked chunks. Only the ends and the weight are read."""
    columns = choose_columns(frame.columns, options)
    chosen = [
        id_column(frame, columns.src).alias("src"),
        id_column(frame, columns.dst).alias("dst"),
    ]
    if columns.weight is not None:
        chosen.append(_weight_column(frame, columns.weight).alias("weight"))
    return checked_chunks(from_dataframe(engine, frame.select(chosen), table_chunk))


def checked_chunks(chunks: Shards[Any]) -> Shards[Any]:
    """Cache what `table_chunk` made, and raise if any of it is a complaint."""
    problems = chunks.cache().collect(_problem)
    if not problems:
        raise InputError("The edge table has no rows.")
    if any(problems):
        raise InputError(min(problem for problem in problems if problem))
    return chunks


def frame_ids(engine: SparkEngine, frame: DataFrame) -> pa.Array:
    """The distinct ids in a frame's `id` or `node` column, or else in its first."""
    plain = [plain_name(name) for name in frame.columns]
    position = next((plain.index(name) for name in ("id", "node") if name in plain), 0)
    ids = collect_dataframe(engine, frame.select(id_column(frame, position))).column(0)
    if ids.null_count:
        raise InputError(f"Column {frame.columns[position]!r} holds a null id. Filter it out.")
    return distinct_ids(as_ids(ids))


def id_column(frame: DataFrame, position: int) -> Column:
    """The column as long or string. Other types are refused, as casting could merge ids."""
    name, kind = frame.dtypes[position]
    if kind in _INTEGERS or kind.startswith(("string", "varchar", "char")):
        return _column(frame, name).cast("long" if kind in _INTEGERS else "string")
    raise InputError(f"Column {name!r} is {kind}, but ids must be integers or strings. Cast it.")


def _weight_column(frame: DataFrame, position: int) -> Column:
    name, kind = frame.dtypes[position]
    if kind in (*_INTEGERS, "float", "double") or kind.startswith("decimal"):
        return _column(frame, name).cast("double")
    raise InputError(
        f"Column {name!r} is {kind}, but weights must be numbers. Cast it, or ignore weights."
    )


def _column(frame: DataFrame, name: str) -> Column:
    return frame["`" + name.replace("`", "``") + "`"]


def table_chunk(table: pa.Table) -> EdgeChunk | str:
    """A table of (src, dst) or (src, dst, weight) as a chunk, or else what is wrong with it."""
    src, dst = as_ids(table.column(0)), as_ids(table.column(1))
    wrong, fault = np.array(src.is_null()) | np.array(dst.is_null()), "lacks an end"
    weights = None
    if table.num_columns > 2:
        weights = np.array(table.column(2).cast(pa.float64(), safe=False))
        if not wrong.any():
            wrong = ~(np.isfinite(weights) & (weights >= 0))
            fault = "has a negative, infinite or missing weight"
    if wrong.any():
        row = tuple(column[int(wrong.argmax())].as_py() for column in table.columns)
        return f"The edge {row} {fault}. Correct such rows or filter them out."
    return EdgeChunk(src, dst, weights)


def _problem(chunk: EdgeChunk | str, state: None) -> str | None:
    return chunk if isinstance(chunk, str) else None
