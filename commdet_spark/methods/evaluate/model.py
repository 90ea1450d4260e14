"""How well the affiliation graph model (Yang and Leskovec 2012) explains given communities.

It fits each community's edge probability, and counts how the chance of an edge grows with the
number of communities that two nodes share.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.run import Run
from commdet_spark.engines.rounds import Iteration, iterate
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.cover import Cover, Measures
from commdet_spark.graph.model import Graph
from commdet_spark.methods.evaluate.pairs import (
    Pairs,
    Shared,
    by_shared,
    shared_communities,
    shared_counts,
)

_TOLERANCE = 1e-5
_ALMOST_ONE = 1 - 1e-9


class AgmFit(NamedTuple):
    """`rates` are -log(1 - p) for each community, and last for the background."""

    rates: Array
    likelihood: float
    proposal: Array
    done: bool


def edge_probability(graph: Graph, cover: Cover, pairs: Pairs) -> pa.Table:
    """The chance of an edge against the number of shared communities. Edges are never sampled."""
    parts = graph.blocks.collect(_edges_by_shared, cover)
    length = max(max(map(len, parts)), int(pairs.shared.max(initial=0)) + 1)
    edges = np.sum([np.pad(part, (0, length - len(part))) for part in parts], axis=0)
    counts = np.maximum(np.rint(by_shared(pairs, graph.nodes, length)).astype(np.int64), edges)
    shared = np.flatnonzero(counts)
    columns = {"shared": shared, "pairs": counts[shared], "edges": edges[shared]}
    return pa.table({**columns, "probability": edges[shared] / counts[shared]})


def fit_agm(graph: Graph, cover: Cover, measures: Measures, outside: float, run: Run) -> AgmFit:
    """Maximum likelihood by EM. The start, each community's density, is exact without overlaps.

    `outside` is the density among pairs that share nothing.
    """
    sizes = np.append(measures.size, graph.nodes)
    pairs, edges = sizes * (sizes - 1) / 2, np.append(measures.internal_edges, graph.edges)
    density = np.append(edges[:-1] / np.maximum(pairs[:-1], 1), outside)
    rates = -np.log1p(-np.minimum(density, _ALMOST_ONE))
    rates[:-1] = np.maximum(rates[:-1] - rates[-1], rates[:-1] / 10)
    shared = graph.blocks.map(_shared_lists, cover).cache()
    state = iterate(run, _Fitting(shared, pairs, edges), AgmFit(rates, -math.inf, rates, False))
    shared.release()
    return state


class _Fitting(Iteration[AgmFit]):
    name, most_rounds = "fitting p", 30

    def __init__(self, shared: Shards[Shared], pairs: Array, edges: Array) -> None:
        self._shared, self._pairs, self._edges = shared, pairs, edges

    def advance(self, state: AgmFit, number: int) -> AgmFit:
        rates = state.proposal
        replies = self._shared.collect(_expect, rates)
        likelihood = sum(logs for logs, _ in replies) - float(rates @ (self._pairs - self._edges))
        expected = rates * np.sum([sums for _, sums in replies], axis=0)
        done = likelihood - state.likelihood <= _TOLERANCE * max(-likelihood, 1)
        return AgmFit(rates, likelihood, expected / np.maximum(self._pairs, 1), done)

    def finished(self, state: AgmFit) -> bool:
        return state.done

    def status(self, state: AgmFit) -> str:
        return f"likelihood {state.likelihood:,.1f}"


def _edges(block: Block) -> tuple[Array, Array]:
    sources = block.sources()
    return sources[sources < block.indices], block.indices[sources < block.indices]


def _edges_by_shared(block: Block, cover: Cover) -> Array:
    return np.bincount(shared_counts(cover, *_edges(block)))


def _shared_lists(block: Block, cover: Cover) -> Shared:
    return shared_communities(cover, *_edges(block))


def _expect(shared: Shared, rates: Array) -> tuple[float, Array]:
    """EM's E step on one block: its edges' log-likelihood, and each community's sum of 1 / p."""
    edge = np.repeat(np.arange(len(shared.counts)), shared.counts)
    chances = -np.expm1(
        -np.bincount(edge, rates[shared.communities], len(shared.counts)) - rates[-1]
    )
    sums = np.bincount(shared.communities, 1 / chances[edge], len(rates)).astype(np.float64)
    sums[-1] = (1 / chances).sum()
    return float(np.log(chances).sum()), sums
