"""Numbering the distinct values of an integer array from 0, by a hash table and without a sort."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inlined_kernel, inner_kernel

_AHEAD = 24


def coded(keys: Array) -> tuple[Array, Array]:
    """The position of each distinct key's first occurrence, and each key's number (both int32).

    Keys are numbered in the order of their first occurrence. On a million keys, this is several
    times as quick as Arrow's `dictionary_encode`.
    """
    bits = max(len(keys) * 3 // 2, 1).bit_length()
    table, (firsts, codes) = np.zeros(1 << bits, np.int64), np.empty((2, len(keys)), np.int32)
    found = _code(np.ascontiguousarray(keys), table, 64 - bits, firsts, codes)
    return firsts[:found].copy(), codes


@inlined_kernel
def _slot(key: int, shift: int) -> int:
    return int(np.int64(np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(shift)))


@inner_kernel
def _code(keys: Array, table: Array, shift: int, firsts: Array, codes: Array) -> int:
    """A slot has a key's lower half and its code, plus 1. So a short key costs one cache miss."""
    found, mask, short = 0, len(table) - 1, keys.itemsize <= 4
    for i in range(len(keys)):
        prefetch(table, _slot(keys[min(i + _AHEAD, len(keys) - 1)], shift))
        slot, mark = _slot(keys[i], shift), np.int64(keys[i]) << 32
        while table[slot] and not (
            table[slot] >> 32 == mark >> 32
            and (short or keys[firsts[np.int32(table[slot]) - 1]] == keys[i])
        ):
            slot = (slot + 1) & mask
        if not table[slot]:
            firsts[found] = i
            found += 1
            table[slot] = mark | found
        codes[i] = np.int32(table[slot]) - 1
    return found
