"""The search's prior over memberships, and the description length that judges a sample.

A node has one community, and each further one with chance `further`. It picks them in proportion
to their sizes. A share `stray` of its edges goes to random nodes. It splits the others among its
communities by Gamma weights of shape `evenness`, whose means are the communities' edges for each
member. Where outsiders are allowed, it has no community at all with chance `alone`. CoDA always
allows that for one side of a node, which may only send or only receive.

All are learned anew in each round, and the three chances for each band of similar degrees.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.graph.model import Graph

# A sample's statistics have a row for each band. ALONE counts the nodes without a community. The
# rest are sums over the other NODES: their FURTHER communities, their edges' ENDS and the STRAY
# ones, Pearson's SCATTER of their edges over their communities with its degrees of FREEDOM, their
# edges' log-likelihood ratio FIT against a random graph, the log of the ORDERS in which their
# communities can be named, and how many were FREE to have none.
NODES, FURTHER, ENDS, STRAY, SCATTER, FREEDOM, FIT, ORDERS, ALONE, FREE = range(10)
COLUMNS = 10
BANDS = 64

# Beyond these, weights are as good as equal, or so uneven that a single edge makes a member.
_LEAST_EVEN, _MOST_EVEN = 1.0, 20.0
_LEAST_STRAY, _MOST_STRAY = 0.05, 0.9
# A band's share of stray edges is drawn towards the graph's, as if by this many ends.
_BORROWED_ENDS = 20


class Prior(NamedTuple):
    further: Array
    stray: Array
    evenness: float
    alone: Array

    @classmethod
    def first(cls, outsiders: bool) -> Prior:
        return cls(np.full(BANDS, 0.5), np.full(BANDS, 0.3), 2.0, np.full(BANDS, 0.5 * outsiders))

    @classmethod
    def learned(cls, stats: Array, outsiders: bool) -> Prior:
        """Each estimate has a few imaginary cases added, for graphs that have few real ones."""
        band, whole = stats.T, stats.sum(axis=0)
        stray = _BORROWED_ENDS * (whole[STRAY] + 1) / (whole[ENDS] + 2)
        stray = (band[STRAY] + stray) / (band[ENDS] + _BORROWED_ENDS)
        # By moments: uneven weights scatter a node's counts more than chance alone would.
        evenness = (whole[FREEDOM] + 5) / max(whole[SCATTER] + 2.5, 1e-9)
        return cls(
            (band[FURTHER] + 1) / (band[FURTHER] + band[NODES] + 2),
            np.clip(stray, _LEAST_STRAY, _MOST_STRAY),
            float(np.clip(evenness, _LEAST_EVEN, _MOST_EVEN)),
            outsiders * (band[ALONE] + 1) / (band[ALONE] + band[FREE] + 2),
        )

    def saving(self, stats: Array, sizes: Array) -> float:
        """The nats that the memberships save in describing the edges, less their own length.

        The yardstick is a random graph with the same degrees. `sizes` has a row for each side.
        """
        band = stats.T
        counts = band[FURTHER] @ np.log(self.further) + band[NODES] @ np.log1p(-self.further)
        if self.alone.any():
            counts += band[ALONE] @ np.log(self.alone) + band[FREE] @ np.log1p(-self.alone)
        choices = sum(naming(side, side.sum()).sum() for side in sizes) + band[ORDERS].sum()
        return float(band[FIT].sum() + counts + choices)


def bands(degree: Array, sides: int = 1) -> Array:
    """Each node's band. There are two for each doubling of the degree, or one for each side."""
    found = np.asarray(2 * np.log2(np.maximum(degree, 1))).astype(np.uint8)
    if sides == 2:
        found[0::2] &= 0xFE
        found[1::2] |= 1
    return found


def naming(sizes: Array, memberships: float) -> Array:
    """The log-probability that each community's members pick it."""
    return np.asarray(sizes * np.log(np.maximum(sizes, 1) / max(memberships, 1)))


def worth(inside: Array, ends: Array, sizes: Array, graph: Graph, memberships: int = 0) -> Array:
    """The nats that each community saves against a random graph with the same degrees.

    It has `inside` edges among its members, whose degrees add up to `ends`. The number of all
    `memberships` is needed where these communities are not all there are.
    """
    ends, edges = np.maximum(ends, 1e-9), graph.edges
    memberships = memberships or max(sizes.sum(), np.count_nonzero(graph.degree))
    leaving = np.maximum(ends / 2 - inside, 0)
    stray = np.clip(2 * leaving / ends / np.maximum(1 - ends / (2 * edges), 1e-9), 1e-9, 1)
    closer = (1 - stray) * 2 * edges / (ends * (1 - 1 / np.maximum(sizes, 2))) + stray
    return np.asarray(
        inside * np.log(closer) + leaving * np.log(stray) + naming(sizes, memberships)
    )
