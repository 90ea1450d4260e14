"""The order by degree where no process holds anything for every node.

Blocks tell each other the degrees on their borders in one shuffle, and each ranks what it sees.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import (
    Array,
    distinct,
    inverse,
    pack_pairs,
    run_starts,
    stable_order,
    unpack_pairs,
)
from commdet_spark.engines.shards import Shards
from commdet_spark.engines.tables import ShardedTable, Table
from commdet_spark.graph.block import Block
from commdet_spark.graph.border import localised
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.node_table import IdRange, NodeTable
from commdet_spark.graph.ordering.contract import Counts, DegreeOrder, RankedBlock, Ranks


class _Degrees(NamedTuple):
    nodes: Array
    values: Array


class ShardedOrder(DegreeOrder):
    def __init__(
        self,
        blocks: Shards[Block],
        partitions: int,
        ids: NodeTable,
        schema: pa.Schema,
        threshold: int,
    ) -> None:
        """`schema` is that of the table of `ids`."""
        keys = np.sort(np.concatenate(blocks.collect(_hub_keys, threshold)))
        self.hubs, self.pair_owners = keys.astype(np.int32), Owners(partitions, None)
        self.blocks = blocks.exchange(_send, _receive, partitions, (self.pair_owners, threshold))
        self.rerank = functools.partial(_reranked, keys)
        self._table, self._schema = ids, schema
        self._counts: list[Shards[pa.Table]] = []

    def add(self, counts: Shards[Counts]) -> None:
        self._counts.append(counts.map(_as_table))

    def nodes(self, name: str) -> Table:
        met = self._table.with_rows(functools.reduce(lambda a, b: a.union(b), self._counts), "node")
        self._table = self._table._replace(ranges=met.map(_summed, name).cache())
        node, *label = self._schema
        schema = pa.schema([node, ("degree", pa.int64()), (name, pa.int64()), *label])
        return ShardedTable(schema, self._table.ranges.map(lambda id_range, _: id_range.columns))

    def edges(self, tables: Shards[pa.Table]) -> Shards[pa.Table]:
        tables = tables.map(_with_numbers)
        for end in ("src", "dst"):
            tables = self._table.with_rows(tables, end).map(_named, end)
        return tables


def _degrees(block: Block) -> Array:
    return np.diff(block.indptr).astype(np.int32)


def _hub_keys(block: Block, threshold: int) -> Array:
    degree = _degrees(block)
    return pack_pairs(degree[degree > threshold], block.nodes[degree > threshold])


def _send(block: Block, state: tuple[Owners, int]) -> Iterator[tuple[int, Block | _Degrees]]:
    """A node's degree goes once to each block that has a neighbour of it."""
    owners, degree = state[0], _degrees(block)
    yield block.part, block
    yield block.part, _Degrees(block.nodes, degree)
    rows = np.repeat(np.arange(len(block.nodes), dtype=np.int32), degree)
    parts, rows = unpack_pairs(distinct(pack_pairs(owners.of(block.indices), rows)))
    starts = run_starts(parts)
    for part, chosen in zip(parts[starts], np.split(rows, starts)[1:], strict=True):
        if part != block.part:
            yield int(part), _Degrees(block.nodes[chosen], degree[chosen])


def _receive(part: int, letters: list[Block | _Degrees], state: tuple[Owners, int]) -> RankedBlock:
    owners, threshold = state
    block, seen = localised(next(letter for letter in letters if isinstance(letter, Block)))
    sent = (letter for letter in letters if isinstance(letter, _Degrees))
    senders, degree = map(np.concatenate, zip(*sent, strict=True))
    # Edges stand in the rows of both ends, so the nodes that were sent are just those that it sees.
    degree = degree[np.argsort(senders)]
    order, first_hub = stable_order(degree), int(np.count_nonzero(degree <= threshold))
    ranks = Ranks(len(order), pack_pairs(degree[order], seen[order]))
    return RankedBlock(block, inverse(order), owners.of(seen[order]), first_hub, ranks)


def _reranked(hubs: Array, arrays: list[Array]) -> tuple[list[Array], Ranks]:
    # With all hubs, so that their ranks follow one another alike in every task.
    keys, ranks = np.unique(np.concatenate([hubs, *arrays]), return_inverse=True)
    starts = np.cumsum([len(array) for array in (hubs, *arrays[:-1])])
    return np.split(ranks.astype(np.int32), starts)[1:], Ranks(len(keys), keys)


def _as_table(counts: Counts, state: None) -> pa.Table:
    assert counts.names is not None
    degree, node = unpack_pairs(counts.names)
    return pa.table({"node": node, "degree": degree, "count": counts.values})


def _summed(met: tuple[IdRange, pa.Table], name: str) -> IdRange:
    id_range, counts = met
    rows = id_range.rows_for(counts, "node")
    degree, totals = np.zeros((2, id_range.columns.num_rows), np.int64)
    degree[rows] = counts["degree"].to_numpy()
    np.add.at(totals, rows, counts["count"].to_numpy())
    columns = {"node": id_range.columns["node"], "degree": degree, name: totals}
    return id_range._replace(columns=id_range.labelled(pa.table(columns)))


def _with_numbers(edges: pa.Table, state: None) -> pa.Table:
    a, b = unpack_pairs(edges["pair"].to_numpy())
    edges = edges.drop_columns("pair").append_column("src", pa.array(np.minimum(a, b)))
    return edges.append_column("dst", pa.array(np.maximum(a, b)))


def _named(met: tuple[IdRange, pa.Table], end: str) -> pa.Table:
    """With that end's id in place of its number, and its degree counted."""
    id_range, edges = met
    found = id_range.columns.take(id_range.rows_for(edges, end))
    edges = edges.set_column(edges.column_names.index(end), end, found["node"])
    if end == "src":
        return edges.append_column("degrees", found["degree"])
    return edges.drop_columns("degrees").append_column(
        "degrees", pc.add(edges["degrees"], found["degree"])
    )
