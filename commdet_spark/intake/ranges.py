"""Numbering many ids in the partitions.

The ids are cut into sorted ranges. Each chunk sends its distinct ids to their ranges and gets their
numbers back, so that no task hashes or sorts more than its share.
"""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array, by_part, inverse, offsets
from commdet_spark.core.errors import require_unchanged
from commdet_spark.core.jit import inner_kernel
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.node_table import IdRange, NodeTable
from commdet_spark.graph.sharded import ShardedIds
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import require_numberable, sorted_ids, text_buffers

# The ids of this many edges make a hash table that stays in the cache.
_CODED_EDGES = 1 << 17


class _Coded(NamedTuple):
    key: int  # stands for `names`, so chunks that share it share their numbers too
    names: pa.Array  # nulls, once they have been sent
    edges: EdgeChunk  # with places in `names` for ids


class _Question(NamedTuple):
    key: int
    places: Array
    names: pa.Array
    ends: Array  # if asked for: whether each name is a src, and whether it is a dst


class _Answer(NamedTuple):
    key: int
    places: Array
    numbers: Array  # counted from the start of the range, until they are sent back


class _Range(NamedTuple):
    part: int
    ids: pa.Array
    answers: list[_Answer]
    in_both: list[Any]  # its least id that is a src and a dst, if any


def number_ids(
    chunks: Shards[EdgeChunk], sample: pa.Array, partitions: int, by_side: bool
) -> tuple[ShardedIds, Shards[EdgeChunk], Any]:
    """The sorted ids, chunks with their numbers, and with `by_side` the least id on both sides.

    `sample` has the ids' type, and balances the ranges. Ids and chunks are cached.
    """
    bounds = sorted_ids(sample).take(np.arange(1, partitions) * len(sample) // partitions)
    coded = chunks.flat_map(_coded, sample.type).cache()
    ranges = coded.exchange(_ask, _sort_range, partitions, (bounds, by_side)).cache()
    counts, sizes, digests, in_both = zip(*ranges.collect(_described), strict=True)
    firsts = offsets(np.array(counts))
    require_numberable(int(firsts[-1]))
    id_ranges = ranges.map(_id_range, (firsts, digests)).fill()
    letters = coded.map(_without_names).union(ranges.flat_map(_answers, firsts))
    numbered = letters.exchange(_to_chunk, _numbered, partitions, partitions).flatten().fill()
    coded.release()
    ranges.release()
    ids = ShardedIds(NodeTable(id_ranges, firsts), sample.type, sum(sizes))
    return ids, numbered, next(itertools.chain(*in_both), None)


def _coded(chunk: EdgeChunk, kind: pa.DataType) -> Iterator[_Coded]:
    for piece in chunk.pieces(_CODED_EDGES):
        ends = pa.concat_arrays([side.cast(kind) for side in piece.sides()])
        coded, rows = ends.dictionary_encode(), len(piece.src)
        # Cut by NumPy, as each of Arrow's slices would be pickled with the whole array.
        src, dst, nodes = map(pa.array, np.split(coded.indices.to_numpy(), [rows, 2 * rows]))
        edges = EdgeChunk(src, dst, piece.weights, nodes)
        yield _Coded(_digest(coded.dictionary), coded.dictionary, edges)


def _ask(coded: _Coded, state: tuple[pa.Array, bool]) -> Iterator[tuple[int, _Question]]:
    (bounds, by_side), names = state, coded.names
    parts = ranges_of(bounds, names)
    ends = np.zeros((2 * by_side, len(names)), np.bool_)
    for flags, side in zip(ends, coded.edges.sides(), strict=False):
        flags[side.to_numpy()] = True
    for part, places in by_part(parts):
        asked = names.take(places)
        yield part, _Question(coded.key, places.astype(np.int32), asked, ends[:, places])


def ranges_of(bounds: pa.Array, ids: pa.Array) -> Array:
    """For each id, how many of the sorted `bounds`, which have its type, are not above it."""
    if ids.type == pa.int64():
        return np.asarray(np.searchsorted(bounds.to_numpy(), ids.to_numpy(), "right"))
    parts = np.empty(len(ids), np.int64)
    _search(*text_buffers(bounds), *text_buffers(ids), parts)
    return parts


@inner_kernel
def _search(ends: Array, letters: Array, own_ends: Array, own: Array, places: Array) -> None:
    """For each of the own texts, how many of the others, which are sorted, are not above it."""
    for i in range(len(places)):
        low, high = 0, len(ends) - 1
        while low < high:
            middle = (low + high) // 2
            a, b = ends[middle], own_ends[i]
            while a < ends[middle + 1] and b < own_ends[i + 1] and letters[a] == own[b]:
                a, b = a + 1, b + 1
            if a == ends[middle + 1] or (b < own_ends[i + 1] and letters[a] < own[b]):
                low = middle + 1
            else:
                high = middle
        places[i] = low


def _sort_range(part: int, questions: list[_Question], state: tuple[pa.Array, bool]) -> _Range:
    bounds, by_side = state
    if not questions:
        return _Range(part, pa.array([], bounds.type), [], [])
    coded = pa.concat_arrays([question.names for question in questions]).dictionary_encode()
    order = pc.sort_indices(coded.dictionary)
    ids, numbers = coded.dictionary.take(order), inverse(order.to_numpy()).take(coded.indices)
    starts = offsets(np.array([len(question.places) for question in questions]))
    pieces = zip(questions, np.split(numbers, starts[1:-1]), strict=True)
    answers = [_Answer(question.key, question.places, own) for question, own in pieces]
    both = np.empty(0, np.int32)
    if by_side:
        src, dst = np.concatenate([question.ends for question in questions], axis=1)
        both = np.intersect1d(numbers[src], numbers[dst])
    return _Range(part, ids, answers, ids.take(both[:1]).to_pylist())


def _digest(ids: pa.Array) -> int:
    digest = hashlib.sha256()
    for buffer in [ids.to_numpy()] if ids.type == pa.int64() else text_buffers(ids):
        digest.update(buffer.data)
    return int.from_bytes(digest.digest(), "big")


def _described(found: _Range, state: None) -> tuple[int, int, int, list[Any]]:
    return len(found.ids), found.ids.nbytes, _digest(found.ids), found.in_both


def _id_range(found: _Range, state: tuple[Array, tuple[int, ...]]) -> IdRange:
    firsts, digests = state
    require_unchanged(_digest(found.ids) == digests[found.part])
    return IdRange(found.part, int(firsts[found.part]), pa.table({"node": found.ids}))


def _without_names(coded: _Coded, state: None) -> _Coded | _Answer:
    return coded._replace(names=pa.nulls(len(coded.names)))


def _answers(found: _Range, firsts: Array) -> Iterator[_Coded | _Answer]:
    for answer in found.answers:
        yield answer._replace(numbers=answer.numbers + np.int32(firsts[found.part]))


def _to_chunk(letter: _Coded | _Answer, partitions: int) -> Iterator[tuple[int, _Coded | _Answer]]:
    yield letter.key % partitions, letter


def _numbered(part: int, letters: list[_Coded | _Answer], state: object) -> list[EdgeChunk]:
    chunks = [letter for letter in letters if isinstance(letter, _Coded)]
    numbers = {chunk.key: np.full(len(chunk.names), -1, np.int32) for chunk in chunks}
    for letter in letters:
        if isinstance(letter, _Answer):
            require_unchanged(letter.key in numbers)
            numbers[letter.key][letter.places] = letter.numbers
    return [chunk.edges.renamed(pa.array(numbers[chunk.key]).take) for chunk in chunks]
