"""The objectives computed the slow way, and graphs with direction."""

import networkx as nx
import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from tests.sharding import ANY_NETWORK


@st.composite
def digraphs(draw):
    """Most arcs go from a lower node to a higher one, so that direction matters."""
    network, random = draw(ANY_NETWORK), np.random.default_rng(draw(st.integers(0, 99)))
    arcs = network.to_directed()
    arcs.remove_edges_from([(b, a) for a, b in network.edges if a < b and random.random() < 0.7])
    return arcs


EITHER_KIND = ANY_NETWORK | digraphs()
OBJECTIVES = st.sampled_from(
    [{}, {"resolution": 2.0}, *({"objective": "cpm", "resolution": r} for r in (None, 0.1, 0.7))]
)


def graph_of(network, partitions):
    src, dst, weights = zip(*network.edges(data="weight"), strict=True)
    weights = np.array(weights) if nx.is_weighted(network) else None
    chunk = EdgeChunk(pa.array(src), pa.array(dst), weights, pa.array([*network]))
    return build_graph(
        ThreadEngine().parallelize([chunk]), partitions, directed=network.is_directed()
    )


def value_of(network, parts, objective, resolution):
    if objective == "modularity":
        return nx.community.modularity(network, parts, resolution=resolution)
    pairs = sum(len(part) * (len(part) - 1) for part in parts) / (2 - network.is_directed())
    return sum(network.subgraph(part).size("weight") for part in parts) - resolution * pairs
