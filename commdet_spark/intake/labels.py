"""Labels, the names that people know nodes by: reading them, adding them to results, and lookup."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.engines.tables import Table, mapped
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.ids import numbers_of

# The column of labels that goes with each column of nodes.
LABEL_COLUMNS = {"node": "label", "candidate": "candidate_label"}


class Labels(NamedTuple):
    ids: pa.Array
    texts: pa.Array


def aligned(ids: pa.Array, *sources: Labels) -> pa.Array | None:
    """A label or null for each id; the first source wins. None if none says more than its id."""
    labels = pc.coalesce(*(labels_at(ids, source) for source in sources))
    return labels if says_more(labels, ids) else None


def labels_at(ids: pa.Array, source: Labels) -> pa.Array:
    texts = source.texts.cast(pa.large_string())
    # Of a node's several labels the least is taken, whatever the order of the rows.
    order = pc.sort_indices(texts.filter(filled := pc.not_equal(texts, "").fill_null(False)))
    rows = numbers_of(source.ids.filter(filled).take(order), ids, ordered=False)
    return texts.filter(filled).take(order).take(pa.array(rows, mask=rows < 0))


def says_more(labels: pa.Array, ids: pa.Array) -> bool:
    return bool(pc.any(pc.not_equal(labels, ids.cast(pa.large_string()))).as_py())


def with_labels(graph: AnyGraph, tables: Mapping[str, Table]) -> dict[str, Table]:
    """Each table with a column `node` gains `label`, last, if the graph has labels.

    Those of a `ShardedGraph` have it already, from its stretches.
    """
    if graph.labels is None:
        return dict(tables)
    labels = Labels(graph.ids, graph.labels)
    return {
        name: mapped(table, _labelled, labels) if "node" in table.schema.names else table
        for name, table in tables.items()
    }


def _labelled(table: pa.Table, labels: Labels) -> pa.Table:
    for column, name in LABEL_COLUMNS.items():
        if column in table.column_names:
            rows = numbers_of(labels.ids, table[column])
            table = table.append_column(name, labels.texts.take(pa.array(rows, mask=rows < 0)))
    return table


def display_names(graph: Graph) -> pa.Array:
    """Each node's label, or else its id."""
    ids = graph.ids.cast(pa.large_string())
    return ids if graph.labels is None else pc.coalesce(graph.labels, ids)


def find_nodes(graph: Graph, wanted: pa.Array) -> Array:
    """The number of the node with each id, or else with that label, or -1."""
    numbers = numbers_of(graph.ids, wanted)
    if graph.labels is None or (numbers >= 0).all():
        return numbers
    names = wanted.filter(pa.array(numbers < 0)).cast(pa.large_string())
    bearers = np.flatnonzero(pc.is_in(graph.labels, names))
    counts = pc.value_counts(graph.labels.take(bearers))
    if len(counts) < len(bearers):
        name = counts.field("values").filter(pc.greater(counts.field("counts"), 1))[0]
        ids = graph.ids.filter(pc.equal(graph.labels, name).fill_null(False))[:5].to_pylist()
        raise InputError(
            f"Several nodes have the label {name.as_py()!r}. Give one by its id: "
            f"{', '.join(map(repr, ids))}."
        )
    numbers[numbers < 0] = pc.index_in(names, graph.labels).fill_null(-1)
    return numbers
