"""A graph with too many nodes to keep anything for each of them on the driver."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.graph.assemble import node_totals, require_finite, with_totals
from commdet_spark.graph.border import Border
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.model import Block, Graph
from commdet_spark.graph.node_table import IdRange, NodeTable
from commdet_spark.graph.vectors.routing import Columns, arriving, replaced
from commdet_spark.graph.vectors.vector import Axis, ShardedVector, each, stored

# Beside its id: its degree, strength, self-loop and partition.
_BYTES_PER_NODE = 24
_TASK_BYTES_PER_ENTRY = 40  # of its block, on the low side
# A piece of a vector has a copy of its values for each block that borders on them. So this many
# entries of the blocks weigh on it as much as a node does.
_ENTRIES_PER_NODE = 4


class ShardedIds(NamedTuple):
    """The sorted ids, in id_ranges."""

    table: NodeTable
    type: pa.DataType
    nbytes: int
    labelled: bool = False  # whether the id_ranges have a column `label`

    @classmethod
    def numbers(cls, engine: Engine, nodes: int) -> ShardedIds:
        """For a graph whose nodes go by their numbers."""
        spans = Axis.sharded(engine, nodes).spans
        firsts = np.array([*(span.start for span in spans), nodes])
        table = NodeTable(engine.parallelize(spans).zip().map(_numbered), firsts)
        return cls(table, pa.int64(), 8 * nodes)

    def with_label(self, schema: pa.Schema) -> pa.Schema:
        """That of a table with a row for each node."""
        return schema.append(pa.field("label", pa.large_string())) if self.labelled else schema

    def gathered(self) -> pa.Array:
        id_ranges = self.table.id_ranges
        require_graph_room(id_ranges.engine, self.table.nodes, self.nbytes)
        ids = pa.concat_arrays(id_ranges.collect(ids_of))
        id_ranges.release()
        return ids


def _numbered(item: tuple[int, range], state: None) -> IdRange:
    part, span = item
    return IdRange(part, span.start, pa.table({"node": np.arange(span.start, span.stop)}))


def ids_of(id_range: IdRange, state: object = None) -> pa.Array:
    return id_range.columns["node"].combine_chunks()


def _labels_of(id_range: IdRange, state: None) -> pa.Array:
    return id_range.columns["label"].combine_chunks()


def require_graph_room(engine: Engine, nodes: int, id_bytes: int) -> None:
    size = id_bytes + _BYTES_PER_NODE * nodes
    require_room(
        engine, f"A graph of {nodes:,} nodes", Footprint(size, size + id_bytes, broadcast=False)
    )


@dataclass(frozen=True)
class ShardedGraph:
    """The numbering and the blocks are those of `Graph`, and its arrays are vectors."""

    blocks: Shards[Block]
    partitions: int
    ids: ShardedIds
    edges: int
    self_loops: int
    volume: float
    loop_weight: float
    weighted: bool
    duplicates: int = 0
    labels: None = None
    arcs: int = 0

    @classmethod
    def of(
        cls, blocks: Shards[Block], partitions: int, ids: ShardedIds, weighted: bool
    ) -> ShardedGraph:
        entries, loops, volume, loop_weight = map(sum, zip(*blocks.collect(_sizes), strict=True))
        require_finite(volume + 2 * loop_weight)
        return cls(blocks, partitions, ids, entries // 2, loops, volume, loop_weight, weighted)

    @property
    def nodes(self) -> int:
        return self.ids.table.nodes

    @property
    def directed(self) -> bool:
        return self.arcs > 0

    @property
    def owners(self) -> Owners:
        """Of its first layout."""
        return Owners(self.partitions, None)

    @functools.cached_property
    def axis(self) -> Axis:
        return Axis.sharded(self.blocks.engine, self.nodes, 2 * self.edges // _ENTRIES_PER_NODE)

    @functools.cached_property
    def border(self) -> Border:
        return Border(self.blocks, self.partitions, self.axis)

    @functools.cached_property
    def _totals(self) -> ShardedVector:
        return stored(
            cast(ShardedVector, each(_in_order, arriving(self.axis, self.blocks.map(node_totals))))
        )

    @property
    def degree(self) -> ShardedVector:
        return cast(ShardedVector, each(_column, self._totals, 0, np.int32))

    @property
    def strength(self) -> ShardedVector:
        return cast(ShardedVector, each(_column, self._totals, 1, np.float64))

    @property
    def loops(self) -> ShardedVector:
        return cast(ShardedVector, each(_column, self._totals, 2, np.float64))

    def release(self) -> None:
        self.blocks.release()
        if "border" in vars(self):
            self.border.release()

    def gathered(self) -> Graph:
        """For a method that needs its per-node arrays on the driver. Refuses what cannot fit."""
        graph = with_totals(self.blocks, self.ids.gathered(), self.weighted)
        pieces = self.ids.table.id_ranges.collect(_labels_of) if self.ids.labelled else []
        labels = pa.concat_arrays(pieces) if pieces else None
        return dataclasses.replace(graph, duplicates=self.duplicates, labels=labels, arcs=self.arcs)


def _in_order(rows: Columns) -> Columns:
    return tuple(replaced(column, (rows[0], column)) for column in rows[1:])


def _column(columns: Columns, at: int, kind: type) -> Array:
    return np.asarray(columns[at], kind)


AnyGraph: TypeAlias = Graph | ShardedGraph


def require_block_room(what: str, graph: ShardedGraph) -> None:
    """A task's share is what must fit, and more partitions make that smaller."""
    entries = (2 * graph.edges + graph.nodes) / graph.partitions
    needs = Footprint(0, task=_TASK_BYTES_PER_ENTRY * entries, tasks=graph.partitions)
    require_room(graph.blocks.engine, f"{what} in {graph.partitions:,} --partitions", needs)


def counts_of(graph: AnyGraph) -> dict[str, int]:
    """The `graph` entry of a summary."""
    names = ("nodes", "edges", "self_loops", "duplicates", *("directed", "arcs") * graph.directed)
    return {name: getattr(graph, name) for name in names}


def _sizes(block: Block, state: None) -> tuple[int, int, float, float]:
    volume = float(block.weights.sum() if len(block.weights) else len(block.indices))
    return len(block.indices), int(np.count_nonzero(block.loops)), volume, float(block.loops.sum())
