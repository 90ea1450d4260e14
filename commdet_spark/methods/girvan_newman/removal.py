"""Removing the edge of the highest betweenness, until none is left."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.engines.rounds import Iteration
from commdet_spark.engines.shards import itself
from commdet_spark.graph.forest import Pairs, roots_of
from commdet_spark.graph.layout import join_rows
from commdet_spark.graph.model import Graph
from commdet_spark.methods.girvan_newman.betweenness import edge_betweenness

# Scores this close are equal, so that the order of a sum does not choose the edge.
_TIE = 1e-9
_ROUNDS = 100


class Edges(NamedTuple):
    """Each edge once, by its lower and then its higher node. Self-loops lie on no path."""

    pairs: Pairs
    weights: Array

    @classmethod
    def of(cls, graph: Graph) -> Edges:
        block = join_rows(0, graph.blocks.collect(itself))
        once = block.sources() < block.indices
        return cls(Pairs(block.sources(), block.indices).take(once), block.entry_weights()[once])


class State(NamedTuple):
    betweenness: Array  # in what is left of the graph
    turns: Array  # when each edge was removed, from 1; 0 while it is there


def components(nodes: int, pairs: Pairs) -> Array:
    """Each node's connected component, named by its lowest node."""
    return roots_of(np.arange(nodes, dtype=np.int32), pairs)


class Removal(Iteration[State]):
    name = "girvan-newman"

    def __init__(self, graph: Graph, edges: Edges) -> None:
        self._graph, self._edges = graph, edges
        self._per_round = max(math.ceil(graph.edges / _ROUNDS), 1)
        self.most_rounds = math.ceil(graph.edges / self._per_round)

    def start(self) -> State:
        turns = np.zeros(self._graph.edges, np.int64)
        return State(self._betweenness(turns == 0), turns)

    def advance(self, state: State, number: int) -> State:
        (pairs, weights), betweenness, turns = self._edges, *map(np.copy, state)
        done = int(turns.max())
        for turn in range(done + 1, min(done + self._per_round, len(turns)) + 1):
            # Newman (2004): an edge of weight w is w edges, which share its paths.
            scores = np.where(turns == 0, np.log(betweenness) - np.log(weights), -np.inf)
            edge = np.argmax(scores >= scores.max() - _TIE)
            parts = components(self._graph.nodes, pairs.take(turns == 0))
            turns[edge] = turn
            # No path in another component has changed.
            stale = (turns == 0) & (parts.take(pairs.first) == parts[pairs.first[edge]])
            betweenness[stale] = self._betweenness(stale)
        return State(betweenness, turns)

    def _betweenness(self, chosen: Array) -> Array:
        if not chosen.any():
            return np.empty(0)
        pairs, graph = self._edges.pairs.take(chosen), self._graph
        return edge_betweenness(pairs, graph.blocks.engine, graph.partitions)

    def finished(self, state: State) -> bool:
        return bool(state.turns.all())

    def status(self, state: State) -> str:
        return f"{np.count_nonzero(state.turns):,} of {len(state.turns):,} edges removed"
