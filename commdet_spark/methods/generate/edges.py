"""The generators' last step: tasks draw batches of pairs, and a shuffle removes the repeats."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, by_part, distinct, pack_pairs, unpack_pairs
from commdet_spark.core.hashing import hashed
from commdet_spark.engines.shards import Engine, Shards, length_of
from commdet_spark.engines.tables import ShardedTable

# Edges that one task draws. Fixed, so that the graph does not depend on the cluster.
BATCH = 1 << 21

B = TypeVar("B")  # a batch: which of the edges to draw
M = TypeVar("M")  # the model to draw them from
Draw = Callable[[B, M], tuple[Array, Array]]


def simple_edges(
    engine: Engine,
    batches: Sequence[B],
    draw: Draw[B, M],
    model: M,
    ids: pa.Array | None,
    nodes: int,
    directed: bool = False,
) -> tuple[ShardedTable, dict[str, int]]:
    """The distinct pairs of `draw(batch, model)` without self-loops, and the graph's counts."""
    parts = len(batches)
    keys = (
        engine.parallelize(batches)
        .exchange(_send, _receive, parts, (draw, model, parts, directed))
        .cache()
    )
    edges = sum(keys.collect(length_of))
    counts = {"nodes": nodes, "edges": edges, "self_loops": 0, "duplicates": 0}
    return edge_table(keys, ids), counts


def edge_table(keys: Shards[Array], ids: pa.Array | None) -> ShardedTable:
    """Packed pairs as (src, dst). Without `ids`, a node's number is its id."""
    kind = pa.int64() if ids is None else ids.type
    return ShardedTable(pa.schema([("src", kind), ("dst", kind)]), keys.map(_table, ids))


def _send(batch: B, state: tuple[Draw[B, M], M, int, bool]) -> Iterator[tuple[int, Array]]:
    draw, model, parts, directed = state
    a, b = draw(batch, model)
    ends = (a, b) if directed else (np.minimum(a, b), np.maximum(a, b))
    keys = pack_pairs(*ends)[a != b]
    for part, chosen in by_part((hashed(keys, 0) % np.uint64(parts)).astype(np.uint16)):
        yield part, keys[chosen]


def _receive(part: int, messages: list[Array], state: object) -> Array:
    return distinct(np.concatenate(messages or [np.empty(0, np.int64)]))


def _table(keys: Array, ids: pa.Array | None) -> pa.Table:
    ends = [end.astype(np.int64) if ids is None else ids.take(end) for end in unpack_pairs(keys)]
    return pa.table(ends, names=["src", "dst"])
