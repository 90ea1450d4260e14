"""The tables of a hierarchy. Those with a row for each node are made where the ids are."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.engines.tables import Table
from commdet_spark.graph.cover import Measures
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.vector import Axis, Vector, as_table, each


def communities_table(measures: Measures, axis: Axis, names: pa.Array | None) -> Table:
    """Without `names`, communities go by their numbers."""
    ids = axis.arange().astype(np.int64) if names is None else names
    none = _communities(*np.empty((3, 0), np.int64), *np.empty((3, 0)))
    return as_table(none.schema, each(_communities, ids, *measures))


def _communities(ids: Array | pa.Array, *measures: Array) -> pa.Table:
    return Measures(*measures).table(ids)


def node_tables(
    graph: AnyGraph, levels: Sequence[Vector], names: pa.Array | None
) -> dict[str, Table]:
    """`memberships` and `levels`. `names` are those of the last level's communities."""
    makers = (functools.partial(make, names=names) for make in (_memberships, level_tables))
    return dict(zip(("memberships", "levels"), graph.node_tables(levels, *makers), strict=True))


def _memberships(
    ids: pa.Array, levels: Sequence[Array], names: pa.Array | None
) -> Iterator[pa.Table]:
    return (table.drop_columns("level") for table in level_tables(ids, levels[-1:], names))


def level_tables(
    ids: pa.Array, levels: Sequence[Array], names: pa.Array | None
) -> Iterator[pa.Table]:
    for level, labels in enumerate(levels):
        if names is not None and level == len(levels) - 1:
            column = names.take(labels)
        else:
            column = pa.array(labels).cast(pa.int64() if names is None else names.type)
        yield pa.table(
            {"node": ids, "level": np.full(len(ids), level, np.int32), "community": column}
        )
