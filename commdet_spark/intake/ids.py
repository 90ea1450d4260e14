"""Users' ids and their dense numbers. An id's number is its place in the sorted ids."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array, distinct
from commdet_spark.core.errors import InputError, require_unchanged

_MOST_NODES = 2**31 - 1
# A lookup table beats hashing and sorting while it is at most this many times longer than the ids.
_TABLE_SLACK = 4
_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,17}|-?[1-8][0-9]{18})$"
_ODD = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)


def require_numberable(nodes: int) -> None:
    if nodes > _MOST_NODES:
        raise InputError(f"The graph has {nodes:,} nodes. The limit is {_MOST_NODES:,}.")


def one_array(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Without chunks or a dictionary, and if it can be, without a copy."""
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values


def as_ids(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array of int64 where the values are integers, and of large strings otherwise."""
    values = one_array(values)
    if values.type == pa.uint64() and (pc.max(values).as_py() or 0) >= 2**63:
        return values.cast(pa.large_string())
    return values.cast(pa.int64() if pa.types.is_integer(values.type) else pa.large_string())


def can_hold_ids(kind: pa.DataType) -> bool:
    """Integers and text can. Floats and decimals can if they are `whole_numbers`."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return is_numeric(kind) or str(kind) in ("string", "large_string", "string_view", "null")


def is_plain_id_type(kind: pa.DataType) -> bool:
    """Integers or text, whose values need no look."""
    return can_hold_ids(kind) and (pa.types.is_integer(kind) or not is_numeric(kind))


def is_numeric(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def whole_numbers(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Floats or decimals as ids, if each is exactly one integer. Else the values as they are."""
    values = one_array(values)
    with contextlib.suppress(pa.ArrowInvalid):
        if pa.types.is_decimal(values.type):
            return narrowed(values.cast(pa.decimal256(76, 0)).cast(pa.large_string()))
        if pa.types.is_floating(values.type):
            # From here on, neighbouring integers have been rounded to one float.
            limit = 2.0 ** (np.finfo(values.type.to_pandas_dtype()).nmant + 1)
            wide = values.cast(pa.float64())
            wide = pc.if_else(pc.is_nan(wide), None, wide)
            if (pc.max(pc.abs(wide)).as_py() or 0) < limit:
                return wide.cast(pa.int64())
    return values


def is_ascii(texts: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pc.all(pc.string_is_ascii(texts), min_count=0).as_py())


def text_buffers(texts: pa.Array) -> tuple[Array, Array]:
    """Where each text starts and the last one ends, and the bytes that this refers to."""
    _, bounds, characters = texts.buffers()
    kind = np.int64 if pa.types.is_large_string(texts.type) else np.int32
    starts = np.frombuffer(bounds or bytes(8), kind)[texts.offset :][: len(texts) + 1]
    return starts, np.frombuffer(characters or b"", np.uint8)[: starts[-1]]


def hashes_of(ids: pa.Array) -> Array:
    """A uint64 for each id, the same for 7 and "7". That of a null is arbitrary."""
    if pa.types.is_integer(ids.type):
        numbers = np.asarray(ids.fill_null(0) if ids.null_count else ids, np.int64)
        hashes: Array = numbers.view(np.uint64) * _ODD
        hashes += _ODD >> np.uint64(7)
        return hashes
    texts = ids.cast(pa.large_string())
    bounds, characters = text_buffers(texts)
    characters = np.append(characters, np.zeros(8, np.uint8))
    eights: Array = np.ndarray(len(characters) - 7, "<u8", characters, strides=(1,))
    starts, left = bounds[:-1], np.diff(bounds)
    hashes, first = left.astype(np.uint64), characters[starts]
    rows: Array | slice = slice(None)
    while len(left):
        mixed = (hashes[rows] * _ODD ^ eights[starts] & _LOW_BYTES[np.minimum(left, 8)]) * _ODD
        hashes[rows] = (mixed ^ mixed >> np.uint64(29)) * _ODD
        more = np.flatnonzero(left > 8)
        rows = more if isinstance(rows, slice) else rows[more]
        starts, left = starts[more] + 8, left[more] - 8
    digits = np.flatnonzero((first >= ord("-")) & (first <= ord("9")))
    if len(digits):
        plain = pc.match_substring_regex(texts.take(digits), _PLAIN_INTEGER).fill_null(False)
        digits = digits[np.asarray(plain)]
        hashes[digits] = hashes_of(texts.take(digits).cast(pa.int64()))
    return hashes


def narrowed(texts: pa.Array) -> pa.Array:
    """Text ids as int64 if each is an integer's one plain spelling (7, but not 007 or +7)."""
    if pa.types.is_integer(texts.type):
        return texts
    try:
        texts[:16].cast(pa.int64())  # Arrow words an error for each value that fails
        numbers = texts.cast(pa.int64())
    except pa.ArrowInvalid:
        return texts
    if len(texts) == texts.null_count:
        return numbers
    # The cast also takes 007, -0 and 0x1f. A plain spelling shows in its first digit.
    filled = texts.drop_null() if texts.null_count else texts
    bounds, characters = text_buffers(filled)
    starts = bounds[:-1]
    first = characters[starts]
    odd = np.flatnonzero(first < ord("1"))
    odd = odd[bounds[odd + 1] - starts[odd] > 1]
    plain = (first[odd] == ord("-")) & (characters[starts[odd] + 1] > ord("0"))
    return numbers if plain.all() else texts


def in_type(ids: pa.Array, kind: pa.DataType) -> pa.Array:
    """The ids as int64 or large strings. Text that is no integer becomes null as one."""
    ids = as_ids(ids)
    if kind == pa.int64() and (ids := narrowed(ids)).type != kind:
        ids = pc.if_else(pc.match_substring_regex(ids, _PLAIN_INTEGER), ids, None)
    return ids.cast(kind)


def distinct_ids(*arrays: pa.Array) -> pa.Array:
    """The ids that occur, once each: strings if any array holds strings."""
    filled = [array for array in arrays if len(array)]
    if all(pa.types.is_integer(array.type) for array in filled):
        return pa.array(_distinct_integers([array.to_numpy() for array in filled]), pa.int64())
    return pc.unique(pa.chunked_array([array.cast(pa.large_string()) for array in filled]))


def _distinct_integers(arrays: list[Array]) -> Array:
    if not arrays:
        return np.empty(0, np.int64)
    low, high = min(int(a.min()) for a in arrays), max(int(a.max()) for a in arrays)
    if high - low >= min(_TABLE_SLACK * sum(map(len, arrays)), 2**31):
        return distinct(np.concatenate(arrays))
    present = np.zeros(high - low + 1, np.bool_)
    for numbers in arrays:
        present[np.subtract(numbers, low, dtype=np.int64)] = True
    return np.flatnonzero(present) + low


def sorted_ids(ids: pa.Array) -> pa.Array:
    return ids if pa.types.is_integer(ids.type) else ids.take(pc.sort_indices(ids))


def numbers_of(ids: pa.Array, wanted: pa.Array | pa.ChunkedArray, ordered: bool = True) -> Array:
    """The (first) place of each wanted id in `ids` (int32), or -1 where it is absent.

    The integer 7 and the text "7" are the same id. `ordered` ids are distinct and ascend.
    """
    wanted = as_ids(wanted)
    if wanted.type != ids.type:
        ids, wanted = ids.cast(pa.large_string()), wanted.cast(pa.large_string())
    elif ordered and ids.type == pa.int64() and len(ids) and not wanted.null_count:
        known, asked = ids.to_numpy(), wanted.to_numpy()
        # Sorted questions search the same few cache lines in turn.
        order = np.argsort(asked)
        places = np.empty(len(asked), np.int32)
        places[order] = np.minimum(np.searchsorted(known, asked[order]), len(known) - 1)
        places[known.take(places) != asked] = -1
        return places
    return np.array(pc.index_in(wanted, value_set=ids).fill_null(-1), np.int32)


class Numbering(NamedTuple):
    """The quickest way to the numbers of a graph's own ids, prepared once."""

    low: int
    span: int
    table: Array | None = None  # by integer id, less `low`; None where that is the number itself
    searched: pa.Array | None = None  # the ids, if they are text or too far apart for a table

    @classmethod
    def of(cls, ids: pa.Array) -> Numbering:
        if ids.type != pa.int64():
            return cls(0, 0, searched=ids)
        known = ids.to_numpy()
        low, span = int(known[0]), int(known[-1]) - int(known[0]) + 1
        if span == len(ids):
            return cls(low, span)
        if span > _TABLE_SLACK * len(ids):
            return cls(0, 0, searched=ids)
        table = np.full(span, -1, np.int32)
        table[known - low] = np.arange(len(ids), dtype=np.int32)
        return cls(low, span, table)

    def numbers(self, wanted: pa.Array) -> Array:
        found = self._found(wanted) if len(wanted) else np.empty(0, np.int32)
        require_unchanged(found is not None and found.min(initial=0) >= 0)
        return np.asarray(found)

    def _found(self, wanted: pa.Array) -> Array | None:
        if self.searched is not None:
            return numbers_of(self.searched, wanted)
        if not pa.types.is_integer(wanted.type):
            return None
        places = wanted.to_numpy()
        if not self.low <= int(places.min()) <= int(places.max()) < self.low + self.span:
            return None
        places = np.subtract(places, self.low, dtype=np.int64) if self.low else places
        return np.asarray(places if self.table is None else self.table.take(places), np.int32)
