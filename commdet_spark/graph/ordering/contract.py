"""Ranking nodes by (degree, number) inside tasks, and naming them from one task to the next.

Kernels need ranks that index arrays. Where the driver holds the degrees, all tasks share one
ranking. Otherwise a node travels under its key, (degree, number) packed, and each task ranks the
keys that it sees.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, pack_pairs, unpack_pairs
from commdet_spark.engines.shards import Shards
from commdet_spark.engines.tables import Table
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import Owners


class Counts(NamedTuple):
    """Something that one task has counted, for some nodes."""

    names: Array | None  # or None for every rank
    values: Array


class Ranks(NamedTuple):
    """The ranks that one task uses. The hubs have the highest."""

    total: int
    keys: Array | None = None  # by rank, unless ranks are the same in all tasks

    def names(self, ranks: Array) -> Array:
        """What other tasks know these nodes by."""
        return ranks if self.keys is None else self.keys[ranks]

    def counts(self, values: Array, own: Array, short: bool) -> Counts:
        """From values by rank. They cover the task's `own` nodes, and if `short` no other zeros."""
        if self.keys is None and not short:
            return Counts(None, values)
        told = values > 0
        told[own] = True
        return Counts(self.names(np.flatnonzero(told)), values[told])

    def pairs(self, ranks: Array) -> tuple[Array, Array | slice]:
        """Packed pairs of ranks as `DegreeOrder.edges` takes them, sorted, and that order."""
        if self.keys is None:
            return ranks, slice(None)
        pairs = pack_pairs(*(self.keys[end].astype(np.int32) for end in unpack_pairs(ranks)))
        order = np.argsort(pairs)
        return pairs[order], order


class RankedBlock(NamedTuple):
    block: Block
    rank: Array  # by the block's node numbers
    owner: Array  # by rank: the node's partition
    first_hub: int  # the lowest rank with a degree above the threshold
    ranks: Ranks


class DegreeOrder(ABC):
    """Both kinds give the same answers. See `Graph.degree_order`."""

    hubs: Array  # the nodes with a degree above the threshold, in order
    blocks: Shards[RankedBlock]
    # For a task: ranks in place of the names in these arrays, which other tasks have sent.
    rerank: Callable[[list[Array]], tuple[list[Array], Ranks]]
    pair_owners: Owners  # the partition of a pair's first node

    @abstractmethod
    def add(self, counts: Shards[Counts]) -> None:
        """Add these to the nodes' totals."""

    @abstractmethod
    def nodes(self, name: str) -> Table:
        """(node, degree, `name`), with the totals. Where the ids have labels, those follow."""

    @abstractmethod
    def edges(self, tables: Shards[pa.Table]) -> Shards[pa.Table]:
        """After `nodes`: for a column `pair`, the ids `src` < `dst`, and `degrees` added up."""
