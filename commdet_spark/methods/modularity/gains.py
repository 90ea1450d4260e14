"""What a move gains, in the one form that the kernels know.

A lone node u that joins the community c adds to the objective, in units of edge weight,

    w(u, c) - scale (mass[u] mass[c] - surplus[u] surplus[c])

For modularity a mass is a degree, and `scale` is resolution / 2m. For CPM a mass is a number of
nodes. A surplus is the weight sent less the weight received: Leicht and Newman's term for a
community, out * in, is (degree^2 - surplus^2) / 4.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

# A difference below this share of a node's degree is rounding noise, at any scale of the weights.
NOISE = 1e-10
UNUSED = np.empty(0)


class Rule(NamedTuple):
    scale: float
    grain: float  # about the weight that a unit of mass stands for, to tell noise by
    max_size: float
    floor: float  # if set, no community is founded, and none shrinks below it


class Loads(NamedTuple):
    """What adds up over a community's nodes, as vectors. One that the objective lacks is empty.

    So is the mass of single nodes where it is their degree, which kernels sum as they go.
    """

    mass: Any
    surplus: Any
    size: Any

    def mapped(self, function: Callable[..., Any], *more: Any) -> Loads:
        return Loads(*(function(load, *more) if len(load) else UNUSED for load in self))

    def used(self) -> list[Any]:
        return [load for load in self if len(load)]

    def outline(self) -> Loads:
        """A stand-in that is small enough to send, to be `filled` again."""
        return self.mapped(lambda _: np.zeros(1))

    def filled(self, values: Iterator[Any]) -> Loads:
        """With the next of `values` for each load that is used."""
        return self.mapped(lambda _: np.asarray(next(values), np.float64))
