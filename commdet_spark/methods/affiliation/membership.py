"""From F to communities: which entries make a member, and which columns are reported."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, chosen_rows
from commdet_spark.core.hashing import hashed
from commdet_spark.core.jit import kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.graph.views import View, collect_views
from commdet_spark.methods.affiliation.factors import Factors

# The evidence rule. Few counts are significant in a small graph, so a node is a member if
_DEVIATIONS = 4  # a community explains this many standard deviations more than chance,
_FULL_MEMBER = 0.9  # or this share of what it does for its average member,
_NEAR_MAIN = 0.5  # or this share of what the node's main one does,
_PLACED = 0.4  # where the node's communities explain this share of its edges
_LEAST_EDGES = 0.5  # It must explain this many edges in any case.
# Without the search, most stray edges get an entry of F, so a second community needs more than one.
_SEVERAL_EDGES = 1.75

# The adaptive rule. No one number suits both cliques and large sparse communities, so a node is a
# member for any of three reasons.
_MAIN_SHARE = 0.5  # the community accounts for this much of the node's expected edges
_TYPICAL_SHARE = 0.5  # the node has this much of a typical member's strength
_STRONG = 0.4  # two such nodes link with probability 0.15


class Evidence(NamedTuple):
    """For each entry of F, the node's edges that the community explains, and those that would
    lead into it in a random graph with the same degrees.
    """

    explained: Array
    chance: Array

    @classmethod
    def of(cls, graph: Graph, factors: Factors) -> Evidence:
        explained = np.zeros(len(factors.values))
        replies = collect_views(graph, _explained, factors, Factors.of_nodes, factors.nbytes)
        for nodes, counts in replies:
            explained[chosen_rows(factors.indptr, nodes)[1]] = counts
        shares = np.bincount(factors.columns, explained, factors.k) / (2 * graph.edges)
        return cls(explained, graph.degree[factors.rows()] * shares[factors.columns])

    def beyond_chance(self) -> Array:
        return np.asarray(self.explained - self.chance)


def _explained(view: View, factors: Factors) -> tuple[Array, Array]:
    return view.own, _share_edges(view.block, factors, 1 / view.nodes)


@kernel
def _share_edges(block: Block, factors: Factors, epsilon: float) -> Array:
    """Share each edge in proportion to Fuc Fvc and eps. The sums for the block's entries of F."""
    indptr, columns, values, k = factors
    entries = 0
    for u in block.nodes:
        entries += indptr[u + 1] - indptr[u]
    counts, dense, shares = np.empty(entries), np.zeros(k), np.zeros(k)
    made = 0
    for row, u in enumerate(block.nodes):
        for i in range(indptr[u], indptr[u + 1]):
            dense[columns[i]] = values[i]
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            v, rate = block.indices[entry], epsilon
            if len(block.weights):
                rate *= block.weights[entry]
            for i in range(indptr[v], indptr[v + 1]):
                rate += dense[columns[i]] * values[i]
            for i in range(indptr[v], indptr[v + 1]):
                shares[columns[i]] += dense[columns[i]] * values[i] / rate
        for i in range(indptr[u], indptr[u + 1]):
            counts[made] = shares[columns[i]]
            dense[columns[i]] = shares[columns[i]] = 0.0
            made += 1
    return counts


def evident_entries(
    factors: Factors, evidence: Evidence, degree: Array, supported: Array | None, sides: int = 1
) -> Array:
    """For each entry of F, whether its evidence makes a member.

    `supported` marks those that most samples of the search hold. In CoDA, a node's main community
    is taken over both its sides.
    """
    rows, columns = factors.rows() // sides, factors.by_side(sides).columns
    explained, degree = evidence.explained, degree.reshape(-1, sides).sum(axis=1)
    possible = explained >= _LEAST_EDGES
    if supported is not None:
        possible &= supported
    main = np.zeros(len(degree))
    np.maximum.at(main, rows[possible], explained[possible])
    if supported is None:
        possible &= (explained == main[rows]) | (explained >= _SEVERAL_EDGES)
    counted = explained * possible
    placed = np.bincount(rows, counted, len(degree)) >= _PLACED * degree
    average = np.bincount(columns, counted) / np.maximum(np.bincount(columns, possible), 1)

    significant = evidence.beyond_chance() >= _DEVIATIONS * np.sqrt(evidence.chance)
    full = explained >= _FULL_MEMBER * average[columns]
    leading = placed[rows] & (explained >= _NEAR_MAIN * main[rows])
    member = np.asarray(possible & (significant | full | leading))
    if sides == 2:
        # A side that is idle but for stray edges would follow any one of them.
        member &= leading | (explained >= _SEVERAL_EDGES)
        twins = np.array(factors.on_both_sides())
        member[twins] |= possible[twins] & member[twins[::-1]]
    return member


def strong_entries(factors: Factors, threshold: float | str, edges: int, sides: int = 1) -> Array:
    """For each entry of F, whether its strength makes a member."""
    factors = factors.by_side(sides)
    values, nodes = factors.values.astype(np.float64), (len(factors.indptr) - 1) // sides
    if threshold == "density":
        # In a complete graph the formula has no finite value.
        density = min(2 * edges / sides / (nodes * (nodes - 1)), 1 - 1 / nodes)
        return values >= math.sqrt(-math.log1p(-density))
    if not isinstance(threshold, str):
        return values >= threshold
    rows, sums = factors.rows(), factors.sums()[factors.columns]
    other_side = np.roll(factors.sums(), factors.k // 2)[factors.columns]
    expected = values * (sums - values if sides == 1 else other_side)
    main = (expected > 0) & (expected >= _MAIN_SHARE * np.bincount(rows, expected)[rows])
    typical = np.bincount(factors.columns, values * values)[factors.columns] / sums
    return np.asarray(main | (values >= _TYPICAL_SHARE * typical) | (values >= _STRONG))


def reported_columns(factors: Factors, member: Array, min_size: int, sides: int = 1) -> Array:
    """The columns with enough members, largest first. Of those with equal members, the first.

    In CoDA, a community needs a sender and a receiver, and a node that is both counts once.
    """
    columns = factors.columns[member]
    sizes = np.bincount(columns, minlength=factors.k)
    if sides == 2:
        sender, receiver = factors.on_both_sides()
        twice = factors.columns[sender[member[sender] & member[receiver]]]
        receivers = np.bincount(columns, factors.rows()[member] & 1, factors.k)
        has_both_roles = (receivers > 0) & (receivers < sizes)
        sizes = (sizes - np.bincount(twice, minlength=factors.k)) * has_both_roles
    digests = np.zeros((factors.k, 2), np.uint64)
    for i in range(2):
        np.add.at(digests[:, i], columns, hashed(factors.rows()[member], i + 1))
    firsts = np.sort(np.unique(digests, axis=0, return_index=True)[1])
    firsts = firsts[sizes[firsts] >= min_size]
    return np.asarray(firsts[np.argsort(-sizes[firsts], kind="stable")])
