"""From F to communities: which entries make a member, and which columns are reported."""

from __future__ import annotations

import math

import numpy as np

from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.runtime.arrays import Array
from commdet_spark.runtime.hashing import hashed

# The adaptive rule. No one number suits both cliques and large sparse communities, so a node is a
# member for any of three reasons.
_MAIN_SHARE = 0.5  # the community accounts for this much of the node's expected edges
_TYPICAL_SHARE = 0.5  # the node has this much of a typical member's strength
_STRONG = 0.4  # two such nodes link with probability 0.15


def member_entries(factors: Factors, threshold: float | str, edges: int) -> Array:
    """For each entry of F, whether it makes its node a member."""
    values, nodes = factors.values.astype(np.float64), len(factors.indptr) - 1
    if threshold == "density":
        # In a complete graph the formula has no finite value.
        density = min(2 * edges / (nodes * (nodes - 1)), 1 - 1 / nodes)
        return values >= math.sqrt(-math.log1p(-density))
    if not isinstance(threshold, str):
        return values >= threshold
    rows, sums = factors.rows(), factors.sums()[factors.columns]
    expected = values * (sums - values)
    main = (expected > 0) & (expected >= _MAIN_SHARE * np.bincount(rows, expected)[rows])
    typical = np.bincount(factors.columns, values * values)[factors.columns] / sums
    return np.asarray(main | (values >= _TYPICAL_SHARE * typical) | (values >= _STRONG))


def reported_columns(factors: Factors, member: Array, min_size: int) -> Array:
    """The columns with enough members, largest first. Of those with equal members, the first."""
    columns = factors.columns[member]
    sizes = np.bincount(columns, minlength=factors.k)
    digests = np.zeros((factors.k, 2), np.uint64)
    for i in range(2):
        np.add.at(digests[:, i], columns, hashed(factors.rows()[member], i + 1))
    firsts = np.sort(np.unique(digests, axis=0, return_index=True)[1])
    firsts = firsts[sizes[firsts] >= min_size]
    return np.asarray(firsts[np.argsort(-sizes[firsts], kind="stable")])
