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
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.weights import ClassCounts, class_bounds, classified
from commdet_spark.methods.coda.sides import two_sided

# A common neighbour with more edges says next to nothing, and has their square in paths.
MOST_DEGREE = 2_000


class Neighbourhood(NamedTuple):
    block: Block
    neighbours: Block  # the rows of those with at most `most_degree` edges


class Credits(NamedTuple):
    """How much an edge counts in a path, from 0 to 1, by the class of its weight."""

    bounds: Array
    by_class: Array


def learned_credits(graph: Graph, model: Factors, sides: int) -> Credits | None:
    """From how often each class lies inside the model's communities. None if that does not vary."""
    modelled = two_sided(graph) if sides == 2 else graph
    bounds = class_bounds(modelled)
    counts = ClassCounts.of_factors(classified(modelled, bounds), model)
    shares, _ = counts.shares()
    return Credits(bounds, shares / shares.max()) if counts.beyond_chance() else None


def neighbourhoods(
    graph: Graph, most_degree: int, credits: Credits | None
) -> Shards[Neighbourhood]:
    """The blocks' weights are their edges' credits, or empty."""
    state = graph.owner, most_degree, credits
    return graph.blocks.exchange(_send, _receive, graph.partitions, state)


def _send(
    block: Block, state: tuple[Array, int, Credits | None]
) -> Iterator[tuple[int, tuple[bool, Block]]]:
    (owner, most_degree, credits), undirected = state, len(block.sent) == 0
    rows = np.repeat(np.arange(len(block.nodes)), np.diff(block.indptr))
    own = block if undirected else _leaving(block)
    if credits:
        own = own._replace(weights=credits.by_class[np.searchsorted(credits.bounds, own.weights)])
    else:
        own = own._replace(weights=np.empty(0))
    yield block.part, (True, own)
    # A neighbour's only edge leads back, but its only arc may lead on.
    lengths = np.diff(own.indptr)
    telling = ((lengths > undirected) & (lengths <= most_degree))[rows]
    parts, rows = unpack_pairs(distinct(pack_pairs(owner[block.indices], rows)[telling]))
    for part, chosen in by_part(parts):
        yield part, (False, select_rows(own, rows[chosen], part))


def _leaving(block: Block) -> Block:
    kept = block.sent > 0
    indptr, indices = offsets(kept)[block.indptr], block.indices[kept]
    return block._replace(
        indptr=indptr, indices=indices, weights=block.sent[kept], sent=np.empty(0)
    )


def _receive(part: int, messages: list[tuple[bool, Block]], state: object) -> Neighbourhood:
    own = [block for is_own, block in messages if is_own]
    near = [block for is_own, block in messages if not is_own]
    return Neighbourhood(join_rows(part, own), join_rows(part, near))
