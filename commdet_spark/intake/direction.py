"""Turning a reader's edges into arcs, and noticing where their directions mean nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.graph.block import Block
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.names import plain_name
from commdet_spark.intake.ids import as_ids

# Which edges the format declares undirected: all, none, or some of those of its only chunk.
Mutual: TypeAlias = bool | Array

# What Gephi's column `Type` says of a row that has no direction, in lower case.
UNDIRECTED = "undirected"
# Fewer arcs may all go one way by chance.
_TELLING_ARCS = 20


def type_column(names: Sequence[str]) -> int | None:
    """The column that may call a row `UNDIRECTED`."""
    return next((at for at, name in enumerate(names) if plain_name(name) == "type"), None)


def as_arcs(chunk: EdgeChunk, mutual: Mutual) -> EdgeChunk:
    """With the way back of each mutual edge. A self-loop stays one arc."""
    src, dst = as_ids(chunk.src), as_ids(chunk.dst)
    if src.type != dst.type:
        src, dst = src.cast(pa.large_string()), dst.cast(pa.large_string())
    back = np.flatnonzero(np.asarray(pc.not_equal(src, dst)) & mutual)
    weights = None if chunk.weights is None else np.append(chunk.weights, chunk.weights[back])
    src, dst = pa.concat_arrays([src, dst.take(back)]), pa.concat_arrays([dst, src.take(back)])
    return EdgeChunk(src, dst, weights, chunk.nodes)


def direction_notices(graph: AnyGraph, mutual: Mutual) -> Iterator[str]:
    if np.all(mutual):
        yield "The input's edges have no direction, so each counts as an arc both ways."
        return
    rising, both = map(sum, zip(*graph.blocks.collect(_ways), strict=True))
    # With no node that sends and receives, the graph is two-mode and its order says nothing.
    if rising in (0, graph.arcs) and both and graph.arcs >= _TELLING_ARCS:
        yield (
            f"Every arc goes from a {'lower id to a higher' if rising else 'higher id to a lower'} "
            "one. If the input lists each undirected edge once, its directions mean nothing."
        )


def _ways(block: Block, state: None) -> tuple[int, bool]:
    """The arcs to higher nodes, and whether any node both sends and receives."""
    sources, leaving = block.sources(), block.sent != 0
    rising = np.count_nonzero(leaving & (sources < block.indices))
    return int(rising), bool(((sources[1:] == sources[:-1]) & (leaving[1:] != leaving[:-1])).any())
