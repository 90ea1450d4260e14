"""F1, overlapping NMI, NMI and ARI between found and true communities.

Only communities that share a node are compared, so no score walks all pairs of communities.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, pack_pairs, spans, sum_by_key, unpack_pairs
from commdet_spark.graph.cover import Cover

_JOIN_ROWS = 1 << 18


class Overlaps(NamedTuple):
    """Pairs of a found and a true community, with the number of nodes that they share."""

    found: Array
    true: Array
    shared: Array


def overlaps(found: Cover, truth: Cover) -> Overlaps:
    members, keys, counts = found.members(), [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for first in range(0, len(members), _JOIN_ROWS):
        nodes = members[first : first + _JOIN_ROWS]
        lengths = truth.indptr[nodes + 1] - truth.indptr[nodes]
        left = np.repeat(found.communities[first : first + _JOIN_ROWS], lengths)
        right = truth.communities[spans(truth.indptr[nodes], lengths)]
        pairs, shared = np.unique(pack_pairs(left, right), return_counts=True)
        keys.append(pairs)
        counts.append(shared)
    pairs, shared = sum_by_key(np.concatenate(keys), np.concatenate(counts))
    return Overlaps(*unpack_pairs(pairs), shared)


def best_f1(found: Cover, truth: Cover, joined: Overlaps) -> tuple[Array, Array]:
    """Each found community's best F1 among the true ones, and each true one's among the found."""
    scores = 2 * joined.shared / (found.sizes()[joined.found] + truth.sizes()[joined.true])
    of_found, of_true = np.zeros(found.total), np.zeros(truth.total)
    np.maximum.at(of_found, joined.found, scores)
    np.maximum.at(of_true, joined.true, scores)
    return of_found, of_true


def average_f1(found: Cover, truth: Cover, joined: Overlaps) -> float:
    """Communities without a node in the graph do not count."""
    of_found, of_true = best_f1(found, truth, joined)
    return float(of_found[found.sizes() > 0].mean() + of_true[truth.sizes() > 0].mean()) / 2


def overlap_f1(found: Cover, truth: Cover) -> float | None:
    """The F1 of "this node is in several communities". None where neither cover has such a node."""
    several, truly = np.diff(found.indptr) > 1, np.diff(truth.indptr) > 1
    total = int(several.sum() + truly.sum())
    return 2 * int((several & truly).sum()) / total if total else None


def _entropy(count: Array, nodes: float) -> Array:
    share = count / nodes
    return np.asarray(-share * np.log(np.where(share > 0, share, 1)))


def overlapping_nmi(found: Cover, truth: Cover, joined: Overlaps) -> float:
    """McDaid, Greene and Hurley (2011), normalised by the greater entropy."""
    nodes, sizes = len(found.indptr) - 1, (found.sizes(), truth.sizes())
    i, j, both = _with_large_pairs(joined, sizes, nodes)
    only_i, only_j = sizes[0][i] - both, sizes[1][j] - both
    alike = _entropy(both, nodes) + _entropy(nodes - both - only_i - only_j, nodes)
    unlike = _entropy(only_i, nodes) + _entropy(only_j, nodes)
    i, j, joint = (column[alike >= unlike] for column in (i, j, alike + unlike))
    entropy = [_entropy(size, nodes) + _entropy(nodes - size, nodes) for size in sizes]
    left = [entropy[0].copy(), entropy[1].copy()]
    np.minimum.at(left[0], i, joint - entropy[1][j])
    np.minimum.at(left[1], j, joint - entropy[0][i])
    mutual = sum((whole - rest).sum() for whole, rest in zip(entropy, left, strict=True)) / 2
    most = max(entropy[0].sum(), entropy[1].sum())
    return float(mutual / most) if most > 0 else 1.0


def _with_large_pairs(joined: Overlaps, sizes: tuple[Array, Array], nodes: int) -> Overlaps:
    """Disjoint communities can explain each other only if they hold half of all nodes together."""
    large = [np.flatnonzero(4 * size >= nodes) for size in sizes]
    every = [np.arange(len(size)) for size in sizes]
    grids = [np.meshgrid(large[0], every[1]), np.meshgrid(every[0], large[1])]
    keys = [pack_pairs(i.ravel(), j.ravel()) for i, j in [joined[:2], *grids]]
    shared = np.zeros(sum(map(len, keys)), np.int64)
    shared[: len(joined.shared)] = joined.shared
    pairs, shared = sum_by_key(np.concatenate(keys), shared)
    return Overlaps(*unpack_pairs(pairs), shared)


def nmi_and_ari(found: Array, truth: Array) -> tuple[float, float]:
    """Of two labellings. The NMI is normalised by the mean entropy, as in scikit-learn."""
    nodes = len(found)
    counts = [
        np.unique(labels, return_counts=True)[1]
        for labels in (found, truth, pack_pairs(found, truth))
    ]
    a, b, joint = (float(_entropy(count, nodes).sum()) for count in counts)
    nmi = 2 * (a + b - joint) / (a + b) if a + b > 0 else 1.0
    a, b, joint = (float((count * (count - 1.0)).sum()) for count in counts)
    chance = a * b / max(nodes * (nodes - 1.0), 1)
    return nmi, (joint - chance) / ((a + b) / 2 - chance) if (a + b) / 2 > chance else 1.0
