"""From batches of drawn pairs to the `edges` table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, by_part, distinct, pack_pairs, unpack_pairs
from commdet_spark.core.hashing import hashed
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.engines.tables import ShardedTable

# Edges that one task draws. Fixed, so that the graph does not depend on the cluster.
BATCH = 1 << 21

Draw = Callable[[Any, Any], tuple[Array, Array]]


def simple_edges(
    engine: Engine,
    batches: Sequence[Any],
    draw: Draw,
    model: Any,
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
    edges = sum(keys.collect(_length))
    counts = {"nodes": nodes, "edges": edges, "self_loops": 0, "duplicates": 0}
    return edge_table(keys, ids), counts


def edge_table(keys: Shards[Array], ids: pa.Array | None) -> ShardedTable:
    """Packed pairs as (src, dst). Without `ids`, a node's number is its id."""
    kind = pa.int64() if ids is None else ids.type
    return ShardedTable(pa.schema([("src", kind), ("dst", kind)]), keys.map(_table, ids))


def _send(batch: Any, state: tuple[Draw, Any, int, bool]) -> Iterator[tuple[int, Array]]:
    draw, model, parts, directed = state
    a, b = draw(batch, model)
    keys = (pack_pairs(a, b) if directed else pack_pairs(np.minimum(a, b), np.maximum(a, b)))[
        a != b
    ]
    for part, chosen in by_part((hashed(keys, 0) % np.uint64(parts)).astype(np.uint16)):
        yield part, keys[chosen]


def _receive(part: int, messages: list[Array], state: object) -> Array:
    return distinct(np.concatenate(messages or [np.empty(0, np.int64)]))


def _length(keys: Array, state: None) -> int:
    return len(keys)


def _table(keys: Array, ids: pa.Array | None) -> pa.Table:
    ends = [end.astype(np.int64) if ids is None else ids.take(end) for end in unpack_pairs(keys)]
    return pa.table(ends, names=["src", "dst"])
