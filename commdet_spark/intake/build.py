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
from commdet_spark.engines.shards import Engine, Shards, itself, length_of
from commdet_spark.graph.assemble import (
    Entries,
    blocks_of,
    both_ways,
    heavy_blocks_of,
    mentions,
    with_totals,
)
from commdet_spark.graph.block import Block
from commdet_spark.graph.fingerprint import sealed
from commdet_spark.graph.layout import Owners, default_partitions
from commdet_spark.graph.model import Removed
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph, ShardedIds, require_graph_room
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.hubs import hubs_in, without_hubs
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
    min_weight: float | None = None,
    max_degree: int | None = None,
) -> AnyGraph:
    """Clean the edges into cached blocks. `chunks` (at least one) is read twice."""
    scan = scan or scan_ids(chunks)
    count = partitions or default_partitions(scan.rows)
    if isinstance(scan.ids, ShardedIds) and nodes is None:
        ids, numbering = scan.ids, Numbering(0, scan.ids.table.nodes)
        owners, entries = Owners(count, None), functools.partial(_with_lone, directed)
    else:
        ids, numbering = _ids_here(scan.gathered(), nodes, source)
        owners, entries = Owners.listed(len(ids), count), functools.partial(_entries, directed)

    removed, given, hubs = dict[str, int](), None, None
    if scan.weighted and (scan.negative or min_weight is not None):
        least = -np.inf if min_weight is None else min_weight
        blocks, given, light = heavy_blocks_of(
            scan.chunks, entries, numbering, owners, directed, least
        )
        removed = {
            "light_edges": light,
            "cancelled_edges": given - light - _links(blocks, directed),
        }
    else:
        blocks = blocks_of(scan.chunks, entries, numbering, owners, scan.weighted, directed)
    if max_degree is not None:
        whole, before = blocks, _links(blocks, directed)
        hubs, blocks = hubs_in(whole, max_degree).cache(), without_hubs(whole, count, max_degree)
        removed["hubs"] = sum(hubs.collect(length_of))
        removed["hub_edges"] = before - _links(blocks.cache(), directed)
        given = before if given is None else given
        whole.release()
    if chunks.engine.can_lose_work:
        blocks = sealed(blocks)

    graph: AnyGraph
    if isinstance(ids, ShardedIds):
        graph = ShardedGraph.of(blocks, count, ids, scan.weighted)
    else:
        graph = with_totals(blocks, ids, scan.weighted)
    if scan.numbered:
        scan.chunks.release()
    # Nothing but self-loops comes of naming one thing twice. Lone nodes are a quiet day's graph.
    if graph.edges == 0 and graph.self_loops == graph.nodes and given is None:
        raise InputError(f"{source} holds no edge between two different nodes.")
    links = _links(blocks, directed) if directed else graph.edges + graph.self_loops
    graph = dataclasses.replace(
        graph,
        duplicates=scan.rows - (links if given is None else given),
        arcs=links - graph.self_loops if directed else 0,
        signed=scan.negative and any(blocks.collect(_has_negative)),
        removed=Removed(removed, hubs) if removed else None,
    )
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


def _links(blocks: Shards[Block], directed: bool) -> int:
    """The edges or the arcs, with the self-loops."""
    return sum(blocks.collect(_half_links, directed)) // 2


def _half_links(block: Block, directed: bool) -> int:
    between = 2 * np.count_nonzero(block.sent) if directed else len(block.indices)
    return int(between + 2 * np.count_nonzero(block.loops))


def _has_negative(block: Block, state: None) -> bool:
    return any(own.min(initial=0) < 0 for own in (block.weights, block.sent, block.loops))


def _ids_here(scan: IdScan, nodes: pa.Array | None, source: str) -> tuple[pa.Array, Numbering]:
    """All ids, and the way from what the chunks hold to places among them."""
    ids: pa.Array = scan.ids
    ids = ids if nodes is None else sorted_ids(distinct_ids(ids, nodes))
    if not len(ids):
        raise InputError(f"{source} holds no edges.")
    require_numberable(len(ids))
    require_graph_room(scan.chunks.engine, len(ids), ids.nbytes)
    numbering = Numbering(0, len(ids)) if scan.numbered else Numbering.of(ids)
    if scan.numbered and not ids.equals(scan.ids):
        table = numbers_of(ids, scan.ids)
        numbering = Numbering(0, len(table), table)
    return ids, numbering


def _entries(directed: bool, chunk: EdgeChunk, numbering: Numbering) -> Iterator[Entries]:
    src, dst, weights = numbering.numbers(chunk.src), numbering.numbers(chunk.dst), chunk.weights
    if weights is not None:
        src, dst, weights = src[weights != 0], dst[weights != 0], weights[weights != 0]
    yield both_ways(src, dst, weights, directed)


def _with_lone(directed: bool, chunk: EdgeChunk, numbering: Numbering) -> Iterator[Entries]:
    yield from _entries(directed, chunk, numbering)
    *ends, lone = (side.to_numpy() for side in chunk.sides())
    if chunk.weights is not None:
        lone = np.concatenate([lone, *(side[chunk.weights == 0] for side in ends)])
    yield mentions(lone, chunk.weights is not None)
