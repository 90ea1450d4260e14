"""Telling whether a matrix is symmetric, by a checksum that tasks can add up without a shuffle.

A symmetric matrix has each edge twice and each self-loop once, so one triangle is the graph.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import pack_pairs
from commdet_spark.core.hashing import hashed
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.source import NOT_SYMMETRIC, Source


def asymmetry_of(chunk: EdgeChunk) -> int:
    """A sum of hashes in which mirrored cells cancel, so a symmetric matrix totals 0."""
    assert chunk.weights is not None
    rows, columns = np.asarray(chunk.src, np.int64), np.asarray(chunk.dst, np.int64)
    # Single precision forgives the rounding in a computed matrix.
    fractions, exponents = np.frexp(chunk.weights)
    bits = fractions.astype(np.float32).view(np.int32).astype(np.int64) << 12 ^ exponents
    pairs = pack_pairs(np.minimum(rows, columns), np.maximum(rows, columns))
    cells = hashed(pairs * 0x2545F4914F6CDD1D + bits, 0).view(np.int64)
    return int(cells @ (np.sign(rows - columns) * (chunk.weights != 0)))


def is_symmetric(asymmetry: int) -> bool:
    return asymmetry % 2**64 == 0


def settle_directions(source: Source, asymmetry: int) -> None:
    if is_symmetric(asymmetry):
        source.chunks, source.mutual = source.chunks.map(lower_triangle), True
    else:
        source.notices.append(NOT_SYMMETRIC)


def lower_triangle(chunk: EdgeChunk, state: None = None) -> EdgeChunk:
    kept = np.asarray(chunk.src) >= np.asarray(chunk.dst)
    weights = None if chunk.weights is None else chunk.weights[kept]
    mask = pa.array(kept)
    return chunk._replace(src=chunk.src.filter(mask), dst=chunk.dst.filter(mask), weights=weights)
