"""Edges that were parsed one by one, on their way into a chunk."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.words import counted
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import narrowed

# An edge as (src, dst, weight or None), or a node alone as (id, None, None).
Entry = tuple[str, str | None, float | None]


def chunk_of(entries: Sequence[Entry], weighted: bool) -> EdgeChunk:
    edges = [entry for entry in entries if entry[1] is not None]
    columns = [e[0] for e in edges], [e[1] for e in edges], [e[0] for e in entries if e[1] is None]
    src, dst, nodes = (narrowed(pa.array(column, pa.large_string())) for column in columns)
    weights = np.array([edge[2] for edge in edges], np.float64) if weighted else None
    return EdgeChunk(src, dst, weights, nodes)


def missing_weights(count: int) -> list[str]:
    """The notice for edges that lack the attribute that others have as their weight."""
    return [f"The weight is missing on {counted(count, 'edge')}, and is taken as 1."] * bool(count)
