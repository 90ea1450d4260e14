"""What a move gains, in the one form that the kernels know.

A lone node u that joins the community c adds to the objective, in units of edge weight,

    w(u, c) - scale (mass[u] mass[c] - surplus[u] surplus[c])

For modularity a mass is a degree, and `scale` is resolution / 2m. For CPM a mass is a number of
nodes. A surplus is the weight sent less the weight received: Leicht and Newman's term for a
community, out * in, is (degree^2 - surplus^2) / 4.
"""

from __future__ import annotations

from typing import Generic, NamedTuple

from commdet_spark.graph.vectors.vector import V

# A difference below this share of a node's degree is rounding noise, at any scale of the weights.
NOISE = 1e-10


class Rule(NamedTuple):
    """The constants of that formula, and the limits on a community's size."""

    scale: float
    grain: float  # about the weight that a unit of mass stands for, to tell noise by
    max_size: float
    floor: float  # if set, no community is founded, and none shrinks below it


class Loads(NamedTuple, Generic[V]):
    """What adds up over a community's nodes. One that the objective lacks is empty.

    So is the mass of single nodes where it is their degree, which kernels sum as they go.
    """

    mass: V
    surplus: V
    size: V
