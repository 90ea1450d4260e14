"""The sparse affiliation matrix F. Nodes u and v link with probability 1 - exp(-Fu . Fv)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import (
    Array,
    chosen_rows,
    offsets,
    pack_pairs,
    spans,
    sum_by_key,
    unpack_pairs,
)


class NewRows(NamedTuple):
    """Replacements for the rows of `nodes`, whose entries are laid end to end."""

    nodes: Array
    lengths: Array
    columns: Array
    values: Array


class Factors(NamedTuple):
    """A CSR row for each node: int32 `columns` below `k`, and positive float32 `values`."""

    indptr: Array
    columns: Array
    values: Array
    k: int

    @classmethod
    def from_entries(
        cls, rows: Array, columns: Array, values: Array, nodes: int, k: int
    ) -> Factors:
        """From entries in any order. Of a repeated entry, the largest value counts."""
        keys = pack_pairs(rows, columns)
        values = values.astype(np.float32)
        order = np.lexsort((-values, keys))
        order = order[(np.diff(keys[order], prepend=-1) != 0) & (values[order] > 0)]
        indptr = offsets(np.bincount(rows[order], minlength=nodes))
        return cls(indptr, columns[order].astype(np.int32), values[order], k)

    def rows(self) -> Array:
        """The node of each entry."""
        return np.repeat(np.arange(len(self.indptr) - 1, dtype=np.int32), np.diff(self.indptr))

    def keys(self) -> Array:
        """The node and column of each entry, packed into one number."""
        return pack_pairs(self.rows(), self.columns)

    @property
    def nbytes(self) -> int:
        return self.indptr.nbytes + self.columns.nbytes + self.values.nbytes

    def of_nodes(self, nodes: Array) -> Factors:
        indptr, entries = chosen_rows(self.indptr, nodes)
        return Factors(indptr, self.columns.take(entries), self.values.take(entries), self.k)

    def sums(self) -> Array:
        """The sum of each column."""
        return np.bincount(self.columns, self.values, self.k).astype(np.float64)

    def sizes(self) -> Array:
        """The number of entries in each column."""
        return np.bincount(self.columns, minlength=self.k)

    def by_side(self, sides: int) -> Factors:
        """In CoDA, where odd rows are H, with K columns for F and then K for H."""
        if sides == 1:
            return self
        columns = self.columns + (self.rows() & 1) * np.int32(self.k)
        return self._replace(columns=columns, k=2 * self.k)

    def side_sums(self, sides: int) -> Array:
        """The sum of each column, in a row for each side."""
        return self.by_side(sides).sums().reshape(sides, self.k)

    def side_sizes(self, sides: int) -> Array:
        """The number of entries in each column, in a row for each side."""
        return self.by_side(sides).sizes().reshape(sides, self.k)

    def on_both_sides(self) -> tuple[Array, Array]:
        """In CoDA, the places of Fuc and of Huc wherever both are non-zero."""
        keys = pack_pairs(self.rows() >> 1, self.columns)
        order = np.argsort(keys, kind="stable")
        at = np.flatnonzero(np.diff(keys[order]) == 0)
        return order[at], order[at + 1]

    def pair_mass(self, sides: int = 1) -> float:
        """The sum of Fu . Fv over all unordered pairs, or of Fu . Hv over all ordered ones."""
        if sides == 2:
            sent, received = (self.values[at].astype(np.float64) for at in self.on_both_sides())
            return float(self.side_sums(2).prod(axis=0).sum() - (sent * received).sum())
        squares = np.square(self.values, dtype=np.float64).sum()
        return float(np.square(self.sums()).sum() - squares) / 2

    def merged(self, targets: Array) -> Factors:
        """A copy in which each column is added to its target, or dropped where that is -1."""
        columns = targets[self.columns]
        if np.array_equal(columns, self.columns):
            return self
        keys = pack_pairs(self.rows(), columns)[columns >= 0]
        keys, values = sum_by_key(keys, self.values[columns >= 0])
        rows, columns = unpack_pairs(keys)
        indptr = offsets(np.bincount(rows, minlength=len(self.indptr) - 1))
        return Factors(indptr, columns, values, self.k)

    def with_rows(self, parts: list[NewRows]) -> Factors:
        """A copy in which these nodes have new rows."""
        nodes, lengths, columns, values = map(np.concatenate, zip(*parts, strict=True))
        starts, all_lengths = self.indptr[:-1].copy(), np.diff(self.indptr)
        starts[nodes] = len(self.columns) + offsets(lengths)[:-1]
        all_lengths[nodes] = lengths
        entries = spans(starts, all_lengths)
        columns = np.concatenate([self.columns, columns])[entries]
        values = np.concatenate([self.values, values])[entries]
        return Factors(offsets(all_lengths), columns, values, self.k)
