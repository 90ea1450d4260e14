"""The bit matrix of the edges among heavy hitters, the nodes of the highest degrees."""

from __future__ import annotations

import math

import numpy as np

from commdet_spark.core.arrays import Array, offsets, pack_pairs
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.methods.triangles.kernels import Heavy


def heavy_threshold(edges: int, heavy_degree: int | None) -> int:
    return math.isqrt(edges) if heavy_degree is None else heavy_degree


def heavy_matrix(blocks: Shards[Block], hitters: Array, count_edges: bool) -> Heavy:
    """`hitters` are node numbers in the order of their ranks. A task sets `first` for itself."""
    words = (len(hitters) + 31) // 32
    size = len(hitters) * words * (12 if count_edges else 4)
    require_room(blocks.engine, f"The matrix of {len(hitters):,} heavy hitters", Footprint(size))
    bits = np.zeros((len(hitters), words), np.uint32)
    if len(hitters) > 1:
        for rows, block_bits in blocks.collect(_rows, (np.sort(hitters), np.argsort(hitters))):
            bits[rows] = block_bits
    before = np.empty((0, 0), np.int64)
    if count_edges:
        set_bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1)
        per_word = set_bits.astype(np.uint8)[bits.view(np.uint8)].reshape(-1, 4).sum(axis=1)
        before = offsets(per_word)[:-1].reshape(bits.shape)
    return Heavy(0, bits, before)


def heavy_keys(heavy: Heavy) -> Array:
    """The matrix's edges in order, packed as (lower rank, higher rank)."""
    rows, words = np.nonzero(heavy.bits)
    spread = np.unpackbits(heavy.bits[rows, words].view(np.uint8), bitorder="little")
    word, bit = np.divmod(np.flatnonzero(spread), 32)
    return pack_pairs(rows[word] + heavy.first, words[word] * 32 + bit + heavy.first)


def _rows(block: Block, state: tuple[Array, Array]) -> tuple[Array, Array]:
    hitters, places = state

    def among(nodes: Array) -> tuple[Array, Array]:
        """Of the hitters among these ascending nodes: where they stand there, and their places."""
        at = np.searchsorted(nodes, hitters)
        found = np.append(nodes, -1).take(at) == hitters
        return at[found], places[found]

    rows, own = among(block.nodes)
    bits = np.zeros((len(rows), (len(hitters) + 31) // 32), np.uint32)
    for i, row in enumerate(rows):
        neighbours = among(block.indices[block.indptr[row] : block.indptr[row + 1]])[1]
        linked = np.zeros(bits.shape[1] * 32, np.bool_)
        linked[neighbours[neighbours > own[i]]] = True
        bits[i] = np.packbits(linked, bitorder="little").view("<u4")
    return own, bits
