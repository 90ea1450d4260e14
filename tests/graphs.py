"""Graphs for tests, by default with their partitions in this process."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "les-miserables.csv"


def from_edges(edges, partitions=2, nodes=None, engine=None):
    """A graph from (a, b) or (a, b, weight) tuples."""
    columns = list(zip(*edges, strict=True))
    weights = np.array(columns[2], float) if len(columns) > 2 else None
    chunk = EdgeChunk(pa.array(columns[0]), pa.array(columns[1]), weights)
    extra = None if nodes is None else pa.array(list(nodes))
    return build_graph((engine or ThreadEngine()).parallelize([chunk]), partitions, extra)


def from_networkx(network, partitions=2, engine=None):
    edges = network.edges(data="weight") if nx.is_weighted(network) else network.edges
    return from_edges(list(edges), partitions, network.nodes, engine)


def real_graph(data, name, partitions=None, engine=None, loops=True):
    pairs = np.loadtxt(data / "graphs" / f"{name}.txt.gz", np.int64)
    pairs = pairs if loops else pairs[pairs[:, 0] != pairs[:, 1]]
    chunk = EdgeChunk(pa.array(pairs[:, 0]), pa.array(pairs[:, 1]))
    return build_graph((engine or ThreadEngine()).parallelize([chunk]), partitions)


@st.composite
def networks(draw, weighted=False, loops=False, most_nodes=30):
    """Random NetworkX graphs with at least one edge, lone nodes and uneven degrees."""
    nodes = draw(st.integers(2, most_nodes))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    pull = random.random(nodes) ** draw(st.sampled_from([0, 1, 2]))
    chance = draw(st.sampled_from([0.1, 0.3, 0.9])) * np.outer(pull, pull)
    network = nx.empty_graph(nodes)
    network.add_edge(0, 1)
    linked = np.triu(random.random((nodes, nodes)) < chance, 0 if loops else 1)
    network.add_edges_from(np.argwhere(linked).tolist())
    if weighted:
        for a, b in network.edges:
            network[a][b]["weight"] = float(random.uniform(0.1, 5))
    return network


def communities_of(table):
    """{community: set of nodes} from a memberships table."""
    found = {}
    for row in table.to_pylist():
        found.setdefault(row["community"], set()).add(row["node"])
    return found


def true_sets(data, name):
    with gzip.open(data / "truth" / f"{name}.cmty.gz", "rt") as lines:
        return [set(map(int, line.split())) for line in lines]
