"""The first pass over the edges, which finds and sorts the distinct ids.

Few ids are merged on the driver. Many, or many that are text, are numbered by `ranges`.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.engines.shards import Shards
from commdet_spark.graph.layout import default_partitions
from commdet_spark.graph.sharded import ShardedIds
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import as_ids, distinct_ids, numbers_of, sorted_ids
from commdet_spark.intake.ranges import number_ids

# Up to this many edges with text ids, hashing all ids in each task is quicker than two shuffles.
FEW_TEXT_EDGES = 200_000
_EDGES_PER_SAMPLE = 10_000


class IdScan(NamedTuple):
    ids: pa.Array | ShardedIds  # sorted
    rows: int
    weighted: bool
    chunks: Shards[EdgeChunk]
    numbered: bool  # whether `chunks` hold places in `ids`, and no longer the ids
    in_both: int | str | None  # if asked for: the least id that occurs as src and as dst
    negative: bool  # whether any row's weight is

    def gathered(self) -> IdScan:
        return self._replace(ids=self.ids.gathered()) if isinstance(self.ids, ShardedIds) else self


class _Plan(NamedTuple):
    by_side: bool
    most_text_rows: int
    most_ids: int


class _Count(NamedTuple):
    sides: tuple[pa.Array, ...] | None  # distinct ids: all, or of src, dst and nodes. Or too many
    rows: int
    text_rows: int
    weighted: bool
    sample: list[pa.Array]  # text among them, if any id is
    negative: bool

    def within(self, plan: _Plan) -> _Count:
        few = self.sides is not None and max(map(len, self.sides)) <= plan.most_ids
        return self if few else self._replace(sides=None)


def scan_ids(chunks: Shards[EdgeChunk], by_side: bool = False) -> IdScan:
    """`chunks` are at least one."""
    plan = _Plan(by_side, FEW_TEXT_EDGES, chunks.engine.shared_nodes)
    counted = chunks.reduce(_count, functools.partial(_merged, plan), plan)
    sides, rows, _, weighted, sample, negative = counted
    if sides is not None:
        ids = sorted_ids(sides[0] if len(sides) == 1 else distinct_ids(*sides))
        in_both = _in_both(*sides) if by_side else None
        return IdScan(ids, rows, weighted, chunks, False, in_both, negative)
    spread, chunks, in_both = number_ids(
        chunks, distinct_ids(*sample), default_partitions(rows), by_side
    )
    scan = IdScan(spread, rows, weighted, chunks, True, in_both, negative)
    return scan if spread.table.nodes > plan.most_ids else scan.gathered()


def _in_both(first: pa.Array, second: pa.Array, *_: pa.Array) -> int | str | None:
    both = second.filter(pa.array(numbers_of(first, second, ordered=False) >= 0))
    least: int | str | None = pc.min(both).as_py()
    return least


def _count(chunk: EdgeChunk, plan: _Plan) -> _Count:
    arrays, size = chunk.sides(), len(chunk.src)
    text_rows = size * any(len(a) and not pa.types.is_integer(a.type) for a in arrays)
    sides = None
    if text_rows <= plan.most_text_rows:
        sides = tuple(map(distinct_ids, arrays)) if plan.by_side else (distinct_ids(*arrays),)
    rows = size if chunk.weights is None else int(np.count_nonzero(chunk.weights))
    sample = [as_ids(a.take(np.arange(0, len(a), _EDGES_PER_SAMPLE))) for a in arrays if len(a)]
    weighted = chunk.weights is not None
    return _Count(sides, rows, text_rows, weighted, sample, chunk.has_negative).within(plan)


def _merged(plan: _Plan, a: _Count, b: _Count) -> _Count:
    text_rows, sides = a.text_rows + b.text_rows, None
    if a.sides is not None and b.sides is not None and text_rows <= plan.most_text_rows:
        sides = tuple(map(distinct_ids, a.sides, b.sides))
    weighted, negative = a.weighted or b.weighted, a.negative or b.negative
    rows, sample = a.rows + b.rows, a.sample + b.sample
    return _Count(sides, rows, text_rows, weighted, sample, negative).within(plan)
