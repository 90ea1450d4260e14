"""Merging neighbouring communities, for `min_size`, `communities` and the automatic scale.

In a round, each community wishes for the neighbour that it would lose least by joining. The driver
grants these wishes, best first, and the graph of the communities is contracted along them. Only
neighbours merge, so what was connected stays so.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.contraction import contract
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.labels import compact
from commdet_spark.graph.vectors.lookups import take
from commdet_spark.graph.vectors.routing import Columns, joined
from commdet_spark.graph.vectors.vector import Axis, Vector, here
from commdet_spark.methods.modularity.gains import NOISE, Loads, Rule
from commdet_spark.methods.modularity.objective import Objective, degrees_of

# Of the merges still to be made, a round makes at most this share, as each changes the gains.
_SHARE_A_ROUND = 0.2


class _Wishes(NamedTuple):
    nodes: Array
    targets: Array
    links: Array
    gains: Array


class Merger:
    """A partition whose communities are the nodes of a graph, with their loads on the driver."""

    def __init__(
        self, graph: AnyGraph, labels: Vector, objective: Objective, driver_edges: int
    ) -> None:
        """`labels` are numbered from 0."""
        self._labels, self._driver_edges = labels, driver_edges
        self._contract(graph, labels, objective)
        self._merged: Array = np.arange(self.communities, dtype=np.int32)

    @property
    def communities(self) -> int:
        return self._graph.nodes

    def labels(self) -> Vector:
        return take(self._merged, self._labels)

    def up_to_size(self, least: int) -> None:
        """Until each smaller community has no neighbour, or none with room for it."""
        while self._round(least, self.communities):
            pass

    def down_to(self, count: int) -> None:
        """Or until no two neighbours fit together."""
        while self.communities > count:
            if not self._round(math.inf, math.ceil(_SHARE_A_ROUND * (self.communities - count))):
                return

    def join_pieces(self, share: float) -> None:
        """Until no community's edges to a neighbour, beyond chance, are this share of its weight
        inside and to that neighbour.
        """
        while self._round(math.inf, self.communities, share):
            pass

    def release(self) -> None:
        self._graph.release()

    def _contract(self, graph: AnyGraph, groups: Vector, objective: Objective) -> None:
        self._graph: Graph = contract(graph, groups, self._driver_edges)[0].gathered()
        self._objective = objective.of_groups(groups, Axis(graph.blocks.engine, self.communities))

    def _round(self, below: float, most: int, share: float = 0) -> bool:
        """Up to `most` communities of a size `below` this join another. Whether any did."""
        graph, objective = self._graph, self._objective
        loads = Loads(*map(here, objective.loads(degrees_of(graph))._replace(size=objective.sizes)))
        rule = objective.rule(graph)
        wishes = _Wishes(*joined(graph.blocks.collect(_wishes, (loads, rule, float(below)))))
        if share:
            close = wishes.gains > share * (wishes.links + 2 * graph.loops.take(wishes.nodes))
            wishes = _Wishes(*(column[close] for column in wishes))
        if not len(wishes.nodes):
            return False
        # Rounded, so that the last digits of a sum do not decide between equals.
        order = np.lexsort(
            (wishes.nodes, -(wishes.gains / objective.whole(graph)).astype(np.float32))
        )
        # With few to make, two neighbours that name each other must not crowd out all others.
        wishes = _Wishes(*(column.take(order[: 2 * most]) for column in wishes))
        groups = np.arange(graph.nodes, dtype=np.int32)
        copies = Loads(*map(np.copy, loads))
        _grant(wishes, most, copies, rule, groups, np.zeros(graph.nodes, np.bool_))
        groups = compact(groups)
        self._merged = groups.take(self._merged)
        self._contract(graph, groups, objective)
        graph.release()
        return True


def _wishes(block: Block, state: tuple[Loads[Array], Rule, float]) -> Columns:
    rows = len(block.nodes)
    wishes = _Wishes(block.nodes, np.full(rows, -1, np.int32), np.empty(rows), np.empty(rows))
    _choose(block, *state, wishes)
    return tuple(column[wishes.targets >= 0] for column in wishes)


@inlined_kernel
def _cost(loads: Loads[Array], rule: Rule, a: int, b: int) -> float:
    cost: float = rule.scale * loads.mass[a] * loads.mass[b]
    if len(loads.surplus):
        cost -= rule.scale * loads.surplus[a] * loads.surplus[b]
    return cost


@inner_kernel
def _choose(block: Block, loads: Loads[Array], rule: Rule, below: float, wishes: _Wishes) -> None:
    for row, u in enumerate(block.nodes):
        if loads.size[u] >= below:
            continue
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            v, link = block.indices[entry], block.weights[entry]
            cost = _cost(loads, rule, u, v)
            first = wishes.targets[row] < 0
            better = first or link - cost > wishes.gains[row] + NOISE * (link + cost)
            if better and link > 0 and loads.size[u] + loads.size[v] <= rule.max_size:
                wishes.targets[row], wishes.links[row], wishes.gains[row] = v, link, link - cost


@inner_kernel
def _grant(
    wishes: _Wishes, most: int, loads: Loads[Array], rule: Rule, groups: Array, grown: Array
) -> None:
    """A wish waits for the next round if its community has grown, or its target has gone, is full
    or has come to cost twice as much. The first is always granted.
    """
    for i, u in enumerate(wishes.nodes):
        v, link = wishes.targets[i], wishes.links[i]
        if grown[u] or groups[v] != v or loads.size[u] + loads.size[v] > rule.max_size:
            continue
        cost, expected = _cost(loads, rule, u, v), link - wishes.gains[i]
        if grown[v] and cost > 2 * expected + NOISE * (link + cost):
            continue
        groups[u], grown[v] = v, True
        loads.mass[v] += loads.mass[u]
        loads.size[v] += loads.size[u]
        if len(loads.surplus):
            loads.surplus[v] += loads.surplus[u]
        most -= 1
        if not most:
            return
