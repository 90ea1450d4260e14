"""The `label-propagation` job: GraphFrames' algorithm, with our tables."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.tables import ShardedTable, collect_dataframe, to_dataframe
from commdet_spark.graph.block import Block
from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.model import Graph
from commdet_spark.graph.vectors.labels import by_size
from commdet_spark.methods.graphframes.bridge import graphframe_class
from commdet_spark.methods.graphframes.options import PropagationOptions
from commdet_spark.methods.modularity.quality import modularity_of
from commdet_spark.methods.outcome import Outcome

_EDGES = pa.schema([("src", pa.int64()), ("dst", pa.int64())])


def run_label_propagation(graph: Graph, options: PropagationOptions, run: Run) -> Outcome:
    if graph.weighted:
        run.notice("Label propagation has no use for weights: every edge counts the same.")
    engine: Any = graph.blocks.engine
    make = graphframe_class(engine.spark)
    with run.phase("graphframes"), _graphx_released(engine.context):
        edges = to_dataframe(engine, ShardedTable(_EDGES, graph.blocks.map(_edge_table)))
        frame = make(engine.spark.range(graph.nodes), edges).labelPropagation(options.iterations)
        found = collect_dataframe(engine, frame.select("id", "label")).sort_by("id")
        frame.unpersist()
    labels = by_size(np.unique(found["label"], return_inverse=True)[1])
    count, quality = int(labels.max()) + 1, modularity_of(graph, labels)
    tables = {
        "memberships": pa.table({"node": graph.ids, "community": labels.astype(np.int64)}),
        "communities": measure(graph, Cover.from_labels(labels)).table(np.arange(count)),
    }
    headline = f"{counted(count, 'community')}, modularity {quality:.4f}"
    return Outcome(
        tables, {"communities": count, "modularity": quality}, options.as_dict(), headline
    )


@contextlib.contextmanager
def _graphx_released(context: Any) -> Iterator[None]:
    """GraphX leaves some of its own RDDs cached."""
    before = set(context._jsc.getPersistentRDDs())
    yield
    for number, rdd in dict(context._jsc.getPersistentRDDs()).items():
        if number not in before and str(rdd.name()).startswith(("VertexRDD", "EdgeRDD")):
            rdd.unpersist()


def _edge_table(block: Block, state: None) -> pa.Table:
    sources = block.sources()
    once = sources < block.indices
    return pa.table([sources[once], block.indices[once]], schema=_EDGES)
