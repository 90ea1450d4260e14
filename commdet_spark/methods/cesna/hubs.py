"""For a start where the edges alone show nothing: the graph with attributes as further nodes.

Only attributes that neighbours share more often than chance are added. Any others would group the
nodes in ways that the edges know nothing of.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from scipy.special import kl_div

from commdet_spark.core.arrays import Array, pack_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.assemble import Entries, assemble, both_ways
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import AttributeRows, Attributes

_SAMPLED_EDGES = 500_000
_MARGIN = 3.0  # nats, beyond what it takes to name the attribute


def shared_by_neighbours(graph: Graph, table: Attributes, salt: int) -> Array:
    """For each attribute, whether too many edges have it at both ends for chance."""
    replies = graph.blocks.collect(_some_edges, (_SAMPLED_EDGES / graph.edges, salt))
    ends = np.concatenate(replies, axis=1)
    first, second = (table.matrix[side] for side in ends[:, table.rows.known[ends].all(axis=0)])
    both = first.multiply(second).sum(axis=0)
    chance = np.square((first + second).sum(axis=0) / 2) / max(first.shape[0], 1)
    return np.asarray((both > chance) & (kl_div(both, chance) > np.log(len(both)) + _MARGIN))


def _some_edges(block: Block, state: tuple[float, int]) -> Array:
    (share, salt), ends = state, np.array([block.sources(), block.indices])
    return np.asarray(ends[:, (ends[0] < ends[1]) & (uniform(pack_pairs(*ends), salt) < share)])


def with_hubs(graph: Graph, rows: Shards[AttributeRows], chosen: Array) -> Graph:
    """The chosen attributes follow the nodes, each linked to those that have it."""
    hubs = np.where(chosen, graph.nodes + np.cumsum(chosen) - 1, -1)
    ids = pa.array(np.arange(graph.nodes + np.count_nonzero(chosen)))
    return assemble(graph.blocks.zip(rows), _entries, hubs, ids, graph.partitions, weighted=False)


def _entries(item: tuple[int, Block, AttributeRows], hubs: Array) -> Iterator[Entries]:
    _, block, rows = item
    yield Entries(pack_pairs(block.sources(), block.indices), None)
    nodes, linked = np.repeat(block.nodes, np.diff(rows.indptr)), hubs[rows.attributes]
    yield both_ways(nodes[linked >= 0], linked[linked >= 0], None)
