"""Renaming the labels of a partition of the nodes."""

from __future__ import annotations

from typing import cast

import numpy as np

from commdet_spark.core.arrays import Array, inverse, pack_pairs, stable_order
from commdet_spark.graph.vectors.lookups import assigned, first_alike, sums_before, take, tally
from commdet_spark.graph.vectors.vector import ShardedVector, V, Vector, each, stored


def by_lowest_node(labels: V) -> V:
    """Each community named after its lowest node."""
    if isinstance(labels, ShardedVector):
        return cast(V, first_alike(labels))
    lowest = np.full(int(labels.max()) + 1, len(labels), np.int32)
    np.minimum.at(lowest, labels, np.arange(len(labels), dtype=np.int32))
    return cast(V, lowest.take(labels))


def compact(labels: V) -> V:
    """Communities numbered from 0, in the order of their labels."""
    used = tally(labels, True, int(labels.max()) + 1, assigned)
    if isinstance(used, ShardedVector):
        return cast(V, take(sums_before(used).astype(np.int32), labels))
    return cast(V, take(np.cumsum(used, dtype=np.int32) - 1, labels))


def size_ranks(sizes: Vector) -> Vector:
    """Each one's place, largest first, and in their present order among equals."""
    shortfall = (sizes.max() - sizes).astype(np.int32)
    if isinstance(shortfall, ShardedVector):
        return stored(sums_before(each(np.ones_like, shortfall), shortfall).astype(np.int32))
    return inverse(stable_order(shortfall))


def by_size(labels: Array, sizes: Array | None = None) -> Array:
    """Communities numbered from 0, largest first, and by lowest node among equals."""
    labels = compact(by_lowest_node(labels))
    return np.take(size_ranks(np.bincount(labels, sizes)), labels)


def common_refinement(first: V, second: V) -> V:
    """Nodes stay together only where they are together in both, and go by the lowest of them."""
    if isinstance(first, ShardedVector):
        return cast(V, first_alike(each(pack_pairs, first, second)))
    # Quick if `first` nearly nests.
    lowest, other = np.asarray(by_lowest_node(first)), np.asarray(second)
    strays = np.flatnonzero(other != other[lowest])
    pairs = pack_pairs(lowest[strays], other[strays])
    _, firsts, which = np.unique(pairs, return_index=True, return_inverse=True)
    lowest[strays] = strays[firsts][which]
    return cast(V, lowest)
