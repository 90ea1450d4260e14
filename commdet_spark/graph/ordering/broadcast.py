"""The order by degree where the driver holds the degrees: it ranks all nodes once."""

from __future__ import annotations

import functools

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, inverse, stable_order, unpack_pairs
from commdet_spark.engines.shards import Shards
from commdet_spark.engines.tables import Table
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.ordering.contract import Counts, DegreeOrder, RankedBlock, Ranks


class BroadcastOrder(DegreeOrder):
    def __init__(
        self, blocks: Shards[Block], owners: Owners, ids: pa.Array, degree: Array, threshold: int
    ) -> None:
        self._ids, self._degree, self.by_rank = ids, degree, stable_order(degree)
        self._rank, self._totals = inverse(self.by_rank), np.zeros(len(degree), np.int64)
        first_hub, owner = int(np.count_nonzero(degree <= threshold)), owners.of(self.by_rank)
        self.hubs, self.pair_owners = self.by_rank[first_hub:], Owners(owners.partitions, owner)
        self.blocks = blocks.map(_ranked, (self._rank, owner, first_hub))
        self.rerank = functools.partial(_as_they_are, Ranks(len(degree)))

    def add(self, counts: Shards[Counts]) -> None:
        self._totals += counts.reduce(_for_every_rank, np.add, len(self._totals))

    def totals(self) -> Array:
        """By node."""
        return self._totals.take(self._rank)

    def nodes(self, name: str) -> Table:
        degree = self._degree.astype(np.int64)
        return pa.table({"node": self._ids, "degree": degree, name: self.totals()})

    def edges(self, tables: Shards[pa.Table]) -> Shards[pa.Table]:
        return tables.map(_with_ends, (self.by_rank, self._ids, self._degree))


def ends_of(pairs: Array, by_rank: Array) -> tuple[Array, Array]:
    """The lower and the higher node number of each pair."""
    a, b = (by_rank[ranks] for ranks in unpack_pairs(pairs))
    return np.minimum(a, b), np.maximum(a, b)


def _ranked(block: Block, state: tuple[Array, Array, int]) -> RankedBlock:
    return RankedBlock(block, *state, Ranks(len(state[0])))


def _as_they_are(ranks: Ranks, arrays: list[Array]) -> tuple[list[Array], Ranks]:
    return arrays, ranks


def _for_every_rank(counts: Counts, nodes: int) -> Array:
    if counts.names is None:
        return counts.values
    values = np.zeros(nodes, np.int64)
    values[counts.names] = counts.values
    return values


def _with_ends(edges: pa.Table, state: tuple[Array, pa.Array, Array]) -> pa.Table:
    by_rank, ids, degree = state
    src, dst = ends_of(edges["pair"].to_numpy(), by_rank)
    edges = edges.append_column("src", ids.take(src)).append_column("dst", ids.take(dst))
    return edges.append_column("degrees", pa.array(degree[src].astype(np.int64) + degree[dst]))
