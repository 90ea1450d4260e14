"""The `triangles` job: counts into tables and figures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.tables import ShardedTable, Table
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.triangles.count import EdgeCounts, count_triangles, overlap
from commdet_spark.methods.triangles.options import TriangleOptions
from commdet_spark.methods.triangles.sharded import count_sharded


def run_triangles(graph: AnyGraph, options: TriangleOptions, run: Run) -> Outcome:
    tables: dict[str, Table] = {}
    with run.phase("triangles"):
        if isinstance(graph, ShardedGraph):
            nodes, edges, hitters = count_sharded(graph, options.edges, options.heavy_degree)
            by_degree = nodes.collect(_by_degree)
            tables["nodes"] = ShardedTable(
                graph.ids.with_label(_node_schema(graph.ids)), nodes.map(_with_clustering)
            )
        else:
            per_node, per_edge, hitters = count_triangles(
                graph, options.edges, options.heavy_degree
            )
            degree = graph.degree.astype(np.int64)
            whole = pa.table({"node": graph.ids, "degree": degree, "triangles": per_node})
            by_degree, tables["nodes"] = [_by_degree(whole)], _with_clustering(whole)
            edges = per_edge and per_edge.map(_edge_table, (graph.ids, graph.degree))
    if edges is not None:
        tables["edges"] = ShardedTable(_edge_schema(graph.ids), edges)

    result = {**_figures(by_degree), "heavy_hitters": hitters}
    headline = (
        f"{counted(result['triangles'], 'triangle')}, average clustering "
        f"{result['average_clustering']:.4f}, transitivity {result['transitivity']:.4f}"
    )
    return Outcome(tables, result, options.as_dict(), headline)


def _wedges(degree: Array) -> Array:
    return np.asarray(degree * (degree - 1.0) / 2)


def _with_clustering(nodes: pa.Table, state: None = None) -> pa.Table:
    degree = nodes["degree"].to_numpy()
    clustering = nodes["triangles"].to_numpy() / np.maximum(_wedges(degree), 1)
    return nodes.add_column(3, "clustering", pa.array(clustering, mask=degree < 2))


def _by_degree(nodes: pa.Table, state: None = None) -> Array:
    """Rows of degrees, their nodes and those nodes' triangles. Integers add up in any order."""
    degree = nodes["degree"].to_numpy()
    counts = np.bincount(degree)
    triangles = np.zeros_like(counts)
    np.add.at(triangles, degree, nodes["triangles"].to_numpy())
    return np.stack([np.flatnonzero(counts), counts[counts > 0], triangles[counts > 0]])


def _figures(by_degree: Sequence[Array]) -> dict[str, Any]:
    rows = np.concatenate(by_degree, axis=1)
    degree, places = np.unique(rows[0], return_inverse=True)
    sums = np.zeros((len(degree), 2), np.int64)
    np.add.at(sums, places, rows[1:].T)
    (nodes, triangles), wedges = sums.T, _wedges(degree)
    return {
        "triangles": int(triangles.sum()) // 3,
        "average_clustering": math.fsum(triangles / np.maximum(wedges, 1)) / int(nodes.sum()),
        "transitivity": int(triangles.sum()) / max(math.fsum(nodes * wedges), 1.0),
    }


def _node_schema(ids: Any) -> pa.Schema:
    counts = [("degree", pa.int64()), ("triangles", pa.int64())]
    return pa.schema([("node", ids.type), *counts, ("clustering", pa.float64())])


def _edge_schema(ids: Any) -> pa.Schema:
    ends = [("src", ids.type), ("dst", ids.type)]
    return pa.schema([*ends, ("triangles", pa.int64()), ("overlap", pa.float64())])


def _edge_table(edges: EdgeCounts, state: tuple[pa.Array, Array]) -> pa.Table:
    ids, degree = state
    columns = [ids.take(edges.src), ids.take(edges.dst), edges.triangles, overlap(edges, degree)]
    return pa.table(columns, schema=_edge_schema(ids))
