"""The nodes' ids in sorted ranges, with further columns, and joining other rows to them by number.

This is how results get users' ids where the ids are too many for the driver.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, by_part
from commdet_spark.engines.shards import Shards, as_they_are
from commdet_spark.graph.vectors.vector import Axis, Vector, each, in_pieces, together

# Makes the rows of some nodes from their ids and their entries of some vectors.
TableMaker = Callable[[pa.Array, list[Array]], Iterator[pa.Table]]


class IdRange(NamedTuple):
    """The rows of the nodes numbered from `first` on. The column `node` has their ids."""

    part: int
    first: int
    columns: pa.Table

    def labelled(self, table: pa.Table) -> pa.Table:
        """A table with the same rows, and the labels last if there are any."""
        names = self.columns.column_names
        return table.append_column("label", self.columns["label"]) if "label" in names else table

    def rows_for(self, table: pa.Table, column: str) -> Array:
        """Where the nodes whose numbers are in that column stand here."""
        return np.asarray(table[column].to_numpy() - self.first)


def ids_of(id_range: IdRange, state: object = None) -> pa.Array:
    return id_range.columns["node"].combine_chunks()


class NodeTable(NamedTuple):
    ranges: Shards[IdRange]
    firsts: Array  # of each partition, and then the node count

    @property
    def nodes(self) -> int:
        return int(self.firsts[-1])

    def with_rows(self, tables: Shards[pa.Table], column: str) -> Shards[tuple[IdRange, pa.Table]]:
        """Each range with the rows that have one of its numbers in `column`, if there are any."""
        letters: Shards[Any] = tables
        state = self.firsts, column
        met = letters.union(self.ranges).exchange(_send, _meet, len(self.firsts) - 1, state)
        return met.flatten()

    def with_vectors(
        self, vectors: Sequence[Vector], axis: Axis
    ) -> Shards[tuple[IdRange, list[Array]]]:
        """Each range that has nodes, with their entries of the vectors."""
        send = functools.partial(_send_slices, self.firsts, axis.step)
        slices = in_pieces(each(together, *vectors)).exchange(
            send, as_they_are, len(self.firsts) - 1
        )
        return self.ranges.zip(slices).flat_map(_side_by_side)


def _send_slices(firsts: Array, step: int, item: tuple[int, Any], state: None) -> Iterator[Any]:
    piece, vectors = item
    bounds = np.clip(firsts - piece * step, 0, len(vectors[0]))
    for part in np.flatnonzero(np.diff(bounds)):
        yield part, [values[bounds[part] : bounds[part + 1]] for values in vectors]


def _side_by_side(item: tuple[int, IdRange, list[Any]], state: None) -> Iterator[Any]:
    _, id_range, slices = item
    if slices:
        yield id_range, list(map(np.concatenate, zip(*slices, strict=True)))


def _send(letter: pa.Table | IdRange, state: tuple[Array, str]) -> Iterator[tuple[int, Any]]:
    firsts, column = state
    if isinstance(letter, IdRange):
        yield letter.part, letter
        return
    for part, rows in by_part(np.searchsorted(firsts, letter[column].to_numpy(), "right") - 1):
        yield part, letter.take(rows)


def _meet(part: int, letters: list[Any], state: object) -> list[tuple[IdRange, pa.Table]]:
    tables = letters[:-1]  # the range was sent last
    return [(letters[-1], pa.concat_tables(tables).combine_chunks())] if tables else []
