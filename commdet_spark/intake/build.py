"""From chunks of edges with users' ids to a cleaned graph: one pass for the ids, one shuffle.

The number of ids decides whether it becomes a `Graph` or a `ShardedGraph`.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.shards import Engine, Shards, itself
from commdet_spark.graph.assemble import Entries, assemble, blocks_of, both_ways, mentions
from commdet_spark.graph.fingerprint import sealed
from commdet_spark.graph.layout import Owners, default_partitions
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph, ShardedIds, require_graph_room
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.id_scan import IdScan, scan_ids
from commdet_spark.intake.ids import (
    Numbering,
    distinct_ids,
    numbers_of,
    require_numberable,
    sorted_ids,
)


def build_graph(
    chunks: Shards[EdgeChunk],
    partitions: int | None = None,
    nodes: pa.Array | None = None,
    source: str = "The input",
    scan: IdScan | None = None,
    directed: bool = False,
) -> AnyGraph:
    """Clean the edges into cached blocks. `chunks` (at least one) is read twice."""
    scan = scan or scan_ids(chunks)
    if scan.rows == 0:
        raise InputError(f"{source} holds no edges.")
    count = partitions or default_partitions(scan.rows)
    graph: AnyGraph
    if isinstance(scan.ids, ShardedIds) and nodes is None:
        numbering, owners = Numbering(0, scan.ids.table.nodes), Owners(count, None)
        entries = functools.partial(_with_lone, directed)
        blocks = blocks_of(scan.chunks, entries, numbering, owners, scan.weighted, directed)
        graph = ShardedGraph.of(blocks, count, scan.ids, scan.weighted)
    else:
        graph = _with_ids_here(scan.gathered(), nodes, count, directed)
    if chunks.engine.can_lose_work:
        graph = dataclasses.replace(graph, blocks=sealed(graph.blocks))
    if scan.numbered:
        scan.chunks.release()
    if graph.edges == 0:
        raise InputError(f"{source} holds no edge between two different nodes.")
    arcs = (
        sum(graph.blocks.collect(lambda block, _: int(np.count_nonzero(block.sent))))
        if directed
        else 0
    )
    duplicates = scan.rows - (arcs or graph.edges) - graph.self_loops
    graph = dataclasses.replace(graph, duplicates=duplicates, arcs=arcs)
    # The count must follow from the graph, not from how often its file repeats an edge.
    if partitions is None and (settled := default_partitions(graph.edges)) != count:
        previous, graph = graph, graph.repartitioned(settled)
        previous.blocks.release()
    return graph


def moved_to(engine: Engine, graph: AnyGraph) -> AnyGraph:
    """The graph with its blocks on that engine, which then answers for what is cached."""
    if graph.blocks.engine is engine:
        return graph
    if isinstance(engine, FrameEngine) and (blocks := engine.adopt(graph.blocks)):
        return dataclasses.replace(graph, blocks=blocks)
    blocks = engine.parallelize(graph.blocks.collect(itself)).cache()
    return dataclasses.replace(graph.gathered(), blocks=blocks)


def _with_ids_here(scan: IdScan, nodes: pa.Array | None, partitions: int, directed: bool) -> Graph:
    ids: pa.Array = scan.ids
    ids = ids if nodes is None else sorted_ids(distinct_ids(ids, nodes))
    require_numberable(len(ids))
    require_graph_room(scan.chunks.engine, len(ids), ids.nbytes)
    numbering = Numbering(0, len(ids)) if scan.numbered else Numbering.of(ids)
    if scan.numbered and not ids.equals(scan.ids):
        table = numbers_of(ids, scan.ids)
        numbering = Numbering(0, len(table), table)
    entries = functools.partial(_entries, directed)
    return assemble(scan.chunks, entries, numbering, ids, partitions, scan.weighted, directed)


def _entries(directed: bool, chunk: EdgeChunk, numbering: Numbering) -> Iterator[Entries]:
    src, dst, weights = numbering.numbers(chunk.src), numbering.numbers(chunk.dst), chunk.weights
    if weights is not None:
        src, dst, weights = src[weights > 0], dst[weights > 0], weights[weights > 0]
    yield both_ways(src, dst, weights, directed)


def _with_lone(directed: bool, chunk: EdgeChunk, numbering: Numbering) -> Iterator[Entries]:
    yield from _entries(directed, chunk, numbering)
    *ends, lone = (side.to_numpy() for side in chunk.sides())
    if chunk.weights is not None:
        lone = np.concatenate([lone, *(side[chunk.weights == 0] for side in ends)])
    yield mentions(lone, chunk.weights is not None)
