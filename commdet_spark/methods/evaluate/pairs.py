"""Node pairs by the number of communities that they share, and the Omega index from that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, offsets, unrank_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.core.jit import kernel
from commdet_spark.graph.cover import Cover


class Pairs(NamedTuple):
    """Pairs inside communities. `weight` is how many distinct pairs each one stands for."""

    u: Array
    v: Array
    shared: Array
    weight: Array
    sampled: bool


class Shared(NamedTuple):
    """For each of some pairs, how many communities hold both nodes. Those are listed end to end."""

    counts: Array
    communities: Array


def pairs_inside(cover: Cover, most: int, salt: int) -> Pairs:
    """All of them, once for each community that holds them, or an even sample of `most`."""
    indptr, members = cover.by_community()
    before = offsets(cover.sizes() * (cover.sizes() - 1) // 2)
    total = int(before[-1])
    places = np.arange(min(total, most))
    if total > most:
        places = np.minimum(
            ((places + uniform(places, salt)) * (total / most)).astype(int), total - 1
        )
    community = np.searchsorted(before, places, side="right") - 1
    u, v = (members[indptr[community] + i] for i in unrank_pairs(places - before[community]))
    shared = shared_counts(cover, u, v)
    return Pairs(u, v, shared, max(total / most, 1) / shared, total > most)


def shared_counts(cover: Cover, u: Array, v: Array) -> Array:
    counts = np.zeros(len(u), np.int64)
    _intersect(cover.indptr, cover.communities, u, v, counts, np.empty(0, np.int32))
    return counts


def shared_communities(cover: Cover, u: Array, v: Array) -> Shared:
    counts = shared_counts(cover, u, v)
    communities = np.empty(counts.sum(), np.int32)
    _intersect(cover.indptr, cover.communities, u, v, counts, communities)
    return Shared(counts.astype(np.int32), communities)


@kernel
def _intersect(
    indptr: Array, communities: Array, u: Array, v: Array, counts: Array, out: Array
) -> None:
    """Count each pair's common communities, and list them in `out` unless that is empty."""
    made = 0
    for pair in range(len(u)):
        i, j, counts[pair] = indptr[u[pair]], indptr[v[pair]], 0
        while i < indptr[u[pair] + 1] and j < indptr[v[pair] + 1]:
            a, b = communities[i], communities[j]
            if a == b:
                counts[pair] += 1
                if len(out):
                    out[made] = a
                    made += 1
            i += a <= b
            j += b <= a


def by_shared(pairs: Pairs, nodes: int, length: int = 1) -> Array:
    """The number of node pairs that share 0, 1, 2, ... communities."""
    counts = np.bincount(pairs.shared, pairs.weight, length).astype(np.float64)
    counts[0] = max(nodes * (nodes - 1) / 2 - counts.sum(), 0)
    return counts


def omega(found: Cover, truth: Cover, of_found: Pairs, of_truth: Pairs) -> float:
    """Collins and Dent (1988): pairs that share equally many communities in both, beyond chance."""
    nodes = len(found.indptr) - 1
    total = nodes * (nodes - 1) / 2
    in_truth = shared_counts(truth, of_found.u, of_found.v)
    in_found = shared_counts(found, of_truth.u, of_truth.v)
    differing = (
        of_found.weight[of_found.shared != in_truth].sum() + of_truth.weight[in_found == 0].sum()
    )
    length = max(of_found.shared.max(initial=0), of_truth.shared.max(initial=0)) + 1
    chance = by_shared(of_found, nodes, length) @ by_shared(of_truth, nodes, length) / total**2
    return float(1 - differing / total / (1 - chance)) if chance < 1 - 1e-15 else 1.0
