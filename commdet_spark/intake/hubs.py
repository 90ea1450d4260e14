"""Setting hubs aside (`--max-degree`), and the table that lists them.

There may be too many for the driver, so each hub tells the blocks of its neighbours itself.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, by_part, distinct
from commdet_spark.engines.shards import Shards, as_they_are
from commdet_spark.engines.tables import ShardedTable, Table
from commdet_spark.graph.block import Block
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.model import Graph
from commdet_spark.graph.node_table import IdRange
from commdet_spark.graph.sharded import AnyGraph

_NUMBERED = pa.schema([("node", pa.int32()), ("degree", pa.int64())])


def hubs_in(blocks: Shards[Block], most: int) -> Shards[pa.Table]:
    """The numbers and degrees of the nodes with more than `most` neighbours."""
    return blocks.map(_hubs, most)


def without_hubs(blocks: Shards[Block], partitions: int, most: int) -> Shards[Block]:
    """Those nodes keep an empty row. The rows must be placed by a hash, as they are when built."""
    heard = blocks.exchange(_tell, as_they_are, partitions, (Owners(partitions, None), most))
    return blocks.zip(heard).map(_without, most)


def hub_table(graph: AnyGraph, hubs: Shards[pa.Table]) -> Table:
    """What `hubs_in` found, with users' ids and in their order."""
    if isinstance(graph, Graph):
        found = ShardedTable(_NUMBERED, hubs).gather().sort_by("node")
        return found.set_column(0, "node", graph.ids.take(found["node"].combine_chunks()))
    schema = graph.ids.with_label(_NUMBERED.set(0, pa.field("node", graph.ids.type)))
    return ShardedTable(schema, graph.ids.table.with_rows(hubs, "node").map(_with_ids))


def _hubs(block: Block, most: int) -> pa.Table:
    degree = np.diff(block.indptr)
    return pa.table([block.nodes[degree > most], degree[degree > most]], _NUMBERED)


def _tell(block: Block, state: tuple[Owners, int]) -> Iterator[tuple[int, Array]]:
    owners, most = state
    degree = np.diff(block.indptr)
    of_hubs = np.repeat(degree > most, degree)
    hubs = block.sources()[of_hubs]
    for part, entries in by_part(owners.of(block.indices[of_hubs])):
        yield part, distinct(hubs[entries])


def _without(item: tuple[int, Block, list[Array]], most: int) -> Block:
    _, block, heard = item
    degree = np.diff(block.indptr)
    kept = np.repeat(degree <= most, degree)
    if heard:
        kept &= ~np.isin(block.indices, np.concatenate(heard))
    return block.keeping(kept)._replace(loops=np.where(degree <= most, block.loops, 0.0))


def _with_ids(item: tuple[IdRange, pa.Table], state: None) -> pa.Table:
    id_range, hubs = item[0], item[1].sort_by("node")
    named = id_range.columns.take(id_range.rows_for(hubs, "node"))
    return named.add_column(1, "degree", hubs["degree"])
