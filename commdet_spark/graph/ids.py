"""Users' ids and their dense numbers. An id's number is its place in the sorted ids."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.runtime.arrays import Array, distinct

# A lookup table beats hashing and sorting while it is at most this many times longer than the ids.
_TABLE_SLACK = 4


def as_ids(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array of int64 where the values are integers, and of large strings otherwise."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if values.type == pa.uint64() and (pc.max(values).as_py() or 0) >= 2**63:
        return values.cast(pa.large_string())
    return values.cast(pa.int64() if pa.types.is_integer(values.type) else pa.large_string())


def narrowed(texts: pa.Array) -> pa.Array:
    """Text ids as int64 if each is an integer's one plain spelling (7, but not 007 or +7)."""
    if pa.types.is_integer(texts.type):
        return texts
    try:
        numbers = texts.cast(pa.int64())
    except pa.ArrowInvalid:
        return texts
    if len(texts) == texts.null_count:
        return numbers
    # The cast also takes 007, -0 and 0x1f. A plain spelling shows in its first digit.
    filled = texts.drop_null() if texts.null_count else texts
    _, raw_bounds, raw_characters = filled.buffers()
    wide = pa.types.is_large_string(texts.type)
    bounds: Array = np.frombuffer(raw_bounds, np.int64 if wide else np.int32)[filled.offset :][
        : len(filled) + 1
    ]
    characters, starts = np.frombuffer(raw_characters, np.uint8), bounds[:-1]
    first = characters[starts]
    odd = np.flatnonzero(first < ord("1"))
    odd = odd[bounds[odd + 1] - starts[odd] > 1]
    plain = (first[odd] == ord("-")) & (characters[starts[odd] + 1] > ord("0"))
    return numbers if plain.all() else texts


def distinct_ids(*arrays: pa.Array) -> pa.Array:
    """The ids that occur, once each: strings if any array holds strings."""
    filled = [array for array in arrays if len(array)]
    if all(pa.types.is_integer(array.type) for array in filled):
        numbers = np.concatenate([array.to_numpy() for array in filled] or [np.empty(0, np.int64)])
        return pa.array(_distinct_integers(numbers), pa.int64())
    return pc.unique(pa.chunked_array([array.cast(pa.large_string()) for array in filled]))


def _distinct_integers(numbers: Array) -> Array:
    if not len(numbers):
        return numbers
    low, high = int(numbers.min()), int(numbers.max())
    if high - low >= min(_TABLE_SLACK * len(numbers), 2**31):
        return distinct(numbers)
    present = np.zeros(high - low + 1, np.bool_)
    present[numbers.astype(np.int64, copy=False) - low] = True
    return np.flatnonzero(present) + low


def sorted_ids(ids: pa.Array) -> pa.Array:
    return ids if pa.types.is_integer(ids.type) else ids.take(pc.sort_indices(ids))


def numbers_of(ids: pa.Array, wanted: pa.Array | pa.ChunkedArray) -> Array:
    """The place of each wanted id in the sorted `ids` (int32), or -1 where it is absent.

    The integer 7 and the text "7" are the same id.
    """
    wanted = as_ids(wanted)
    if wanted.type != ids.type:
        ids, wanted = ids.cast(pa.large_string()), wanted.cast(pa.large_string())
    elif pa.types.is_integer(ids.type) and len(ids) and len(wanted) and not wanted.null_count:
        known, asked = ids.to_numpy(), wanted.to_numpy()
        low, high = int(known[0]), int(known[-1])
        if high - low < _TABLE_SLACK * len(ids) and low <= asked.min() and asked.max() <= high:
            if high - low + 1 == len(ids):
                return np.asarray(asked - low, np.int32)
            table = np.full(high - low + 1, -1, np.int32)
            table[known - low] = np.arange(len(ids), dtype=np.int32)
            return np.asarray(table[asked - low])
    return np.array(pc.index_in(wanted, value_set=ids).fill_null(-1), np.int32)
