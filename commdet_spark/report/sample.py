"""Choosing the nodes and edges that the page holds, where a graph is too large for all of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, pack_pairs, run_starts, unpack_pairs
from commdet_spark.core.hashing import hashed
from commdet_spark.graph.block import Block
from commdet_spark.graph.cover import Cover
from commdet_spark.graph.layout import select_rows
from commdet_spark.graph.model import Graph
from commdet_spark.methods.evaluate.pairs import shared_communities
from commdet_spark.report.layers import LISTED_COMMUNITIES, Layer


class Edges(NamedTuple):
    """Each once, ascending, between the places of the nodes that are held."""

    src: Array
    dst: Array
    weights: Array  # empty in an unweighted graph
    ways: Array  # 1 for an arc from src, 2 for one back, 3 for both; empty without direction
    share: float  # of the edges between those nodes


def held_nodes(degree: Array, layers: Sequence[Layer], most: int) -> Array:
    """Whether each is held. Half of the room is for the listed communities' leading members."""
    if len(degree) <= most:
        return np.ones(len(degree), np.bool_)
    held = np.zeros(len(degree), np.bool_)
    for layer in layers:
        listed = min(len(layer.table), LISTED_COMMUNITIES) * len(layers)
        held[layer.leading(degree, max(most // (2 * listed), 1))[1]] = True
    others = np.flatnonzero(~held)
    room = max(most - np.count_nonzero(held), 0)
    held[others[np.argsort(-degree[others], kind="stable")[:room]]] = True
    return held


def held_edges(graph: Graph, held: Array, most: int) -> Edges:
    """Those between held nodes, or a random share that leaves about `most`."""
    share = 1.0
    if graph.edges > most:
        share = most / max(sum(graph.blocks.collect(_count_between, held)), most)
    replies = graph.blocks.collect(_sample, (held, share, graph.weighted))
    pairs, weights, ways = (np.concatenate(parts) for parts in zip(*replies, strict=True))
    if len(weights) or len(ways):
        order = np.argsort(pairs)
        pairs, weights, ways = (own[order] if len(own) else own for own in (pairs, weights, ways))
    else:
        pairs.sort()
    if len(ways):
        firsts = run_starts(pairs)
        pairs, ways = pairs[firsts], np.bitwise_or.reduceat(ways, firsts)
        weights = weights[firsts] if len(weights) else weights
    places = np.cumsum(held, dtype=np.int32) - 1
    src, dst = unpack_pairs(pairs)
    return Edges(places[src], places[dst], weights, ways, share)


def _count_between(block: Block, held: Array) -> int:
    sources = block.sources()
    return int(np.count_nonzero((sources < block.indices) & held[sources] & held[block.indices]))


def _sample(block: Block, state: tuple[Array, float, bool]) -> tuple[Array, Array, Array]:
    """An edge comes from its lower end, and an arc from its sender."""
    (held, share, weighted), src, dst = state, block.sources(), block.indices
    directed = len(block.sent) > 0
    entries = np.flatnonzero((block.sent > 0 if directed else src < dst) & held[src] & held[dst])
    src, dst = src[entries], dst[entries]
    pairs = pack_pairs(np.minimum(src, dst), np.maximum(src, dst))
    kept = hashed(pairs, 0) < np.uint64(share * 2**64) if share < 1 else slice(None)
    ways = (1 + (src > dst)[kept]).astype(np.uint8) if directed else np.empty(0, np.uint8)
    return pairs[kept], block.weights[entries[kept]] if weighted else np.empty(0), ways


def neighbours_inside(graph: Graph, layer: Layer, held: Array) -> Array:
    """For each row of a held node, its neighbours in that community, in the whole graph."""
    rows = held[layer.nodes]
    wanted = pack_pairs(layer.nodes[rows], layer.communities[rows])
    counts = np.zeros(len(wanted), np.int64)
    for pairs, found in graph.blocks.collect(_inside, (held, layer.cover(graph.nodes))):
        counts[np.searchsorted(wanted, pairs)] = found
    return counts[np.searchsorted(wanted, wanted)]  # the same for both roles


def _inside(block: Block, state: tuple[Array, Cover]) -> tuple[Array, Array]:
    held, cover = state
    block = select_rows(block, np.flatnonzero(held[block.nodes]), block.part)
    sources = block.sources()
    counts, shared = shared_communities(cover, sources, block.indices)
    return np.unique(pack_pairs(np.repeat(sources, counts), shared), return_counts=True)
