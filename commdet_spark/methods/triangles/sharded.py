"""Counting triangles where no process holds anything for every node.

Between tasks, a node goes by its key: (degree, number), packed. Each task ranks the keys it sees.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, inverse, pack_pairs, stable_order, unpack_pairs
from commdet_spark.engines.shards import Shards, as_they_are
from commdet_spark.graph.layout import Owners
from commdet_spark.graph.model import Block
from commdet_spark.graph.node_table import IdRange, NodeTable
from commdet_spark.graph.sharded import ShardedGraph
from commdet_spark.methods.triangles import stages
from commdet_spark.methods.triangles.count import overlap_from
from commdet_spark.methods.triangles.heavy import heavy_matrix, heavy_threshold
from commdet_spark.methods.triangles.kernels import Heavy, Lists
from commdet_spark.methods.triangles.neighbours import Bordered, with_borders
from commdet_spark.methods.triangles.stages import Letter, Ranking, Tally


class ShardedCounts(NamedTuple):
    nodes: Shards[pa.Table]  # node, degree, triangles and any label; cached
    edges: Shards[pa.Table] | None  # src, dst, triangles, overlap
    heavy_hitters: int


class _Closed(NamedTuple):
    counts: pa.Table  # by node number, for the partition's own nodes and others in a triangle
    tallies: list[Tally]


def count_sharded(graph: ShardedGraph, per_edge: bool, heavy_degree: int | None) -> ShardedCounts:
    owners, threshold = graph.owners, heavy_threshold(graph.edges, heavy_degree)
    hitters = np.sort(np.concatenate(graph.blocks.collect(_heavy_hitters, threshold)))
    heavy = heavy_matrix(graph.blocks, hitters.astype(np.int32), 0, per_edge)
    letters = with_borders(graph.blocks, owners, _degrees).exchange(
        _send_lists, as_they_are, graph.partitions, (owners, threshold)
    )
    closed = letters.map(_close, (hitters, heavy, per_edge))
    if per_edge:
        closed.cache()
    summed = graph.ids.table.met_by(closed.map(_counts), "node").map(_summed).cache()
    edges = None
    if per_edge:
        nodes = NodeTable(summed, graph.ids.table.firsts)
        tallies = closed.map(_tallies).exchange(
            stages.send_tallies, stages.add_tallies, graph.partitions, owners
        )
        half_named = nodes.met_by(tallies.map(_edges), "src").map(_named, "src")
        edges = nodes.met_by(half_named, "dst").map(_named, "dst").map(_with_overlap)
    return ShardedCounts(summed.map(_columns), edges, len(hitters))


def _degrees(block: Block) -> Array:
    return np.diff(block.indptr).astype(np.int32)


def _heavy_hitters(block: Block, threshold: int) -> Array:
    degree = _degrees(block)
    return pack_pairs(degree[degree > threshold], block.nodes[degree > threshold])


def _send_lists(seen: Bordered, state: tuple[Owners, int]) -> Iterator[tuple[int, Letter]]:
    owners, threshold = state
    order = stable_order(seen.values)
    nodes, light = seen.nodes[order], int(np.count_nonzero(seen.values <= threshold))
    keys = pack_pairs(seen.values[order], nodes)
    ranking = Ranking(inverse(order), owners.of(nodes), light, np.ones(owners.partitions, np.bool_))
    for part, (lists, weights) in stages.send_lists(seen.block, ranking):
        yield part, Letter(Lists(keys[lists.nodes], lists.indptr, keys[lists.above]), weights)


def _close(letters: list[Letter], state: tuple[Array, Heavy, bool]) -> _Closed:
    hitters, heavy, count_edges = state
    # With all heavy hitters, so that their ranks follow one another as in the matrix.
    arrays = [hitters, *(keys for lists, _ in letters for keys in (lists.nodes, lists.above))]
    keys, ranks = np.unique(np.concatenate(arrays), return_inverse=True)
    ranked = np.split(ranks.astype(np.int32), np.cumsum([len(array) for array in arrays[:-1]]))
    letters = [
        Letter(Lists(nodes, letter.lists.indptr, above), letter.weights)
        for letter, nodes, above in zip(letters, ranked[1::2], ranked[2::2], strict=True)
    ]
    heavy = heavy._replace(first=len(keys) - len(hitters))
    per_node, tallies = stages.close_wedges(letters, len(keys), heavy, count_edges)
    degree, node = unpack_pairs(keys)
    told = per_node > 0
    told[next(lists.nodes for lists, weights in letters if weights is not None)] = True
    counts = pa.table({"node": node[told], "degree": degree[told], "triangles": per_node[told]})
    return _Closed(counts, [_by_number(tally, node) for tally in tallies])


def _by_number(tally: Tally, node: Array) -> Tally:
    lower, higher = unpack_pairs(tally.keys)
    keys = pack_pairs(node[lower], node[higher])
    order, weights = np.argsort(keys), tally.weights
    weights = weights[order] if weights is not None and len(weights) else weights
    return Tally(keys[order], tally.counts[order], weights)


def _counts(closed: _Closed, state: None) -> pa.Table:
    return closed.counts


def _tallies(closed: _Closed, state: None) -> list[Tally]:
    return closed.tallies


def _summed(met: tuple[IdRange, pa.Table], state: None) -> IdRange:
    id_range, counts = met
    rows = id_range.rows_for(counts, "node")
    degree, triangles = np.zeros((2, id_range.columns.num_rows), np.int64)
    degree[rows] = counts["degree"].to_numpy()
    np.add.at(triangles, rows, counts["triangles"].to_numpy())
    columns = {"node": id_range.columns["node"], "degree": degree, "triangles": triangles}
    return id_range._replace(columns=id_range.labelled(pa.table(columns)))


def _columns(id_range: IdRange, state: None) -> pa.Table:
    return id_range.columns


def _edges(tally: Tally, state: None) -> pa.Table:
    a, b = unpack_pairs(tally.keys)
    return pa.table({"src": np.minimum(a, b), "dst": np.maximum(a, b), "triangles": tally.counts})


def _named(met: tuple[IdRange, pa.Table], end: str) -> pa.Table:
    """With that end's id in place of its number, and with its degree."""
    id_range, edges = met
    found = id_range.columns.take(id_range.rows_for(edges, end))
    edges = edges.set_column(edges.column_names.index(end), end, found["node"])
    return edges.append_column(f"{end}_degree", found["degree"])


def _with_overlap(edges: pa.Table, state: None) -> pa.Table:
    degrees = edges["src_degree"].to_numpy() + edges["dst_degree"].to_numpy()
    shares = overlap_from(edges["triangles"].to_numpy(), degrees)
    return edges.select(["src", "dst", "triangles"]).append_column("overlap", pa.array(shares))
