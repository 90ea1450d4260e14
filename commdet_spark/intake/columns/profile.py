"""A small summary of a table's values that is the same for any order and any split of its rows.

Each column keeps the distinct values of least hash. All columns use one hash, so those samples
also tell how far two columns overlap (Beyer and others, "On synopses for distinct-value
estimation under multiset operations", 2007).
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array, distinct, run_starts
from commdet_spark.intake.columns.names import twin_pairs
from commdet_spark.intake.ids import hashes_of, whole_numbers

KEPT_VALUES = 1024
# Up to this many values make a category.
FEW = 12
# In `Profile.tagged`, this many low bits stand for the category.
TAG_BITS = np.uint64(16)
# Up to this many rows are kept as they are, since a small table needs every bit of evidence.
_KEPT_ROWS = 4096
_EMPTY = np.uint64(2**64 - 1)


class Sample(NamedTuple):
    filled: int  # rows that have a value
    hashes: Array  # ascending
    counts: Array
    values: Array  # as text


class Profile(NamedTuple):
    rows: int
    columns: dict[int, Sample]  # by position in the table
    equal: dict[tuple[int, int], int]  # rows in which two columns have the same value
    cells: dict[int, Array] | None  # the hashes of all rows of a small table
    above: dict[tuple[int, int], int]  # rows in which the first has the greater integer
    # For two pairs of twins, as (id_l, id_r) and the categories (table_l, table_r): the least
    # hashes of the ids on both sides, each with the category that stands beside it.
    tagged: dict[tuple[int, int, int, int], Array]

    def merged(self, other: Profile) -> Profile:
        if not self.rows or not other.rows:
            return self if self.rows else other
        rows, cells = self.rows + other.rows, None
        if self.cells is not None and other.cells is not None and rows <= _KEPT_ROWS:
            cells = {at: np.append(own, other.cells[at]) for at, own in self.cells.items()}
        columns = {at: _merged(own, other.columns[at]) for at, own in self.columns.items()}
        equal = {pair: own + other.equal[pair] for pair, own in self.equal.items()}
        above = {pair: own + other.above[pair] for pair, own in self.above.items()}
        both = self.tagged.keys() & other.tagged.keys()
        tagged = {
            k: distinct(np.append(self.tagged[k], other.tagged[k]))[:KEPT_VALUES] for k in both
        }
        return Profile(rows, columns, equal, cells, above, tagged)


def profile_of(columns: Mapping[int, pa.Array], names: Sequence[str]) -> Profile:
    """The columns hold integers, floats, decimals or text. Null and "" are no value."""
    values = {at: _comparable(column) for at, column in sorted(columns.items())}
    hashes, samples = {}, {}
    for at, column in values.items():
        hashes[at] = hashes_of(column)
        if column.null_count:
            hashes[at][np.asarray(column.is_null())] = _EMPTY
        samples[at] = _sample(column, hashes[at])
    equal, above = {}, {}
    for a, b in itertools.combinations(hashes, 2):
        same = hashes[a] == hashes[b]
        equal[a, b] = int(
            np.count_nonzero(same & (hashes[a] != _EMPTY) if values[a].null_count else same)
        )
        whole = all(pa.types.is_integer(values[at].type) for at in (a, b))
        above[a, b] = pc.greater(values[a], values[b]).true_count if whole else 0
    tagged = {
        (a, b, c, d): _tagged(
            [(samples[a], hashes[a], hashes[c]), (samples[b], hashes[b], hashes[d])]
        )
        for (a, b), (c, d) in itertools.permutations(
            twin_pairs({at: names[at] for at in values}), 2
        )
        if max(len(samples[at].hashes) for at in (c, d)) <= FEW
    }
    rows = len(next(iter(values.values()), ()))
    return Profile(rows, samples, equal, hashes if rows <= _KEPT_ROWS else None, above, tagged)


def _tagged(sides: list[tuple[Sample, Array, Array]]) -> Array:
    """Each side has the sample and the hashes of its ids, and the hashes of its categories."""
    found = []
    for sample, ids, tags in sides:
        rows = ids <= sample.hashes.max(initial=0)
        found.append(ids[rows] >> TAG_BITS << TAG_BITS | tags[rows] >> np.uint64(64) - TAG_BITS)
    return distinct(np.concatenate(found))[:KEPT_VALUES]


def _comparable(column: pa.Array) -> pa.Array:
    """Integers or text, in which 7, 7.0, "7" and "007" are spelled alike."""
    column = whole_numbers(column)
    if pa.types.is_integer(column.type) and column.type != pa.uint64():
        return column
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    column = column.cast(pa.large_string())
    if pc.any(pc.starts_with(column, "0")).as_py() or _has_points(column):
        column = pc.replace_substring_regex(column, r"^(-?)0*([0-9]+)(\.0+)?$", r"\1\2")
    empty = pc.equal(pc.binary_length(column), 0)
    return pc.if_else(empty, None, column) if pc.any(empty).as_py() else column


def _has_points(texts: pa.Array) -> bool:
    characters = texts.buffers()[2]
    pointed = characters is not None and (np.frombuffer(characters, np.uint8) == ord(".")).any()
    return bool(pointed) and b".0" in characters.to_pybytes()


def _sample(column: pa.Array, hashes: Array) -> Sample:
    # Sorting only the low hashes is enough, if enough of them differ.
    share = 8 * KEPT_VALUES / max(len(hashes), 1)
    while True:
        low = hashes[hashes < np.uint64(share * 2.0**64)] if share < 0.5 else hashes.copy()
        low.sort()
        low = low[: np.searchsorted(low, _EMPTY)]
        starts = run_starts(low)
        if len(starts) >= KEPT_VALUES or share >= 0.5:
            break
        share *= 2 * KEPT_VALUES / max(len(starts), 1)
    kept, counts = low[starts[:KEPT_VALUES]], np.diff(starts, append=len(low))[:KEPT_VALUES]
    values = column.take(_rows_with(hashes, kept)).cast(pa.large_string()).to_pylist()
    return Sample(len(column) - column.null_count, kept, counts, np.array(values, object))


def _rows_with(hashes: Array, wanted: Array) -> Array:
    """A row for each of the wanted hashes, which are the least. Most turn up early."""
    rows, start, step = np.full(len(wanted), -1), 0, _KEPT_ROWS
    while (rows < 0).any():
        near = start + np.flatnonzero(hashes[start : start + step] <= wanted[-1])
        rows[np.searchsorted(wanted, hashes[near])] = near
        start, step = start + step, 2 * step
    return rows


def _merged(a: Sample, b: Sample) -> Sample:
    hashes, firsts, places = np.unique(np.append(a.hashes, b.hashes), True, True)
    counts = np.bincount(places, np.append(a.counts, b.counts), len(hashes)).astype(np.int64)
    values = np.append(a.values, b.values)[firsts]
    return Sample(a.filled + b.filled, *(kept[:KEPT_VALUES] for kept in (hashes, counts, values)))
