"""Which attributes tell each community from the rest, and how far to trust them.

An attribute tells if its rate among the members saves more nats than it takes to name it. The trust
is the attributes' weight beside 1 for the edges, a / (1 - a) for the paper's a. Unless the user
sets it, it is the one that best picks a node's community out from among others. It is low where
attributes repeat each other, and zero where they have nothing to do with the edges.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import rel_entr

from commdet_spark.core.arrays import Array, offsets, pack_pairs, ranks_in_runs
from commdet_spark.core.hashing import hashed, uniform
from commdet_spark.intake.attributes import Attributes
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.search.node_priors import (
    MOST_SCORE,
    Profiles,
    Scorer,
    score_pairs,
)
from commdet_spark.methods.affiliation.search.rounds import DOUBT

# These bound the work for a community, and for each of its members.
_MOST_MEMBERS, _MOST_TELLING = 2000, 200
# Only a common attribute can tell by its absence.
_COMMON_RATE, _MOST_COMMON = 0.25, 16
# A community's rates are drawn towards the graph's, as if by this many members.
_BORROWED_MEMBERS = 2
_CHANCE_SAVING = 0.1  # nats for each community, which random attributes stay below
_TRIALS, _RIVALS = 2000, 31
_TRUSTS = 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0
_FLOORS = 0.02, 0.1, 0.3, 0.6  # shares of the nodes whose attributes may say nothing
# Attributes that save less than this share of what the edges do would only unsettle the search.
_LEAST_SAY = 0.2


class Telling(NamedTuple):
    """The pairs of a community and an attribute that tells of it, ascending."""

    communities: Array
    attributes: Array
    having: Array  # of the members that were counted
    members: Array  # that were counted
    saving: float  # nats, over all members


class Learner(NamedTuple):
    """Learns the profiles and the trust from memberships."""

    table: Attributes
    trust: float | None  # if the user has set it
    salt: int
    edge_saving: float = 0.0  # the nats that a partition can save on the edges

    def learned(self, sample: Factors) -> tuple[Telling, Profiles]:
        telling = telling_pairs(self.table, sample, self.salt)
        profiles = profiles_of(self.table, telling, sample.k)
        trust = self.trust or 0.0
        if self.trust is None and len(telling.attributes):
            trust, saving = _best_trust(self.table, profiles, sample, self.salt)
            trust *= saving >= _LEAST_SAY * self.edge_saving
        return telling, profiles._replace(trust=trust)


def telling_pairs(table: Attributes, sample: Factors, salt: int) -> Telling:
    rows = sample.rows()
    rows, columns = rows[table.rows.known[rows]], sample.columns[table.rows.known[rows]]
    whole = np.bincount(columns, minlength=sample.k)
    counted = uniform(rows, salt) * whole[columns] < _MOST_MEMBERS
    rows, columns = rows[counted], columns[counted]
    sizes = np.bincount(columns, minlength=sample.k)
    communities, attributes, having = _counts(table, rows, columns, sizes)
    members, rates = sizes[communities], table.rates[attributes]
    savings = rel_entr(having, members * rates) + rel_entr(members - having, members * (1 - rates))
    savings -= np.log(max(len(table.rates), 1) * np.sqrt(members + 1))
    kept = np.flatnonzero((savings > 0) & ((having > 1) | (having < members * rates)))
    if savings[kept].sum() < DOUBT + _CHANCE_SAVING * (count := np.count_nonzero(sizes)):
        # Together they are no more than chance gives, so each must stand out from all communities.
        kept = kept[savings[kept] > DOUBT + np.log1p(count)]
    kept = kept[np.lexsort((-savings[kept], communities[kept]))]
    kept = np.sort(kept[ranks_in_runs(communities[kept]) < _MOST_TELLING])
    saving = float(savings[kept] @ (whole[communities[kept]] / members[kept]))
    return Telling(communities[kept], attributes[kept], having[kept], members[kept], saving)


def _counts(table: Attributes, rows: Array, columns: Array, sizes: Array) -> tuple[Array, ...]:
    """How many members have each attribute that any has, or that is common."""
    shape, ones = (len(sizes), len(table.rows.known)), np.ones(len(rows), np.float32)
    counts = sparse.csr_array((ones, (columns, rows)), shape) @ table.matrix
    common = np.argsort(-table.rates, kind="stable")[:_MOST_COMMON]
    pairs = np.meshgrid(np.flatnonzero(sizes), common[table.rates[common] >= _COMMON_RATE])
    # A half keeps a count of zero in the sparse matrix.
    halves = np.full(pairs[0].size, 0.5, np.float32), tuple(each.ravel() for each in pairs)
    counts = counts + sparse.csr_array(halves, counts.shape)
    counts.sort_indices()
    communities = np.repeat(np.arange(len(sizes)), np.diff(counts.indptr))
    return communities, counts.indices.astype(np.int32), counts.data.astype(np.int64)


def profiles_of(table: Attributes, telling: Telling, k: int) -> Profiles:
    communities, attributes, having, members, _ = telling
    rates = np.column_stack([1 - table.rates[attributes], table.rates[attributes]])[:, None, :]
    counts, itself = np.column_stack([members - having, having])[:, None, :], np.array([[0], [1]])
    own = np.maximum(counts - itself, 0) + _BORROWED_MEMBERS * rates
    terms = np.log(own / (members[:, None, None] - itself + _BORROWED_MEMBERS) / rates)
    indptr = offsets(np.bincount(communities, minlength=k))
    return Profiles(indptr, attributes, np.ascontiguousarray(terms), trust=0.0)


def member_scores(table: Attributes, profiles: Profiles, sample: Factors) -> Array:
    """For each entry, the nats by which its node's attributes speak for it."""
    rows, scores = sample.rows(), np.empty((len(sample.columns), 1))
    members, scorer = np.ones(scores.shape, np.bool_), Scorer.of(table.rows, profiles)
    score_pairs(rows, sample.columns.reshape(-1, 1), members, scorer, scores)
    return np.asarray(profiles.trust * scores[:, 0] * table.rows.known[rows])


def _best_trust(
    table: Attributes, profiles: Profiles, sample: Factors, salt: int
) -> tuple[float, float]:
    """The trust, and the nats that it saves. Some memberships each compete with random rivals."""
    rows = sample.rows()
    entries = np.flatnonzero(table.rows.known[rows])
    tried = entries[uniform(rows[entries], salt) * len(entries) < _TRIALS]
    tried = tried[np.argsort(hashed(rows[tried], salt), kind="stable")]
    turns = np.arange(1 + _RIVALS) * max(len(tried) // (1 + _RIVALS), 1)
    communities = sample.columns[tried[(np.arange(len(tried))[:, None] + turns) % len(tried)]]
    nodes, scores = rows[tried], np.empty(communities.shape)
    pairs = pack_pairs(np.repeat(nodes, len(turns)), communities.ravel()).reshape(scores.shape)
    held = np.isin(pairs, pairs[:, 0])
    score_pairs(nodes, communities, held, Scorer.of(table.rows, profiles), scores)

    gains = {0.0: 0.0}
    for trust in _TRUSTS:
        odds = np.exp(np.clip(trust * scores, -MOST_SCORE, MOST_SCORE))
        lifts = odds[:, 0] / odds.mean(axis=1)
        gains[trust] = max(float(np.log(low + (1 - low) * lifts).mean()) for low in _FLOORS)
    trust = max(gains, key=gains.__getitem__)
    return trust, gains[trust] * len(entries)
