"""Merging two communities of the search, which single nodes' moves would take very long to do.

Communities that share many members are paired. One pass over the edges finds what each pair's
merge would change, and those that shorten the description are made.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, pack_pairs, spans, sum_by_key, unpack_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.core.jit import kernel
from commdet_spark.graph.block import Block
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.search.prior import naming

# A node in more communities than this says little about which of them are one, and costs much.
_MOST_TELLING = 8
# One sample's memberships are longer to name than the doubt between two communities warrants.
_NAMING_SHARE = 0.25


class Pairing(NamedTuple):
    partner: Array  # by community: the other of its pair, or itself
    shared: Array  # by community: about how many members the two share

    @classmethod
    def none(cls, k: int) -> Pairing:
        return cls(np.arange(k, dtype=np.int32), np.zeros(k))


def shared_members(lengths: Array, columns: Array) -> tuple[Array, Array]:
    """The packed pairs of columns that these rows hold together, and how many rows do."""
    after = np.repeat(np.cumsum(lengths), lengths) - np.arange(len(columns)) - 1
    after[np.repeat(lengths > _MOST_TELLING, lengths)] = 0
    a, b = np.repeat(columns, after), columns[spans(np.arange(len(columns)) + 1, after)]
    return np.unique(pack_pairs(np.minimum(a, b), np.maximum(a, b)), return_counts=True)


def paired(counts: list[tuple[Array, Array]], sizes: Array, salt: int) -> Pairing:
    """Pair the communities that are each other's most alike. Noise lets others have a turn."""
    keys, shared = sum_by_key(*(np.concatenate(parts) for parts in zip(*counts, strict=True)))
    a, b = unpack_pairs(keys)
    alike = shared / np.sqrt(sizes[a] * sizes[b]) * (1 + uniform(keys, salt))
    best = np.zeros(len(sizes))
    np.maximum.at(best, a, alike)
    np.maximum.at(best, b, alike)
    mutual = (alike == best[a]) & (alike == best[b])
    a, b, pairing = a[mutual], b[mutual], Pairing.none(len(sizes))
    pairing.partner[a], pairing.partner[b] = b, a
    pairing.shared[a] = pairing.shared[b] = shared[mutual]
    return pairing


@kernel
def merge_gains(
    block: Block,
    sample: Factors,
    sums: Array,
    partner: Array,
    degree: Array,
    stray: Array,
    stray_factors: Array,
    sides: int,
) -> Array:
    """The change in the log-probability of the block's edges, at each pair's lower column.

    `stray` has, for each of the block's rows, the rate of stray edges to a node of degree 1. `sums`
    are those of one side.
    """
    own = 2.0 - sides  # whether the node is part of the sum that its edges go to
    indptr, columns, values, k = sample
    gains, mine, theirs = np.zeros(k), np.zeros(k), np.zeros(k)
    for row, u in enumerate(block.nodes):
        for i in range(indptr[u], indptr[u + 1]):
            mine[columns[i]] = values[i]
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            v = block.indices[entry]
            if v > u:
                break
            rate = stray[row] * degree[v]
            if len(block.weights):
                rate *= stray_factors[int(block.weights[entry])]
            for i in range(indptr[v], indptr[v + 1]):
                c = columns[i]
                theirs[c] = values[i]
                rate += mine[c] * values[i] / max(sums[c] - own * mine[c], values[i])
            for i in range(indptr[v], indptr[v + 1]):
                c, d = columns[i], partner[columns[i]]
                both, others = mine[c] + mine[d], theirs[c] + theirs[d]
                if c != d and both > 0 and theirs[c] > 0:
                    change = both * others / max(sums[c] + sums[d] - own * both, others)
                    for e in (c, d):
                        if theirs[e] > 0:
                            change -= mine[e] * theirs[e] / max(sums[e] - own * mine[e], theirs[e])
                    gains[min(c, d)] += math.log1p(change / rate)
                    theirs[d] = 0.0
                theirs[c] = 0.0
        for i in range(indptr[u], indptr[u + 1]):
            mine[columns[i]] = 0.0
    return gains


def merge_targets(pairing: Pairing, gains: Array, sizes: Array) -> Array:
    """For each community, the one that it becomes: itself, or the lower of a pair that gains."""
    partner, own, total = pairing.partner, np.arange(len(sizes)), sizes.sum()
    joint = np.maximum(sizes + sizes[partner] - pairing.shared, np.maximum(sizes, sizes[partner]))
    apart = naming(sizes, total) + naming(sizes[partner], total)
    gains = gains[partner] + _NAMING_SHARE * (naming(joint, total) - apart)
    return np.where((partner < own) & (gains > 0), partner, own)
