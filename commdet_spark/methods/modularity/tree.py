"""`split_above`: the communities inside communities, as levels and as a tree."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.engines.tables import Table, concatenated
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.lookups import assigned, tally
from commdet_spark.graph.vectors.vector import Axis, Vector, as_table, each
from commdet_spark.methods.modularity.hierarchy import Level, hierarchy
from commdet_spark.methods.modularity.multilevel import Clustering, Search
from commdet_spark.methods.modularity.splitting import Splitting


def levels_below(search: Search, graph: AnyGraph, top: Level, above: int) -> list[Level]:
    """The splits of all communities of more than `above` nodes, finest first, and then `top`."""
    # Under CPM, and with the automatic scale, the parts are those of plain modularity.
    splitting = Splitting(search, above, resolution=search.objective.reported)
    finest_first = [top.labels, *splitting.levels(graph, top.labels)][::-1]
    if len(finest_first) == 1:
        return [top]
    groups = [_parents(graph.axis, *pair) for pair in itertools.pairwise(finest_first[:-1])]
    nested = Clustering(graph, top.labels, top.quality, [finest_first[0], *groups])
    return [*hierarchy(nested, search.objective.modularity(), connected=False)[:-1], top]


def tree_table(nodes: Axis, levels: Sequence[Vector], names: pa.Array | None) -> Table:
    """(level, community, parent, size). `names` are those of the last level's communities."""
    tables, last = [], len(levels) - 1
    for level, labels in enumerate(levels):
        axis = nodes.resized(int(labels.max()) + 1)
        parents = _parents(nodes, labels, levels[level + 1]) if level < last else axis.arange()
        rows = functools.partial(_rows, level, last, names)
        schema = rows(*np.empty((3, 0), np.int32)).schema
        tables.append(
            as_table(schema, each(rows, axis.arange(), parents, tally(labels, None, axis)))
        )
    return concatenated(nodes.engine, tables)


def _parents(nodes: Axis, labels: Vector, coarser: Vector) -> Vector:
    return tally(labels, coarser, nodes.resized(int(labels.max()) + 1), assigned)


def _rows(
    level: int, last: int, names: pa.Array | None, numbers: Array, parents: Array, sizes: Array
) -> pa.Table:
    kind = pa.int64() if names is None else names.type

    def ids(of_level: int, values: Array) -> pa.Array:
        named = names.take(values) if names is not None and of_level == last else pa.array(values)
        return named.cast(kind)

    return pa.table(
        {
            "level": np.full(len(numbers), level, np.int32),
            "community": ids(level, numbers),
            "parent": ids(level + 1, parents) if level < last else pa.nulls(len(numbers), kind),
            "size": sizes.astype(np.int64),
        }
    )
