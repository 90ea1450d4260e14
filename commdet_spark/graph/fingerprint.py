"""Digests of a graph: to tie a checkpoint to it, and to notice input that changes during a run."""

from __future__ import annotations

import functools
import hashlib
import zlib

import numpy as np

from commdet_spark.core.arrays import pack_pairs
from commdet_spark.core.errors import require_unchanged
from commdet_spark.core.hashing import hashed
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.vector import streamed


def fingerprint(graph: AnyGraph) -> str:
    """Covers the nodes' numbers, the edges and the weights, but not the ids' spelling.

    It does not depend on files or partitions.
    """
    edges = sum(graph.blocks.collect(_edge_sum)) % 2**64
    digest = hashlib.sha256(edges.to_bytes(8, "little"))
    for loops in streamed(graph.loops):
        digest.update(loops.tobytes())
    return digest.hexdigest()


def sealed(blocks: Shards[Block]) -> Shards[Block]:
    """The cached blocks, which fail if they are ever made again and then turn out otherwise."""
    checked = blocks.map(_unchanged, blocks.collect(_checksum)).fill()
    blocks.release()
    return checked


def _checksum(block: Block, state: None = None) -> int:
    return functools.reduce(lambda so_far, array: zlib.crc32(array.data, so_far), block[1:], 0)


def _unchanged(block: Block, checksums: list[int]) -> Block:
    require_unchanged(_checksum(block) == checksums[block.part])
    return block


def _edge_sum(block: Block, state: None) -> int:
    ends = hashed(pack_pairs(block.sources(), block.indices), 0)
    if len(block.sent):
        ends = hashed(ends ^ block.sent.view(np.uint64), 2)
    return int(hashed(ends ^ block.entry_weights().view(np.uint64), 1).sum())
