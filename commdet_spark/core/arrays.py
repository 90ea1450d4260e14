"""Array types, and the NumPy idioms that several layers share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def offsets(counts: Array) -> Array:
    """The CSR row pointer of rows with these lengths."""
    indptr = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=indptr[1:])
    return indptr


def run_starts(ordered: Array) -> Array:
    """Where each run of equal values begins."""
    first = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return np.flatnonzero(first)


def ranks_in_runs(ordered: Array) -> Array:
    """Each value's place among its equals, from 0."""
    starts = run_starts(ordered)
    firsts: Array = np.repeat(starts, np.diff(starts, append=len(ordered)))
    return np.asarray(np.arange(len(ordered)) - firsts)


def distinct(values: Array) -> Array:
    """The sorted distinct values. Sorting is several times faster than `np.unique`'s hashing."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def stable_order(keys: Array) -> Array:
    """A stable argsort (int32) of non-negative int32 keys, ten times as quick as NumPy's."""
    packed = pack_pairs(keys, np.arange(len(keys), dtype=np.int32))
    packed.sort()
    return packed.astype(np.int32)


def inverse(order: Array) -> Array:
    """Where each number stands in a permutation (int32)."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def spans(starts: Array, lengths: Array) -> Array:
    """The ranges `[start, start + length)` laid end to end."""
    indptr = offsets(lengths)
    positions: Array = np.repeat(starts - indptr[:-1], lengths) + np.arange(indptr[-1])
    return positions


def chosen_rows(indptr: Array, rows: Array) -> tuple[Array, Array]:
    """The CSR pointer of these rows alone, and where their entries stand now."""
    starts = indptr.take(rows)
    lengths = indptr[1:].take(rows) - starts
    return offsets(lengths), spans(starts, lengths)


def by_part(parts: Array) -> Iterator[tuple[int, Array]]:
    """Each partition number that occurs, with its positions in ascending order."""
    bounds = offsets(np.bincount(parts))
    # A stable sort of short keys is a radix sort, with a pass for each byte.
    order = np.argsort(parts.astype(np.uint8 if len(bounds) <= 257 else np.uint16), kind="stable")
    for part in np.flatnonzero(np.diff(bounds)):
        yield int(part), order[bounds[part] : bounds[part + 1]]


def pack_pairs(first: Array, second: Array) -> Array:
    """One sortable int64 key for each pair of non-negative int32 values."""
    keys: Array = first.astype(np.int64)
    keys <<= 32
    keys |= second
    return keys


def unpack_pairs(keys: Array) -> tuple[Array, Array]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def sum_by_key(keys: Array, values: Array) -> tuple[Array, Array]:
    """The distinct keys and the sum for each, the same to the last bit in any input order."""
    if len(keys) == 0:
        return keys, values
    order = np.argsort(keys)
    keys, values = keys.take(order), values.take(order)
    starts = run_starts(keys)
    if len(starts) == len(keys):
        return keys, values
    lengths = np.diff(starts, append=len(keys))
    if lengths.max() > 2 and not _adds_exactly(values):
        # Float addition is not associative, so runs of three or more get a fixed order.
        long = spans(starts[lengths > 2], lengths[lengths > 2])
        values[long] = values[long][np.lexsort((values[long], keys[long]))]
    return keys[starts], np.add.reduceat(values, starts)


def _adds_exactly(values: Array) -> bool:
    return bool(np.abs(values).sum() < 2**53 and (values == np.rint(values)).all())


def shortest(values: Array) -> Array:
    """Numbers in the smallest type that holds them exactly, which makes them quicker to send."""
    if len(values) == 0 or not -(2**31) < values.min() <= values.max() < 2**31:
        return values
    whole = values.astype(np.min_scalar_type(-int(np.abs(values).max()) - 1))
    return whole if np.array_equal(whole, values) else values


def unrank_pairs(ranks: Array) -> tuple[Array, Array]:
    """The pairs i < j at these places of the list (0, 1), (0, 2), (1, 2), (0, 3), ..."""
    j = ((1 + np.sqrt(1 + 8.0 * ranks)) / 2).astype(np.int64)
    # The square root can be one off for large ranks.
    j -= j * (j - 1) // 2 > ranks
    j += j * (j + 1) // 2 <= ranks
    return ranks - j * (j - 1) // 2, j
