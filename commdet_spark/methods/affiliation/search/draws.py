"""Uniform and Gamma draws for the sampling kernel, from a state that the task seeds itself."""

import math
import statistics

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel

_NORMALS = np.array([statistics.NormalDist().inv_cdf((i + 0.5) / 256) for i in range(256)])


@inlined_kernel
def random_bits(random: Array) -> int:
    """53 bits of SplitMix64."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (random[0] ^ (random[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)))


@inner_kernel
def gamma(shape: float, bits: int) -> float:
    """A Gamma draw of mean 1 from the lowest 8 bits, by Wilson and Hilferty's approximation."""
    root = max(1 - 1 / (9 * shape) + float(_NORMALS[bits & 255]) / (3 * math.sqrt(shape)), 0.1)
    return root * root * root
