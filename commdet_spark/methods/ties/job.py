"""The `ties` job: each edge's neighbourhood overlap, and how weak ties hold the graph together."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.tables import ShardedTable
from commdet_spark.graph.model import Graph
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.ties.options import TiesOptions
from commdet_spark.methods.ties.removal import removal_curves
from commdet_spark.methods.ties.strength import overlap_by_strength
from commdet_spark.methods.triangles.count import EdgeCounts, count_triangles, overlap

_FOREST_BYTES_PER_NODE = 32


def run_ties(graph: Graph, options: TiesOptions, run: Run) -> Outcome:
    require_room(
        graph.blocks.engine, "The removal curves", Footprint(_FOREST_BYTES_PER_NODE * graph.nodes)
    )
    if not graph.weighted:
        run.notice("The graph has no weights, so edges are removed by overlap only.")
    with run.phase("ties"):
        edges = count_triangles(graph, per_edge=True).per_edge
        assert edges is not None
        bridges = sum(
            edges.cache().collect(lambda some, _: int(np.count_nonzero(some.triangles == 0)))
        )
        tables = {
            "edges": ShardedTable(_schema(graph.ids), edges.map(_table, (graph.ids, graph.degree))),
            "overlap_by_strength": overlap_by_strength(
                graph, edges, options.bins, salt(run.seed, "weights")
            ),
            "removal": removal_curves(graph, edges, options.points, salt(run.seed, "removal")),
        }
    headline = f"{bridges:,} of {graph.edges:,} edges are local bridges"
    return Outcome(tables, {"local_bridges": bridges}, options.as_dict(), headline)


def _schema(ids: pa.Array) -> pa.Schema:
    names = ["src", "dst", "weight", "overlap", "local_bridge"]
    return pa.schema(zip(names, [ids.type] * 2 + [pa.float64()] * 2 + [pa.bool_()], strict=True))


def _table(edges: EdgeCounts, state: tuple[pa.Array, Array]) -> pa.Table:
    ids, degree = state
    figures = edges.weights, overlap(edges, degree), edges.triangles == 0
    return pa.table([ids.take(edges.src), ids.take(edges.dst), *figures], schema=_schema(ids))
