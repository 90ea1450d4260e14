"""Randomness as a hash of (seed, round, node), so that no task order or retry can change it."""

from __future__ import annotations

import hashlib

import numpy as np

from commdet_spark.runtime.arrays import Array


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
