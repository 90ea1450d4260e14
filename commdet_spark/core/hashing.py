"""Randomness as a hash of (seed, round, node), so that no task order or retry can change it."""

from __future__ import annotations

import hashlib

import numpy as np

from commdet_spark.core.arrays import Array


def salt(*parts: int | str) -> int:
    """A 63-bit number that stands for a seed, a purpose and a round taken together."""
    text = "\0".join(str(part) for part in parts).encode()
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little") >> 1


def hashed(values: Array, salt: int) -> Array:
    """A uint64 hash of each integer (the SplitMix64 finaliser)."""
    mixed: Array = values.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(salt)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def uniform(values: Array, salt: int) -> Array:
    """A number in [0, 1) for each integer."""
    return (hashed(values, salt) >> np.uint64(11)) * 2.0**-53


def shuffled(size: int, salt: int) -> Array:
    """The numbers from 0 to `size` - 1 in a random order."""
    return np.argsort(hashed(np.arange(size), salt))


def permuted(values: Array, size: int, salt: int) -> Array:
    """The images of `values` under one pseudo-random permutation of 0 to `size` - 1.

    A Feistel network permutes a power of four, and is applied again to what falls outside.
    """
    half = np.uint64(max(((size - 1).bit_length() + 1) // 2, 3))
    mask = (np.uint64(1) << half) - np.uint64(1)
    images, outside = values.astype(np.uint64), np.arange(len(values))
    while len(outside):
        left, right = images[outside] >> half, images[outside] & mask
        for turn in range(4):
            left, right = right, left ^ (hashed(right, salt + turn) & mask)
        images[outside] = (left << half) | right
        outside = outside[images[outside] >= size]
    return images.astype(np.int64)
