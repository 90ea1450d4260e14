"""The tables of a hierarchy. Those with a row for each node are made where the ids are."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.coding import coded
from commdet_spark.engines.tables import ShardedTable, Table
from commdet_spark.graph.border import Local
from commdet_spark.graph.cover import Cover, Measures, conductances, measure
from commdet_spark.graph.node_table import IdRange
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph, ids_of
from commdet_spark.graph.vectors.lookups import Dealt, summed, tally
from commdet_spark.graph.vectors.routing import Columns
from commdet_spark.graph.vectors.vector import (
    Axis,
    ShardedVector,
    by_piece,
    each,
    pieces_of,
    stored,
)


def measured(graph: AnyGraph, labels: Any, axis: Axis) -> Measures:
    """The measures of a partition, as vectors on the axis of its communities."""
    if not isinstance(graph, ShardedGraph):
        return measure(graph, Cover.from_labels(labels))
    inside = graph.border.given([labels]).map(_inside).cache()
    owners = len(graph.axis.spans)
    entries, weight = (
        stored(Dealt.tally(inside.map(_column, at), axis.size, owners).on(axis)) for at in (1, 2)
    )
    size, volume, ends = (tally(labels, own, axis) for own in (None, graph.strength, graph.degree))
    edges, weight = entries.astype(np.int64) // 2, weight / 2
    conductance = each(conductances, volume, weight, ends, edges, graph.volume, graph.edges)
    found: Any = size.astype(np.int64), edges, weight, volume, conductance
    by_piece(len, conductance)
    inside.release()
    return Measures(*found)


def _inside(local: Local, state: None) -> Columns:
    block, _, (labels,) = local
    own, rows = (
        labels.take(block.nodes),
        np.repeat(np.arange(len(block.nodes)), np.diff(block.indptr)),
    )
    inside = np.flatnonzero(labels.take(block.indices) == own.take(rows))
    firsts, codes = coded(own)
    weights = block.weights.take(inside) if len(block.weights) else None
    sums = (summed(codes.take(rows.take(inside)), w, len(firsts)) for w in (None, weights))
    return own.take(firsts), *sums


def _column(columns: Columns, at: int) -> Columns:
    return columns[0], columns[at]


def communities_table(measures: Measures, axis: Axis, names: pa.Array | None) -> Table:
    """Without `names`, communities go by their numbers."""
    ids = axis.arange().astype(np.int64) if names is None else names
    table = each(_communities, ids, *measures)
    if not isinstance(table, ShardedVector):
        return table
    none = _communities(*np.empty((3, 0), np.int64), *np.empty((3, 0)))
    return ShardedTable(none.schema, pieces_of(table))


def _communities(ids: Array | pa.Array, *measures: Array) -> pa.Table:
    return Measures(*measures).table(ids)


def node_tables(graph: AnyGraph, levels: Sequence[Any], names: pa.Array | None) -> dict[str, Table]:
    """`memberships` and `levels`. `names` are those of the last level's communities."""
    if not isinstance(graph, ShardedGraph):
        tables = list(level_tables(graph.ids, levels, names))
        return {"memberships": tables[-1].drop_columns("level"), "levels": pa.concat_tables(tables)}
    source = graph.ids.table.beside(levels).cache()
    (none,) = level_tables(pa.array([], graph.ids.type), [np.empty(0, np.int32)], names)
    last, all_levels = (functools.partial(_of_id_range, only_last) for only_last in (True, False))
    return {
        "memberships": ShardedTable(
            graph.ids.with_label(none.drop_columns("level").schema),
            source.flat_map(last, names),
            source,
        ),
        "levels": ShardedTable(
            graph.ids.with_label(none.schema), source.flat_map(all_levels, names), source
        ),
    }


def _of_id_range(
    only_last: bool, item: tuple[IdRange, list[Array]], names: pa.Array | None
) -> Iterator[pa.Table]:
    id_range, levels = item
    for table in level_tables(ids_of(id_range), levels[-1:] if only_last else levels, names):
        yield id_range.labelled(table.drop_columns("level") if only_last else table)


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
