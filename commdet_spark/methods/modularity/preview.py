"""Whether the automatic scale would change a partition, tried on the driver for a sample of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, pack_pairs, unpack_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.core.progress import SilentProgress
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.assemble import Entries, assemble
from commdet_spark.graph.block import Local
from commdet_spark.graph.cover import Measures
from commdet_spark.graph.layout import select_rows
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.lookups import take
from commdet_spark.graph.vectors.routing import Columns, joined
from commdet_spark.graph.vectors.vector import Vector, each
from commdet_spark.methods.modularity.multilevel import Search
from commdet_spark.methods.modularity.scale import chance_splitting

# The sample has about this share of the edges, within these bounds.
_SHARE, _FEWEST_EDGES, _MOST_EDGES = 0.02, 20_000, 200_000


def split_share(graph: AnyGraph, search: Search, labels: Vector, measures: Measures) -> float:
    """About the share of all nodes that are in communities which `scale` would split.

    A community with more edges than the whole sample counts as sound.
    """
    budget = min(max(_SHARE * graph.edges, _FEWEST_EDGES), _MOST_EDGES)
    fitting = (measures.internal_edges <= budget) & (measures.internal_edges > 0)
    if not (edges := int((measures.internal_edges * fitting).sum())):
        return 0.0
    numbers = graph.axis.resized(len(fitting)).arange()
    chosen = take(fitting, labels) & take(
        each(uniform, numbers, search.salt) < budget / edges, labels
    )
    views = graph.with_values([labels, graph.axis.arange()], [chosen])
    keys, weights, communities = joined(views.map(_inner_entries).collect(itself))
    if not len(keys):
        return 0.0
    rows, ends = unpack_pairs(keys)
    nodes, firsts, rows = np.unique(rows, return_index=True, return_inverse=True)
    entries = Entries(pack_pairs(rows, np.searchsorted(nodes, ends)), weights)
    items, ids = ThreadEngine().parallelize([entries]), pa.array(nodes.astype(np.int64))
    sample = assemble(items, lambda some, _: [some], None, ids, 1, weighted=True)

    quiet = replace(search, run=Run(progress=SilentProgress()), on_driver=True)
    before: Array = np.unique(communities[firsts], return_inverse=True)[1].astype(np.int32)
    after = next(chance_splitting(quiet).levels(sample, before), before)
    split = np.bincount(before).take(before) > np.bincount(after).take(after)
    return float(split.mean() * (measures.size * fitting).sum() / graph.nodes)


def _inner_entries(local: Local, state: None) -> Columns:
    (labels, numbers), (chosen,) = local.seen, local.own
    block = select_rows(local.block, np.flatnonzero(chosen), 0)
    sources, own = block.sources(), labels.take(block.sources())
    inside = labels.take(block.indices) == own
    keys = pack_pairs(numbers.take(sources), numbers.take(block.indices))
    return keys[inside], block.entry_weights()[inside], own[inside]
