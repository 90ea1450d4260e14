"""How much a column looks like ids, and two columns like the ends of edges.

Ends share their values, and a graph seldom links a node to itself or repeats a pair. Columns that
overlap by accident, as small numbers do, have both at the rate of chance.
"""

from __future__ import annotations

import enum
import math
import re
from dataclasses import dataclass

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.intake.columns import names
from commdet_spark.intake.columns.profile import KEPT_VALUES, Profile, Sample

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_TIME = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)([T ]\d\d?:\d\d.*)?"
    r"|\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?"
)
_NO_VALUE = ("", "na", "nan", "null", "none", "n/a", "\\n")
# Seconds since 1970, from 1989 to 2039. Finer units are a power of a thousand larger.
_EPOCH = 6e8, 2.2e9
# Shared values from which an overlap is more than that of two categories.
_MANY = 30
# The logarithm of the odds against chance, from which we believe in a graph.
_CONVINCING = 5


class Kind(enum.Enum):
    IDS = enum.auto()
    FRACTIONS = enum.auto()
    TIMES = enum.auto()
    EMPTY = enum.auto()
    OTHER = enum.auto()  # true and false, or a type that cannot be an id


class Grade(enum.IntEnum):
    """How strongly the values speak for a pair of columns as the ends."""

    NONE = 0
    WEAK = 1  # some overlap, or names that go together
    FAIR = 2  # much overlap, which could be chance
    STRONG = 3


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    distinct: float = 0
    key: bool = False  # no value occurs twice
    largest: float | None = None  # in size, where all values are numbers
    counter: bool = False  # a key that counts up without many gaps
    epoch: bool = False  # could be times, though ids can look the same

    @property
    def measure(self) -> bool:
        """Whether anything short of its kind speaks against ids."""
        return self.epoch or names.is_measure(self.name)


def judge_column(name: str, sample: Sample | None, rows: int) -> Column:
    if sample is None:
        return Column(name, Kind.OTHER)
    texts = [text for text in sample.values if text.casefold() not in _NO_VALUE]
    if not sample.filled:
        return Column(name, Kind.EMPTY)
    distinct = len(sample.hashes) / _share(sample)
    key = rows >= 3 and sample.filled == rows and sample.counts.max() == 1
    if texts and {text.casefold() for text in texts} <= {"true", "false"}:
        return Column(name, Kind.OTHER, distinct)
    if texts and all(_TIME.fullmatch(text) for text in texts):
        return Column(name, Kind.TIMES, distinct)
    if not texts or not all(_NUMBER.fullmatch(text) for text in texts):
        return Column(name, Kind.IDS, distinct, key)
    numbers = np.array([float(text.replace(",", ".")) for text in texts])
    low, high = float(numbers.min()), float(numbers.max())
    kind = Kind.FRACTIONS if np.mean(numbers != np.rint(numbers)) >= 0.2 else Kind.IDS
    counter = key and high - low < 1.2 * rows
    return Column(name, kind, distinct, key, max(-low, high), counter, is_epoch(low, high))


def is_epoch(low: float, high: float) -> bool:
    return any(_EPOCH[0] <= low / unit <= high / unit <= _EPOCH[1] for unit in (1, 1e3, 1e6, 1e9))


@dataclass(frozen=True)
class Pair:
    """The evidence on two columns as the ends, estimated from their samples."""

    ends: tuple[int, int]
    columns: tuple[Column, Column]
    rows: int
    shared: float = 0  # values that both have
    jaccard: float = 0  # their share of the values that either has
    containment: float = 0  # their share of the values of the column with fewer
    loops: int = 0
    repeats: float = 0  # pairs of rows with the same two values; in a large table, at least these
    surprise: float = 0  # log odds that chance would give more loops and repeated pairs
    ordered: bool = (
        False  # the earlier column is the greater in every row, as a tree's children are
    )

    @property
    def ids(self) -> bool:
        return all(column.kind is Kind.IDS for column in self.columns)

    @property
    def keyed(self) -> bool:
        return any(column.key for column in self.columns)

    @property
    def measure(self) -> bool:
        return any(column.measure for column in self.columns)

    @property
    def twins(self) -> bool:
        return names.are_sides(*(column.name for column in self.columns))

    @property
    def size(self) -> float:
        return max(column.distinct for column in self.columns)

    @property
    def rarely_equal(self) -> bool:
        """Whether the two agree as seldom as ends do. Two categories agree far more often."""
        return self.loops == 0 or (self.shared >= _MANY and self.loops <= 0.2 * self.rows)

    @property
    def flaws(self) -> float:
        return self.loops + self.repeats

    @property
    def grade(self) -> Grade:
        if not self.ids or self.loops >= 0.9 * self.rows:
            return Grade.NONE
        if not self.shared:
            return Grade.WEAK if self.twins and not self.measure else Grade.NONE
        if self.twins and not self.measure:
            return Grade.STRONG
        if self.rarely_equal and self.containment >= 0.2 and self.sparse and not self.measure:
            return Grade.STRONG
        if not self.keyed and self.jaccard >= 0.25 and self.surprise >= _CONVINCING:
            return Grade.STRONG
        if self.measure or not self.rarely_equal:
            return Grade.WEAK
        related = any(names.is_relative(column.name) for column in self.columns)
        alike = not self.keyed and self.jaccard >= 0.6 and self.shared >= _MANY
        return Grade.FAIR if alike or (related and self.containment >= 0.5) else Grade.WEAK

    @property
    def sparse(self) -> bool:
        """Whether the values are too far apart to overlap this much by accident."""
        first, second = (column.largest for column in self.columns)
        if first is None or second is None:
            return first is second
        chance = self.size / (max(first, second) + 1)
        return self.containment >= 10 * chance and self.shared >= 3


def judge_pair(ends: tuple[int, int], columns: tuple[Column, Column], profile: Profile) -> Pair:
    if not all(column.distinct for column in columns):
        return Pair(ends, columns, profile.rows)
    a, b = (profile.columns[at] for at in ends)
    share = min(_share(a), _share(b))
    sizes = [int(np.count_nonzero(s.hashes / 2.0**64 <= share)) for s in (a, b)]
    _, in_a, in_b = np.intersect1d(a.hashes, b.hashes, True, True)
    loops, shared, rows = profile.equal[min(ends), max(ends)], len(in_a), profile.rows
    expected = float(a.counts[in_a] @ b.counts[in_b].astype(float)) / rows
    if share < 1 and shared:
        # One frequent value in the sample would count many times over, so all count the same.
        expected = rows * shared * share / (sizes[0] * sizes[1])
    surprise = _surprise(loops, expected)
    if profile.cells is None:
        # A value that occurs more often than the other column has values repeats a pair.
        most = a.counts.max() - columns[1].distinct, b.counts.max() - columns[0].distinct
        repeats = max(*most, 0)
    else:
        first, second = (profile.cells[at] for at in ends)
        repeats = _repeats(first * np.uint64(3) + (second ^ second >> np.uint64(29)))
        chance = _repeats(first) * _repeats(second) / max(rows * (rows - 1) / 2, 1)
        surprise += _surprise(repeats, chance)
    overlap = shared / share, shared / (sum(sizes) - shared), shared / max(min(sizes), 1)
    # A root may be its own parent, or have none.
    ordered = profile.above[min(ends), max(ends)] >= min(a.filled, b.filled) - loops
    return Pair(ends, columns, rows, *overlap, loops, repeats, surprise, ordered)


def _share(sample: Sample) -> float:
    """The part of all hashes that the sample covers."""
    return 1.0 if len(sample.hashes) < KEPT_VALUES else float(sample.hashes[-1] / 2.0**64)


def _repeats(hashes: Array) -> int:
    """Pairs of rows with the same value."""
    counts = np.unique(hashes, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _surprise(count: float, expected: float) -> float:
    """Poisson's log-likelihood ratio, for a count far below what chance gives."""
    if count >= expected / 4:
        return 0.0
    return expected - count - (count * math.log(expected / count) if count else 0)
