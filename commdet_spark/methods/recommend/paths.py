"""Sending each block the adjacency rows of its nodes' neighbours, to count common neighbours."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, by_part, distinct, offsets, pack_pairs, unpack_pairs
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import join_rows, select_rows
from commdet_spark.graph.model import Graph

# A common neighbour with more edges says next to nothing, and has their square in paths.
MOST_DEGREE = 2_000


class Neighbourhood(NamedTuple):
    block: Block
    neighbours: Block  # the rows of those with at most `most_degree` edges


def neighbourhoods(graph: Graph, most_degree: int) -> Shards[Neighbourhood]:
    return graph.blocks.exchange(_send, _receive, graph.partitions, (graph.owner, most_degree))


def _send(block: Block, state: tuple[Array, int]) -> Iterator[tuple[int, tuple[bool, Block]]]:
    owner, most_degree = state
    rows = np.repeat(np.arange(len(block.nodes)), np.diff(block.indptr))
    own = _leaving(block) if len(block.sent) else block
    yield block.part, (True, own)
    # A neighbour's only edge leads back, but its only arc may lead on.
    lengths = np.diff(own.indptr)
    telling = ((lengths > (own is block)) & (lengths <= most_degree))[rows]
    parts, rows = unpack_pairs(distinct(pack_pairs(owner[block.indices], rows)[telling]))
    for part, chosen in by_part(parts):
        yield part, (False, select_rows(own, rows[chosen], part))


def _leaving(block: Block) -> Block:
    kept, none = block.sent > 0, np.empty(0)
    indptr, indices = offsets(kept)[block.indptr], block.indices[kept]
    return block._replace(indptr=indptr, indices=indices, weights=none, sent=none)


def _receive(part: int, messages: list[tuple[bool, Block]], state: object) -> Neighbourhood:
    own = [block for is_own, block in messages if is_own]
    near = [block for is_own, block in messages if not is_own]
    return Neighbourhood(join_rows(part, own), join_rows(part, near))
