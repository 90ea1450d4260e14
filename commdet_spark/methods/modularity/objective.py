"""What the search maximises, on the nodes of one level: modularity, or the constant Potts model.

Q = sum over communities of in_c / 2m - resolution (tot_c / 2m)^2. CPM is divided by m here, so
that one tolerance serves both. With negative weights, CPM is correlation clustering.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.lookups import tally
from commdet_spark.graph.vectors.vector import UNUSED, Axis, Vector, by_piece
from commdet_spark.methods.modularity.gains import Loads, Rule

_UNITS = 2.0**62


def degrees_of(graph: AnyGraph) -> Vector:
    """Weighted degrees, in which a self-loop counts twice."""
    degrees: Vector = graph.strength + 2 * graph.loops
    return degrees


def whole_of(graph: AnyGraph) -> float:
    """2m, the sum of those. Without any weight, Q is 0 whatever it is divided by."""
    return graph.volume + 2 * graph.loop_weight or 1.0


@dataclass(frozen=True)
class Objective:
    """`sizes` and `surplus` are vectors by node. CPM and the limits need the first, and only a
    directed graph has the second. For the terms, see `gains`.
    """

    resolution: float = 1.0
    potts: bool = False
    max_size: float = math.inf
    floor: int = 0
    sizes: Vector = field(default_factory=lambda: UNUSED)
    surplus: Vector = field(default_factory=lambda: UNUSED)
    reported: float = 1.0  # the resolution of the modularity that users are told
    absolute: float = 0.0  # where some weights are negative: 2m with all taken as positive
    typical: float = 0.0  # and the mean size of a weight

    def at(self, resolution: float) -> Objective:
        return replace(self, resolution=resolution)

    def modularity(self) -> Objective:
        return Objective(self.reported, surplus=self.surplus)

    def of_groups(self, groups: Vector, over: Axis | int) -> Objective:
        """The same for the graph whose nodes are these groups."""
        sizes, surplus = (
            tally(groups, own, over) if len(own) else own for own in (self.sizes, self.surplus)
        )
        return replace(self, sizes=sizes, surplus=surplus)

    def whole(self, graph: AnyGraph) -> float:
        """What the value is divided by. Signed weights can add up to anything, so not their sum."""
        return self.absolute or whole_of(graph)

    def rule(self, graph: AnyGraph) -> Rule:
        limits = float(self.max_size), float(self.floor)
        if not self.potts:
            return Rule(self.resolution / whole_of(graph), 1.0, *limits)
        # Two nodes have room for two arcs.
        scale = self.resolution * (2.0 if len(self.surplus) else 1.0)
        return Rule(scale, max(scale, self.typical), *limits)

    def loads(self, degrees: Vector = UNUSED) -> Loads[Vector]:
        return Loads(
            mass=self.sizes if self.potts else degrees,
            surplus=UNUSED if self.potts else self.surplus,
            size=self.sizes if self.floor or self.max_size < math.inf else UNUSED,
        )

    def value(self, graph: AnyGraph, inside: float, squares: int) -> float:
        """From the weight of the blocks' entries inside communities, and from `squares`."""
        whole = self.whole(graph)
        kept = (inside + 2 * graph.loop_weight) / whole
        if self.potts:
            return float(kept - self.rule(graph).scale / whole * squares)
        return float(kept - self.resolution * squares / _UNITS)

    def value_apart(self, graph: AnyGraph, inside: float, degrees: Vector) -> float:
        """Where its nodes are the communities, and have these degrees."""
        mass, surplus = (sum(by_piece(self.squares(graph), v)) for v in self.loads(degrees)[:2])
        return self.value(graph, inside, mass - surplus)

    def squares(self, graph: AnyGraph) -> Callable[[Array], int]:
        """A function of some communities' totals: their sum of (tot_c / 2m)^2, or for CPM of
        n_c (n_c - 1). It is an integer, which adds up alike in any order.
        """
        return _ordered_pairs if self.potts else functools.partial(_squared_shares, whole_of(graph))


def _ordered_pairs(totals: Array) -> int:
    sizes = totals.astype(np.int64)
    return int((sizes * (sizes - 1)).sum())


def _squared_shares(whole: float, totals: Array) -> int:
    shares = totals / whole
    shares *= shares
    shares *= _UNITS
    return int(shares.astype(np.int64).sum())
