"""What is known of a node besides its edges, as the search uses it.

A hint multiplies the odds that a node joins a community by a *lift*: from the node's other side in
CoDA, and from its attributes in CESNA.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.bigclam.rows import Rows

# exp() of more would overflow, and says nothing further.
MOST_SCORE = 50.0
# The columns of `Reader.marks`.
_HAS, _LOUDEST, _TERM = range(3)


class Profiles(NamedTuple):
    """Each community's telling attributes, as a CSR row.

    `terms[i, member, has]` is the log of how much likelier it is in the community than anywhere
    that a node has, or lacks, the attribute. For a present member, it is left out of the estimate.
    """

    indptr: Array
    attributes: Array
    terms: Array
    trust: float  # multiplies the scores, which are sums of terms


class Hints(NamedTuple):
    # By side and community: the chance that a member on the other side is one on this side too.
    loyalty: Array | None = None
    profiles: Profiles | None = None
    saving: float = 0.0  # nats, for the memberships that they were learned from


class Reader(NamedTuple):
    """Scores one node at a time. Of its communities, the most unusual speaks for an attribute."""

    own: AttributeRows
    profiles: Profiles
    marks: Array  # by attribute; zero between nodes

    @classmethod
    def of(cls, own: AttributeRows, profiles: Profiles) -> Reader:
        most = max(own.attributes.max(initial=0), profiles.attributes.max(initial=0))
        return cls(own, profiles, np.zeros((most + 1, 3)))


@inlined_kernel
def lift_by_twin(
    u: int, rows: Rows, loyalty: Array, slot: Array, shares: Array, lifts: Array
) -> None:
    """`shares` and `lifts` are for the communities near u, and `slot` has their places."""
    first, end = rows.starts[u ^ 1], rows.ends[u ^ 1]
    free = 1.0
    for i in range(first, end):
        free -= loyalty[rows.columns[i]] / (end - first)
    for s in range(len(lifts)):
        lifts[s] = free
    for i in range(first, end):
        s = slot[rows.columns[i]]
        if s >= 0:
            lifts[s] += loyalty[rows.columns[i]] / (end - first) / shares[s]


@inlined_kernel
def mark_attributes(reader: Reader, row: int, has: float) -> None:
    for i in range(reader.own.indptr[row], reader.own.indptr[row + 1]):
        reader.marks[reader.own.attributes[i], _HAS] = has


@inlined_kernel
def _score(reader: Reader, c: int, member: int, keeping: bool) -> float:
    """What the community adds to those that were kept."""
    (indptr, attributes, terms, _), marks, score = reader.profiles, reader.marks, 0.0
    for i in range(indptr[c], indptr[c + 1]):
        k, loudness = attributes[i], abs(terms[i, 0, 1] - terms[i, 0, 0])
        if loudness > marks[k, _LOUDEST]:
            term = terms[i, member, int(marks[k, _HAS])]
            score += term - marks[k, _TERM]
            if keeping:
                marks[k, _LOUDEST], marks[k, _TERM] = loudness, term
    return score


@inlined_kernel
def _was_member(u: int, c: int, rows: Rows) -> int:
    for i in range(rows.first_indptr[u], rows.first_indptr[u + 1]):
        if rows.first_columns[i] == c:
            return 1
    return 0


@inlined_kernel
def keep_communities(reader: Reader, u: int, rows: Rows, near: Array, weights: Array) -> None:
    """Let those of `near` that have a weight speak, and no others."""
    indptr, attributes, _, _ = reader.profiles
    for c in near:
        for i in range(indptr[c], indptr[c + 1]):
            reader.marks[attributes[i], _LOUDEST] = reader.marks[attributes[i], _TERM] = 0.0
    for s, c in enumerate(near):
        if s < len(weights) and weights[s] > 0:
            _score(reader, c, _was_member(u, c, rows), True)


@inlined_kernel
def lift_by_attributes(reader: Reader, u: int, c: int, rows: Rows) -> float:
    score = reader.profiles.trust * _score(reader, c, _was_member(u, c, rows), False)
    return math.exp(max(min(score, MOST_SCORE), -MOST_SCORE))


@inner_kernel
def score_pairs(
    nodes: Array, communities: Array, members: Array, reader: Reader, scores: Array
) -> None:
    """Each row of `communities` for that node, as if each were its only one."""
    for row, u in enumerate(nodes):
        mark_attributes(reader, u, 1.0)
        for at, c in enumerate(communities[row]):
            scores[row, at] = _score(reader, c, 1 if members[row, at] else 0, False)
        mark_attributes(reader, u, 0.0)
