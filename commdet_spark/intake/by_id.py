"""Bringing the rows of users' tables to the ranges of the graph's ids that have their nodes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, by_part
from commdet_spark.engines.shards import Shards, as_they_are
from commdet_spark.graph.node_table import IdRange, NodeTable, ids_of
from commdet_spark.intake.ids import in_type
from commdet_spark.intake.ranges import ranges_of


def met_by_id(nodes: NodeTable, tables: Shards[pa.Table]) -> Shards[tuple[Any, ...]]:
    """Each range's number, the range, and tables of the rows whose first column lies in it."""
    id_ranges, firsts = nodes
    filled = np.flatnonzero(np.diff(firsts))
    bounds = pa.concat_arrays(id_ranges.collect(_least_id))[1:]
    return id_ranges.zip(tables.exchange(_send, as_they_are, len(firsts) - 1, (bounds, filled)))


def _least_id(id_range: IdRange, state: None) -> pa.Array:
    ids = ids_of(id_range)
    return ids.take(np.arange(min(len(ids), 1)))


def _send(table: pa.Table, state: tuple[pa.Array, Array]) -> Iterator[tuple[int, pa.Table]]:
    bounds, filled = state
    ids = in_type(table.column(0), bounds.type)
    table = table.set_column(0, "node", ids).filter(ids.is_valid())
    for at, rows in by_part(ranges_of(bounds, ids.drop_null())):
        yield filled[at], table.take(rows)
