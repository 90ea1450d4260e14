"""Using the order of the ids, where neighbours are near in it, as in a web crawl or a mesh.

A partition sees its own moves at once, and those of others only in the next round. So if it holds
most of its nodes' neighbours, one round does the work of several.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import fewer_partitions, placed
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.lookups import sums_before
from commdet_spark.graph.vectors.vector import each

_SAMPLED_ENTRIES = 1000  # of each block
_NEAR = 1 / 2  # of a range's length


def in_ranges(graph: AnyGraph, salt: int) -> AnyGraph:
    """Laid out in ranges of nodes, if those would hold most edges. Otherwise the graph itself."""
    count = fewer_partitions(graph.partitions, graph.edges)
    if count == 1:
        return graph
    sampled = graph.blocks.collect(_near_ends, _NEAR * graph.nodes / count)
    near, entries = np.sum(sampled, axis=0)
    if 2 * near <= entries:
        return graph
    whole = 2 * graph.edges + graph.nodes
    # Each seed cuts elsewhere, or the runs of a consensus would agree on the cuts.
    before = (sums_before(graph.degree + 1) + salt % whole) % whole
    return graph.laid_out(each(placed, before, 0, whole, count), count)


def _near_ends(block: Block, distance: float) -> tuple[int, int]:
    """About how many of the block's entries join nodes that are so near, and how many it has."""
    size = len(block.indices)
    entries = np.arange(0, size, size // _SAMPLED_ENTRIES + 1)
    sources = block.nodes.take(np.searchsorted(block.indptr, entries, "right") - 1)
    near = int(np.sum(abs(block.indices.take(entries) - sources) <= distance))
    return near * size // max(len(entries), 1), size
