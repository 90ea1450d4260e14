"""Union-find over an array of parents, for connected components and spanning forests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.graph.rows import ENTRIES_AHEAD


class Pairs(NamedTuple):
    first: Array  # int32
    second: Array

    def take(self, chosen: Array) -> Pairs:
        return Pairs(self.first[chosen], self.second[chosen])

    def joined(self, other: Pairs) -> Pairs:
        return Pairs(np.append(self.first, other.first), np.append(self.second, other.second))


def spanning(parent: Array, pairs: Pairs) -> Pairs:
    """Unite the pairs. Returns those that joined two trees, which connect just the same nodes."""
    needed = np.empty(len(pairs.first), np.bool_)
    _unite_pairs(parent, pairs, needed)
    return pairs.take(needed)


def roots_of(parent: Array, pairs: Pairs) -> Array:
    """Unite the pairs. Returns `parent`, in which each node then points at its root."""
    spanning(parent, pairs)
    _flatten(parent)
    return parent


@inlined_kernel
def root(parent: Array, u: int) -> int:
    """The root of u's tree. Halves the path on the way."""
    while parent[u] != u:
        parent[u] = parent[parent[u]]
        u = parent[u]
    return u


@inner_kernel
def _unite_pairs(parent: Array, pairs: Pairs, needed: Array) -> None:
    first, second = pairs
    for i in range(len(first)):
        if i + ENTRIES_AHEAD < len(first):
            prefetch(parent, first[i + ENTRIES_AHEAD])
            prefetch(parent, second[i + ENTRIES_AHEAD])
            prefetch(parent, parent[first[i + ENTRIES_AHEAD // 2]])
            prefetch(parent, parent[second[i + ENTRIES_AHEAD // 2]])
        a, b = root(parent, first[i]), root(parent, second[i])
        # Under the lower root, so that a parent is never above its child.
        parent[max(a, b)], needed[i] = min(a, b), a != b


@inner_kernel
def _flatten(parent: Array) -> None:
    for u in range(len(parent)):
        parent[u] = parent[parent[u]]
