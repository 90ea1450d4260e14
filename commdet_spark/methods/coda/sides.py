"""A directed graph as an undirected one of two sides, whose edges are its arcs.

CoDA's F and H are then the even and the odd rows of one matrix, and its likelihood is BigCLAM's
without the pairs inside a side.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import offsets, stable_order
from commdet_spark.core.errors import InputError
from commdet_spark.graph.assemble import with_totals
from commdet_spark.graph.model import Block, Graph, both_sides

_MOST_NODES = 2**30 - 1


def two_sided(graph: Graph) -> Graph:
    """It keeps the ids, of which each now has two nodes. Weights and self-loops are left out."""
    if graph.nodes > _MOST_NODES:
        raise InputError(f"CoDA takes at most {_MOST_NODES:,} nodes.")
    return with_totals(graph.blocks.map(_split).cache(), graph.ids, weighted=False, sides=2)


def _split(block: Block, state: None) -> Block:
    row = np.repeat(np.arange(len(block.nodes), dtype=np.int32), np.diff(block.indptr))
    leaving, arriving = block.sent > 0, block.weights > block.sent
    rows = np.append(2 * row[leaving], 2 * row[arriving] + 1)
    indices = np.append(2 * block.indices[leaving] + 1, 2 * block.indices[arriving])
    nodes = both_sides(block.nodes)
    indptr = offsets(np.bincount(rows, minlength=len(nodes)))
    indices = indices.take(stable_order(rows))
    return Block(block.part, nodes, indptr, indices, np.empty(0), np.zeros(len(nodes)))
