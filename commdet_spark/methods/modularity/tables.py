"""The tables of a partition and its finer levels. Rows for each node are made where the ids are."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.engines.tables import Table
from commdet_spark.graph.cover import Measures
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.vector import Axis, Vector, as_table, each
from commdet_spark.intake.earlier import Earlier
from commdet_spark.methods.modularity.continuity import carry_over
from commdet_spark.methods.modularity.tree import tree_table


def communities_axis(graph: AnyGraph, count: int, earlier: Earlier | None) -> Axis:
    """Communities that continue earlier ones get their ids on the driver."""
    return Axis(graph.blocks.engine, count) if earlier else graph.axis.resized(count)


def partition_tables(
    graph: AnyGraph,
    levels: Sequence[Vector],
    measures: Measures,
    axis: Axis,
    earlier: Earlier | None,
    tree: bool = False,
) -> tuple[dict[str, Table], dict[str, float]]:
    """The tables, and the figures on ids. `measures` and `axis` are those of the last level."""
    names, changes = None, {}
    figures: dict[str, float] = {"next_id": axis.size}
    if earlier:
        names, changes["changes"], kept, next_id = carry_over(earlier, levels[-1], measures.size)
        events = Counter(changes["changes"]["event"].to_pylist())
        figures = {event: events[event] for event in ("born", "died", "merged", "split")}
        figures |= {"kept_share": kept, "next_id": next_id}
    makers = (functools.partial(make, names=names) for make in (_memberships, level_tables))
    memberships, by_level = graph.node_tables(levels, *makers)
    ids = axis.arange().astype(np.int64) if names is None else names
    none = _communities(*np.empty((3, 0), np.int64), *np.empty((3, 0)))
    communities = as_table(none.schema, each(_communities, ids, *measures))
    tables = {"memberships": memberships, "levels": by_level, "communities": communities}
    if tree:
        tables["tree"] = tree_table(graph.axis, levels, names)
    return tables | changes, figures


def _communities(ids: Array | pa.Array, *measures: Array) -> pa.Table:
    return Measures(*measures).table(ids)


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
