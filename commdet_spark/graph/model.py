"""The graph as the methods see it: CSR blocks on the executors, per-node arrays on the driver."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, distinct
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.vectors.vector import Axis


class Block(NamedTuple):
    """The adjacency of one partition's nodes. Each edge is in the rows of both its ends.

    `nodes` (int32) ascends, and so do the `indices` (int32) of each row. Self-loops are not in the
    rows; `loops` has their weight for each node. `weights` (float64) is empty in an unweighted
    graph, so that one compiled kernel serves both.

    In a directed graph, `weights` is never empty. It adds up the arcs in both directions, and
    `sent` has the one that leaves the row's node. Otherwise `sent` is empty.
    """

    part: int
    nodes: Array
    indptr: Array
    indices: Array
    weights: Array
    loops: Array
    sent: Array = np.empty(0)

    def sources(self) -> Array:
        """The node whose row holds each entry."""
        return np.repeat(self.nodes, np.diff(self.indptr))

    def seen(self, state: None = None) -> Array:
        """Its nodes and their neighbours, ascending."""
        return distinct(np.append(self.nodes, self.indices))

    def entry_weights(self) -> Array:
        """Each entry's weight, 1 in an unweighted graph."""
        return self.weights if len(self.weights) else np.ones(len(self.indices))


@dataclass(frozen=True)
class Graph:
    """A graph on the nodes 0 to n - 1, which are numbered in the order of their ids.

    An edge is a pair of neighbours, whether one arc joins them or two.
    """

    blocks: Shards[Block]
    partitions: int
    ids: pa.Array  # int64 or large_string, ascending
    owner: Array  # each node's partition
    degree: Array  # neighbours, itself not counted
    strength: Array  # weight of its edges, self-loop not counted
    loops: Array  # weight of its self-loop
    weighted: bool
    duplicates: int = 0
    labels: pa.Array | None = None  # people's names for the nodes; null where one has none
    arcs: int = 0  # without self-loops; none unless the direction was asked for
    # With 2, it stands for a directed graph: node 2u has u's arcs out, and 2u + 1 those in.
    sides: int = 1

    @property
    def directed(self) -> bool:
        return self.arcs > 0

    @property
    def nodes(self) -> int:
        return len(self.degree)

    @property
    def edges(self) -> int:
        return int(self.degree.sum(dtype=np.int64)) // 2

    @property
    def self_loops(self) -> int:
        return int(np.count_nonzero(self.loops))

    @property
    def axis(self) -> Axis:
        return Axis(self.blocks.engine, self.nodes)

    @functools.cached_property
    def loop_weight(self) -> float:
        return float(self.loops.sum())

    @functools.cached_property
    def volume(self) -> float:
        """The sum of the strengths."""
        return float(self.strength.sum())

    @functools.cached_property
    def seen(self) -> list[Array]:
        """The nodes that each block sees, with their other sides."""
        seen = self.blocks.collect(Block.seen)
        return seen if self.sides == 1 else [both_sides(distinct(nodes >> 1)) for nodes in seen]

    def release(self) -> None:
        self.blocks.release()

    def gathered(self) -> Graph:
        """Itself. See `ShardedGraph`."""
        return self

    def simple(self) -> Graph:
        """A view without weights, self-loops and direction."""
        if not (self.weighted or self.directed or self.loops.any()):
            return self
        return dataclasses.replace(
            self,
            blocks=self.blocks.map(_simple_block),
            strength=self.degree.astype(np.float64),
            loops=np.zeros(self.nodes),
            weighted=False,
            arcs=0,
        )


def both_sides(nodes: Array) -> Array:
    """The numbers that these nodes have in a graph of two sides."""
    return np.column_stack([2 * nodes, 2 * nodes + 1]).ravel()


def _simple_block(block: Block, state: None) -> Block:
    return block._replace(weights=np.empty(0), loops=np.zeros(len(block.nodes)), sent=np.empty(0))
