"""A start for a K far below what the edges show, such as a few topics over many citation circles.

The search moves one node at a time, so it cannot take a tight group from one community to another.
Whole groups are therefore joined first. A join gains what it saves in describing the edges, and
what the two groups' attributes, taken together, stand out more from the graph's than each alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from commdet_spark.core.arrays import Array, pack_pairs, ranks_in_runs, sum_by_key, unpack_pairs
from commdet_spark.graph.model import Graph
from commdet_spark.graph.views import View, collect_views
from commdet_spark.intake.attributes import Attributes
from commdet_spark.methods.affiliation.search.node_priors import Profiles
from commdet_spark.methods.affiliation.search.prior import worth

# A group's rates count in full from about this many members, and a rare attribute's less.
_SURE_MEMBERS, _LEAST_VARIANCE = 50, 0.01
# The attributes decide among this many neighbours of a group, which the edges favour.
_CANDIDATES = 6
_ROUND_SHARE = 0.25  # of the groups in excess
# An attribute that tells of more communities points nowhere, and would be costly to follow.
_MOST_TOLD = 64
_LIKELY = 0.7


class _Groups(NamedTuple):
    """The groups that are being joined, as sums over their members."""

    links: sparse.csr_array  # the ends of its edges, by the group at their other end
    counts: sparse.csr_array  # by attribute
    known: Array  # how many have attributes
    sizes: Array
    ends: Array

    def joined(self, targets: Array) -> _Groups:
        into = indicator(targets)
        return _Groups(into @ self.links @ into.T, *(into @ sums for sums in self[1:]))


def indicator(labels: Array) -> sparse.csr_array:
    """A row for each label, with ones where it stands. -1 is none."""
    at = np.flatnonzero(labels >= 0)
    return sparse.csr_array((np.ones(len(at)), (labels[at], at)), (labels.max() + 1, len(labels)))


def joined_groups(
    graph: Graph, table: Attributes, labels: Array, least_k: int, most_k: int, trust: float
) -> Array:
    """For each group of `labels`, its community or -1. Below `most_k`, a join must gain."""
    replies = collect_views(graph, _links, labels, np.take, labels.nbytes)
    keys, counts = sum_by_key(*map(np.concatenate, zip(*replies, strict=True)))
    members, count = indicator(labels), labels.max() + 1
    groups = _Groups(
        links=sparse.csr_array((counts, unpack_pairs(keys)), (count, count)),
        counts=members @ table.matrix,
        known=members @ table.rows.known,
        sizes=members.sum(axis=1),
        ends=members @ graph.degree,
    )
    found = np.arange(count)
    while (count := len(groups.sizes)) > least_k:
        group, into, gains = _offers(graph, table, groups, trust)
        if count <= most_k:
            group, into, gains = (each[(gains > 0) & (into >= 0)] for each in (group, into, gains))
        if not len(gains):
            break
        excess = count - (most_k if count > most_k else least_k)
        targets = _targets(count, group, into, gains, max(int(excess * _ROUND_SHARE), 1))
        groups, found = groups.joined(targets), np.append(targets, -1)[found]
    return found


def _links(view: View, labels: Array) -> tuple[Array, Array]:
    a, b = labels[view.block.sources()], labels[view.block.indices]
    return np.unique(pack_pairs(a, b)[(a >= 0) & (b >= 0)], return_counts=True)


def _offers(
    graph: Graph, table: Attributes, groups: _Groups, trust: float
) -> tuple[Array, Array, Array]:
    """The possible moves: a group, a larger one to join or -1 to be dropped, and the gain."""
    links, counts, known, sizes, ends = groups
    inside, pairs = links.diagonal() / 2, links.tocoo()
    smaller = (sizes[pairs.row] - sizes[pairs.col] + 0.5 * np.sign(pairs.row - pairs.col)) < 0
    a, b, between = pairs.row[smaller], pairs.col[smaller], pairs.data[smaller]
    own = worth(inside, ends, sizes, graph, graph.nodes)
    both = inside[a] + inside[b] + between, ends[a] + ends[b], sizes[a] + sizes[b]
    gains = worth(*both, graph, graph.nodes) - own[a] - own[b]
    order = np.lexsort((b, -gains, a))
    kept = order[ranks_in_runs(a[order]) < _CANDIDATES]
    a, b, gains = a[kept], b[kept], gains[kept]

    everyone, squares = np.arange(len(sizes)), _squares(counts, known, table.rates)
    apart = trust * squares / (2 * (known + _SURE_MEMBERS))
    together = squares[a] + squares[b] + 2 * _products(counts, known, a, b, table.rates)
    gains += trust * together / (2 * (known[a] + known[b] + _SURE_MEMBERS)) - apart[a] - apart[b]
    return np.append(a, everyone), np.append(b, 0 * everyone - 1), np.append(gains, -own - apart)


def _scales(rates: Array) -> Array:
    return np.asarray(1 / (rates * (1 - rates) + _LEAST_VARIANCE))


def _squares(counts: sparse.csr_array, known: Array, rates: Array) -> Array:
    """The square of each group's distance from the mean, less what chance gives."""
    everyone, chance = np.arange(len(known)), (rates * (1 - rates) * _scales(rates)).sum()
    return np.asarray(_products(counts, known, everyone, everyone, rates) - known * chance)


def _products(counts: sparse.csr_array, known: Array, a: Array, b: Array, rates: Array) -> Array:
    """The scaled dot products of the centred counts of groups `a` and `b`, kept sparse."""
    scales = _scales(rates)
    along = counts @ (rates * scales)
    means = known[a] * known[b] * (rates * rates * scales).sum()
    shared = counts[a].multiply(counts[b]) @ scales
    return np.asarray(shared - known[a] * along[b] - known[b] * along[a] + means)


def _targets(count: int, groups: Array, into: Array, gains: Array, most: int) -> Array:
    """Each group's new number, or -1, after at most `most` of the best offers."""
    targets, hosts = np.arange(count), set()
    for at in np.argsort(-gains, kind="stable")[:most]:
        group, host = groups[at], into[at]
        if targets[group] == group and group not in hosts and (host < 0 or targets[host] == host):
            targets[group] = host
            hosts.add(host)
    return np.asarray(np.append(np.cumsum(targets == np.arange(count)) - 1, -1)[targets])


def likely_communities(table: Attributes, profiles: Profiles, labels: Array, sizes: Array) -> Array:
    """For each group of `labels`, the community that its attributes make likely, or -1.

    `sizes` are the communities'.
    """
    shares = (sizes + 1) / (sizes + 1).sum()
    members, shape = indicator(labels), (len(shares), len(table.names))
    told = np.bincount(profiles.attributes, minlength=shape[1])[profiles.attributes]
    lacking, having = profiles.terms[:, 0].T
    base = np.bincount(np.repeat(np.arange(shape[0]), np.diff(profiles.indptr)), lacking, shape[0])
    values = (having - lacking) * (told <= _MOST_TOLD)
    weights = sparse.csr_array((values, profiles.attributes, profiles.indptr), shape, copy=True)
    weights.eliminate_zeros()
    scores = (members @ table.matrix @ weights.T).tocoo()
    group, community, count = scores.row, scores.col, members.shape[0]
    known = members @ table.rows.known
    scores = scores.data + known[group] * base[community]
    scores = profiles.trust * scores + np.log(shares[community])
    # The group has none of the others' attributes, and they count as the mean of all would then.
    total = np.log(np.maximum(1 - np.bincount(group, shares[community], count), 1e-9))
    total += profiles.trust * known * (shares @ base)
    np.logaddexp.at(total, group, scores)
    found, likely = np.full(count, -1), scores > total[group] + np.log(_LIKELY)
    found[group[likely]] = community[likely]
    return found
