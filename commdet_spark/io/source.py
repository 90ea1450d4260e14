"""What every reader returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.graph.build import EdgeChunk
from commdet_spark.graph.ids import narrowed
from commdet_spark.runtime.shards import Shards
from commdet_spark.runtime.tables import Table

# An edge as (src, dst, weight or None), or a node alone as (id, None, None).
Entry = tuple[str, str | None, float | None]


@dataclass
class Source:
    chunks: Shards[EdgeChunk]
    cached: Shards[Any]  # to release once the graph is built
    detected: dict[str, Any]
    nodes: pa.Array | None = None
    bad_lines: Table | None = None
    notices: list[str] = field(default_factory=list)


def chunk_of(entries: Sequence[Entry], weighted: bool) -> EdgeChunk:
    edges = [entry for entry in entries if entry[1] is not None]
    columns = [e[0] for e in edges], [e[1] for e in edges], [e[0] for e in entries if e[1] is None]
    src, dst, nodes = (narrowed(pa.array(column, pa.large_string())) for column in columns)
    weights = np.array([edge[2] for edge in edges], np.float64) if weighted else None
    return EdgeChunk(src, dst, weights, nodes)
