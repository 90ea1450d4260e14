"""Holding out a random share of the node pairs, to judge on them what was found without them."""

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, offsets, pack_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.graph.assemble import with_totals
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph


class Split(NamedTuple):
    share: float
    salt: int

    def held(self, block: Block) -> Array:
        """For each of the block's entries, whether its pair is held out."""
        a, b = block.sources(), block.indices
        return uniform(pack_pairs(np.minimum(a, b), np.maximum(a, b)), self.salt) < self.share

    def part(self, graph: Graph, held: bool) -> Graph:
        """The cached graph of the edges that are held out, or of the others."""
        blocks = graph.blocks.map(_kept_entries, (self, held)).cache()
        return with_totals(blocks, graph.ids, graph.weighted, graph.sides)


def _kept_entries(block: Block, state: tuple[Split, bool]) -> Block:
    split, held = state
    kept = split.held(block) == held
    indptr, indices = offsets(kept)[block.indptr], block.indices[kept]
    weights = block.weights[kept] if len(block.weights) else block.weights
    return block._replace(indptr=indptr, indices=indices, weights=weights)
