"""How CoDA and CESNA change one node's prior odds of joining a community.

They multiply them by a factor, the lift. In CoDA, a node is likelier to send to a community that it
receives from, and the reverse. In CESNA, it is likelier to join one whose members have attributes
like its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.affiliation.rows import Rows

# exp() of more would overflow, and says nothing further.
MOST_SCORE = 50.0
# The columns of `Scorer.marks`.
_HAS, _CONTRAST, _TERM = range(3)


class Profiles(NamedTuple):
    """For each community, a CSR row of the attributes that tell it from the whole graph.

    `terms[i, member, has]` is the log of how much likelier it is in the community than anywhere
    that a node has, or lacks, the attribute. A node that is a member is left out of that estimate.
    """

    indptr: Array
    attributes: Array
    terms: Array
    trust: float  # multiplies the scores, which are sums of terms


class NodePriors(NamedTuple):
    """What the driver has learned from one sample, for drawing the next. BigCLAM has nothing."""

    # By side and community: the chance that a member on the other side is one on this side too.
    agreement: Array | None = None
    profiles: Profiles | None = None
    saving: float = 0.0  # the nats that they save in naming that sample's memberships


class Scorer(NamedTuple):
    """Scores one node's attributes at a time.

    An attribute counts once, for that of the node's communities in which its rate is most unusual.
    """

    own: AttributeRows
    profiles: Profiles
    marks: Array  # by attribute; zero between nodes

    @classmethod
    def of(cls, own: AttributeRows, profiles: Profiles) -> Scorer:
        most = max(own.attributes.max(initial=0), profiles.attributes.max(initial=0))
        return cls(own, profiles, np.zeros((most + 1, 3)))


@inlined_kernel
def lift_by_other_side(
    u: int, rows: Rows, agreement: Array, slot: Array, shares: Array, lifts: Array
) -> None:
    """Set the `lifts` of the communities near u, which have these `shares` of all memberships."""
    first, end = rows.starts[u ^ 1], rows.ends[u ^ 1]
    free = 1.0
    for i in range(first, end):
        free -= agreement[rows.columns[i]] / (end - first)
    for s in range(len(lifts)):
        lifts[s] = free
    for i in range(first, end):
        s = slot[rows.columns[i]]
        if s >= 0:
            lifts[s] += agreement[rows.columns[i]] / (end - first) / shares[s]


@inlined_kernel
def mark_attributes(scorer: Scorer, row: int, has: float) -> None:
    for i in range(scorer.own.indptr[row], scorer.own.indptr[row + 1]):
        scorer.marks[scorer.own.attributes[i], _HAS] = has


@inlined_kernel
def _score(scorer: Scorer, c: int, member: int, keeping: bool) -> float:
    """What c adds to the score of the communities kept so far. With `keeping`, it joins them."""
    (indptr, attributes, terms, _), marks, score = scorer.profiles, scorer.marks, 0.0
    for i in range(indptr[c], indptr[c + 1]):
        k, contrast = attributes[i], abs(terms[i, 0, 1] - terms[i, 0, 0])
        if contrast > marks[k, _CONTRAST]:
            term = terms[i, member, int(marks[k, _HAS])]
            score += term - marks[k, _TERM]
            if keeping:
                marks[k, _CONTRAST], marks[k, _TERM] = contrast, term
    return score


@inlined_kernel
def _was_member(u: int, c: int, rows: Rows) -> int:
    for i in range(rows.first.indptr[u], rows.first.indptr[u + 1]):
        if rows.first.columns[i] == c:
            return 1
    return 0


@inlined_kernel
def keep_communities(scorer: Scorer, u: int, rows: Rows, near: Array, weights: Array) -> None:
    """Keep just the node's present communities, which are those of `near` with a weight."""
    indptr, attributes, _, _ = scorer.profiles
    for c in near:
        for i in range(indptr[c], indptr[c + 1]):
            scorer.marks[attributes[i], _CONTRAST] = scorer.marks[attributes[i], _TERM] = 0.0
    for s, c in enumerate(near):
        if s < len(weights) and weights[s] > 0:
            _score(scorer, c, _was_member(u, c, rows), True)


@inlined_kernel
def lift_by_attributes(scorer: Scorer, u: int, c: int, rows: Rows) -> float:
    score = scorer.profiles.trust * _score(scorer, c, _was_member(u, c, rows), False)
    return math.exp(max(min(score, MOST_SCORE), -MOST_SCORE))


@inner_kernel
def score_pairs(
    nodes: Array, communities: Array, members: Array, scorer: Scorer, scores: Array
) -> None:
    """Score each node for its row of `communities`, as if each were its only community."""
    for row, u in enumerate(nodes):
        mark_attributes(scorer, u, 1.0)
        for at, c in enumerate(communities[row]):
            scores[row, at] = _score(scorer, c, 1 if members[row, at] else 0, False)
        mark_attributes(scorer, u, 0.0)
