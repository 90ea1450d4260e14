"""A directed graph as a bipartite one: node u becomes a sender 2u and a receiver 2u + 1.

These are its two sides, and the arc u -> v becomes the edge between 2u and 2v + 1. CoDA's F and H
are then the even and the odd rows of one matrix, and its likelihood is BigCLAM's without the pairs
inside a side.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from commdet_spark.core.errors import InputError
from commdet_spark.graph.assemble import Entries, blocks_of, both_ways, with_totals
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.model import Graph

_MOST_NODES = 2**30 - 1


def two_sided(graph: Graph) -> Graph:
    """It keeps the ids, of which each now has two nodes. Self-loops are left out."""
    if graph.nodes > _MOST_NODES:
        raise InputError(f"CoDA takes at most {_MOST_NODES:,} nodes.")
    owners = Owners(graph.partitions, np.repeat(graph.owner, 2))
    blocks = blocks_of(graph.blocks, _arcs, None, owners, graph.weighted)
    return with_totals(blocks, graph.ids, graph.weighted, sides=2)


def _arcs(block: Block, state: None) -> Iterator[Entries]:
    """Each comes from its sender's row. In the receiver's, a heavy arc back may round it away."""
    leaving = block.sent > 0
    yield both_ways(
        2 * block.sources()[leaving], 2 * block.indices[leaving] + 1, block.sent[leaving]
    )
