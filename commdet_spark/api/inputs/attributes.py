"""The argument `attributes`, of whatever kind, matched to the graph."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.api.inputs.memberships import as_table, listing_of
from commdet_spark.api.placement import path_text, spark_frames
from commdet_spark.api.result import Result
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import AttributeOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.tables import gathered
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import Attributes, match_attributes
from commdet_spark.intake.columns.attributes import attribute_pairs
from commdet_spark.intake.columns.listing import is_readable
from commdet_spark.io.read.lists import read_attributes
from commdet_spark.io.read.objects.kinds import is_sparse
from commdet_spark.io.read.objects.networks import igraph_ids
from commdet_spark.io.read.objects.tables import as_column, is_instance

_NAME = "The table of attributes"
_NONE = "This graph's nodes have no attributes of their own. Add attributes=."


def own_attributes(graph: Any, nodes: Any) -> Any:
    """What the graph itself says of its nodes."""
    if (table := spark_frames(graph)[1] if nodes is None else nodes) is not None:
        return table
    if is_instance(graph, "networkx", "Graph"):
        return _node_table(dict(graph.nodes(data=True)))
    if is_instance(graph, "igraph", "Graph"):
        ids = igraph_ids(graph).to_pylist()
        return _node_table({ids[vertex.index]: vertex.attributes() for vertex in graph.vs})
    if isinstance(graph, Result) and graph.summary["job"] == "generate cesna":
        return gathered(graph._tables["attributes"])
    raise InputError(_NONE)


def attributes_of(given: Any, wanted: AttributeOptions, graph: Graph, run: Run) -> Attributes:
    if isinstance(given, str | os.PathLike):
        engine = graph.blocks.engine
        return read_attributes(engine, path_text(engine, given), wanted, graph.ids, run)
    table, names = as_table(_tabulated(given))
    if table is None:
        raise InputError(
            "attributes must be a Spark, pandas or Arrow table, a path, a dict by node or a sparse "
            f"matrix, not {type(given)}."
        )
    usable = functools.partial(is_readable, content="attributes")
    listing = listing_of(table, _NAME, range(len(names)), usable)
    return match_attributes(graph.ids, attribute_pairs(listing, wanted, graph.ids, run), _NAME, run)


def _tabulated(given: Any) -> Any:
    if is_sparse(given) and given.ndim == 2:
        (rows, columns), everyone = given.nonzero(), np.arange(given.shape[0])
        gaps = np.arange(len(rows) + len(everyone)) >= len(rows)
        attributes = pa.array(np.append(columns, everyone), mask=gaps)
        return pa.table({"node": np.append(rows, everyone), "attribute": attributes})
    if not isinstance(given, Mapping):
        return given
    if all(isinstance(own, Mapping) for own in given.values()):
        return _node_table(given)
    lists = (own if isinstance(own, Set | list | tuple) else [own] for own in given.values())
    pairs = [(node, each) for node, own in zip(given, lists, strict=True) for each in own or [None]]
    return pa.table(
        [as_column([pair[at] for pair in pairs]) for at in (0, 1)], ["node", "attribute"]
    )


def _node_table(nodes: Mapping[Any, Mapping[Any, Any]]) -> pa.Table:
    names = list(dict.fromkeys(name for own in nodes.values() for name in own))
    if not names:
        raise InputError(_NONE)
    columns = [as_column([own.get(name) for own in nodes.values()]) for name in names]
    return pa.table([as_column(list(nodes)), *columns], [":id", *map(str, names)])
