"""Edges as every reader hands them over: in large chunks of Arrow arrays, with users' ids."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pyarrow as pa

from commdet_spark.core.arrays import Array


class EdgeChunk(NamedTuple):
    """Up to a few million checked edges, without nulls.

    Ids are integers or strings, and chunks may differ in that. `weights` (float64, finite) is
    None in every chunk or in none. `nodes` are ids to keep even without edges.
    """

    src: pa.Array
    dst: pa.Array
    weights: Array | None = None
    nodes: pa.Array | None = None

    @property
    def has_negative(self) -> bool:
        return self.weights is not None and bool(self.weights.min(initial=0) < 0)

    def sides(self) -> tuple[pa.Array, pa.Array, pa.Array]:
        return self.src, self.dst, self.src[:0] if self.nodes is None else self.nodes

    def renamed(self, rename: Callable[[pa.Array], pa.Array]) -> EdgeChunk:
        src, dst, nodes = map(rename, self.sides())
        return EdgeChunk(src, dst, self.weights, nodes)

    def pieces(self, rows: int) -> Iterator[EdgeChunk]:
        """At least one, and the first has the further nodes."""
        for start in range(0, max(len(self.src), 1), rows):
            some = slice(start, start + rows)
            weights = None if self.weights is None else self.weights[some]
            yield EdgeChunk(self.src[some], self.dst[some], weights, None if start else self.nodes)

    def packed(self) -> EdgeChunk:
        """With int32 ids where they fit, which halves what is cached."""
        if pa.types.is_integer(self.src.type) and pa.types.is_integer(self.dst.type):
            with contextlib.suppress(pa.ArrowInvalid):
                return self._replace(src=self.src.cast(pa.int32()), dst=self.dst.cast(pa.int32()))
        return self
