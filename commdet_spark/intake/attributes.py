"""The nodes' attributes for CESNA: a user's (node, attribute) rows, matched to the graph."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import (
    Array,
    chosen_rows,
    distinct,
    offsets,
    pack_pairs,
    unpack_pairs,
)
from commdet_spark.core.errors import InputError
from commdet_spark.core.hashing import hashed
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.intake.ids import as_ids, distinct_ids, numbers_of, sorted_ids

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Fewer nodes cannot show that an attribute belongs to a community.
LEAST_NODES = 3


class AttributeRows(NamedTuple):
    """The attributes that each node has, ascending. Of a node that is not `known`, nothing is."""

    indptr: Array
    attributes: Array
    known: Array

    def of_nodes(self, nodes: Array) -> AttributeRows:
        indptr, entries = chosen_rows(self.indptr, nodes)
        return AttributeRows(indptr, self.attributes.take(entries), self.known.take(nodes))


@dataclass(frozen=True)
class Attributes:
    """Attribute k is called `names[k]`. They are numbered in the order of their names."""

    rows: AttributeRows
    names: pa.Array

    @functools.cached_property
    def known(self) -> int:
        return int(np.count_nonzero(self.rows.known))

    @functools.cached_property
    def rates(self) -> Array:
        """The share of the known nodes that has each. It is never 0 or 1."""
        return np.bincount(self.rows.attributes, minlength=len(self.names)) / self.known

    @functools.cached_property
    def matrix(self) -> csr_array:
        from scipy.sparse import csr_array

        indptr, attributes, known = self.rows
        ones = np.ones(len(attributes), np.float32)
        return csr_array((ones, attributes, indptr), (len(known), len(self.names)))

    def digest(self) -> int:
        indptr, attributes, known = self.rows
        pairs = pack_pairs(np.repeat(np.arange(len(known)), np.diff(indptr)), attributes)
        return int(hashed(pairs, 0).sum() ^ hashed(np.flatnonzero(known), 1).sum())


def match_attributes(ids: pa.Array, table: pa.Table, what: str, run: Run) -> Attributes:
    """From (node, attribute). A row without an attribute says only that its node is known."""
    nodes = numbers_of(ids, table["node"])
    if not (nodes >= 0).any():
        raise InputError(f"{what}: none of its nodes is in the graph. Check their ids.")
    if absent := len(distinct_ids(as_ids(table["node"].filter(pa.array(nodes < 0))))):
        run.notice(f"{what}: the graph lacks {absent:,} of its nodes. They are left out.")
    known = np.bincount(nodes[nodes >= 0], minlength=len(ids)) > 0
    if not known.all():
        unknown = counted(int(np.count_nonzero(~known)), "node")
        run.notice(f"{what} has no row for {unknown}, whose attributes count as unknown.")

    held = (nodes >= 0) & np.asarray(table["attribute"].is_valid())
    given = as_ids(table["attribute"].filter(pa.array(held)))
    names = sorted_ids(distinct_ids(given))
    if alike := _alike(names):
        run.notice(f"{what}: {alike[0]!r} and {alike[1]!r} look alike, but are two attributes.")
    nodes, attributes = unpack_pairs(distinct(pack_pairs(nodes[held], numbers_of(names, given))))
    counts = np.bincount(attributes, minlength=len(names))
    useful = (counts >= LEAST_NODES) & (counts < np.count_nonzero(known))
    if not useful.any():
        raise InputError(
            f"{what} has no attribute that at least {LEAST_NODES} nodes have and another lacks. "
            "A node that has none needs a row too, with an empty attribute."
        )
    kept, numbers = useful[attributes], np.cumsum(useful, dtype=np.int32) - 1
    indptr = offsets(np.bincount(nodes[kept], minlength=len(ids)))
    rows = AttributeRows(indptr, numbers[attributes[kept]], known)
    return Attributes(rows, names.filter(pa.array(useful)))


def _alike(names: pa.Array) -> list[str]:
    """Two that differ only in letter case or in how they are encoded, if there are any."""
    if pa.types.is_integer(names.type):
        return []
    plain = pc.dictionary_encode(pc.utf8_lower(pc.utf8_normalize(names, "NFKD")))
    codes = np.asarray(plain.indices)
    if len(plain.dictionary) == len(names):
        return []
    return list(names.filter(pa.array(codes == np.bincount(codes).argmax()))[:2].to_pylist())
