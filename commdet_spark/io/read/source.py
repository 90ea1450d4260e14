"""Turning edges that were parsed one by one into a chunk of Arrow columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.words import counted
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import narrowed

# An edge as (src, dst, weight or None), or a node alone as (id, None, None).
Entry = tuple[str, str | None, float | None]


def text_column(cells: Iterable[str | None]) -> pa.Array:
    """As integers if all cells spell one, and otherwise as text."""
    return narrowed(pa.array(cells, pa.large_string()))


def chunk_of(entries: Sequence[Entry], weighted: bool) -> EdgeChunk:
    edges = [entry for entry in entries if entry[1] is not None]
    src, dst = text_column([edge[0] for edge in edges]), text_column([edge[1] for edge in edges])
    nodes = text_column([entry[0] for entry in entries if entry[1] is None])
    weights = np.array([edge[2] for edge in edges], np.float64) if weighted else None
    return EdgeChunk(src, dst, weights, nodes)


def missing_weights(count: int) -> list[str]:
    """The notice for edges that lack the attribute that others have as their weight."""
    return [f"The weight is missing on {counted(count, 'edge')}, and is taken as 1."] * bool(count)
