"""Forcing the way of graphs with many nodes on small ones."""

import contextlib

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import strategies as st

from commdet_spark.engines.shards import Engine
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph import border
from commdet_spark.graph.sharded import ShardedGraph
from commdet_spark.graph.vectors import vector
from commdet_spark.intake import id_scan, ranges
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from tests.graphs import networks


@contextlib.contextmanager
def sharding(shared_nodes=0, piece=25):
    """On threads, with several of everything."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Engine, "shared_nodes", shared_nodes)
        patch.setattr(Engine, "shared_bytes", 0)
        patch.setattr(vector, "PIECE_ENTRIES", piece)
        patch.setattr(border, "_ROUNDS_A_COPY", 2)
        patch.setattr(border, "_COPIES_A_SERIES", 2)
        patch.setattr(id_scan, "_EDGES_PER_SAMPLE", 3)
        patch.setattr(id_scan, "default_partitions", lambda edges: 4)
        patch.setattr(ranges, "_CODED_EDGES", 50)
        yield patch


NAMES = st.sampled_from([lambda u: u * 10**15 - 7, lambda u: u, "n{}".format])


def both_ways(chunks, partitions=3):
    usual = build_graph(ThreadEngine().parallelize(chunks), partitions)
    with sharding():
        spread = build_graph(ThreadEngine().parallelize(chunks), partitions)
    assert isinstance(spread, ShardedGraph)
    return usual, spread


def chunks_of(network, name):
    """With a repeated edge, lone nodes, and if there are weights an edge that weighs nothing."""
    rows = [*network.edges(data="weight"), (0, 1, 2.0), (100, 101, 0.0)]
    src, dst, weights = zip(*rows, strict=True)
    weights = np.array(weights) if nx.is_weighted(network) else None
    ends = (pa.array([name(u) for u in side]) for side in (src, dst, network))
    return list(EdgeChunk(next(ends), next(ends), weights, next(ends)).pieces(70))


ANY_NETWORK = networks(loops=True, most_nodes=60) | networks(weighted=True, loops=True)
