"""CPM with negative weights, which is correlation clustering."""

import itertools

import igraph
import leidenalg
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commdet_spark as cs
from tests.sharding import sharding


@st.composite
def signed_networks(draw):
    nodes, seed = draw(st.integers(3, 40)), draw(st.integers(0, 999))
    network = nx.gnm_random_graph(nodes, draw(st.integers(2, 4 * nodes)), seed, draw(st.booleans()))
    network.add_edges_from([(0, 0), (0, 1)])
    choices = draw(st.sampled_from([[-1, 1], [-9, -2, 1, 4], [-1, -1, -1, 2]]))
    weights = np.random.default_rng(seed).choice(choices, network.size()).astype(float)
    nx.set_edge_attributes(network, dict(zip(network.edges, weights, strict=True)), "weight")
    network[0][1]["weight"] = 20.0
    return network


def added_up(network):
    pairs = nx.empty_graph(network.nodes)
    for u, v, weight in network.edges(data="weight"):
        pairs.add_edge(u, v, weight=weight + pairs.get_edge_data(u, v, {"weight": 0})["weight"])
    return pairs


def parts_of(result):
    return [set(nodes) for _, nodes in result.memberships.groupby("community")["node"]]


def h_of(network, parts, resolution):
    room = 2 if network.is_directed() else 1
    inside = sum(network.subgraph(part).size("weight") for part in parts)
    return inside - room * resolution * sum(len(part) * (len(part) - 1) / 2 for part in parts)


@settings(max_examples=60)
@given(
    signed_networks(),
    st.sampled_from([cs.louvain, cs.leiden]),
    st.sampled_from([0, 0.2, None]),
    st.sampled_from([1, 3]),
    st.sampled_from([{}, {"driver_edges": 0}, {"max_size": 5}, {"min_size": 3}]),
)
def test_h_is_that_of_the_table_and_positive_edges_connect(
    network, method, gamma, partitions, more
):
    options = {"objective": "cpm", "resolution": gamma, "partitions": partitions, **more}
    found = method(network, directed=network.is_directed(), **options)
    parts, pairs = parts_of(found), added_up(network)
    assert found.quality == pytest.approx(h_of(network, parts, found.resolution))
    friends = nx.restricted_view(
        pairs, [], [(u, v) for u, v, w in pairs.edges(data="weight") if w <= 0]
    )
    assert all(nx.is_connected(friends.subgraph(part)) for part in parts)
    if not network.is_directed():
        assert found.modularity == pytest.approx(nx.community.modularity(friends, parts))
    with sharding():
        again = method(network, directed=network.is_directed(), **options)
        assert (parts_of(again), again.quality) == (parts, pytest.approx(found.quality))


@given(signed_networks(), st.sampled_from([0, 0.2]))
def test_no_node_gains_by_moving(network, gamma):
    network = added_up(network)
    parts = parts_of(cs.leiden(network, objective="cpm", resolution=gamma, partitions=1))
    best = h_of(network, parts, gamma)
    for node, target in itertools.product(list(network)[:8], [*parts[:6], set()]):
        moved = [part - {node} for part in parts if part is not target] + [target | {node}]
        assert h_of(network, moved, gamma) <= best + 1e-9


def test_enemies_alone_are_left_alone():
    enemies = nx.Graph([(0, 1, {"weight": -1}), (1, 2, {"weight": -2})])
    found = cs.leiden(enemies, objective="cpm")
    assert (len(found.communities), found.quality) == (3, 0)


@pytest.mark.parametrize("gamma", [0, 0.05])
def test_trust_ratings_reach_leidenalgs_h(data, gamma):
    found = cs.leiden(
        cs.read_graph(data / "jobs" / "bitcoin-otc.csv.gz"), objective="cpm", resolution=gamma
    )
    arcs = np.loadtxt(data / "jobs" / "bitcoin-otc.csv.gz", int, delimiter=",", skiprows=1)
    graph = igraph.Graph.TupleList(arcs.tolist(), weights=True).simplify(combine_edges="sum")
    kind, options = (
        leidenalg.CPMVertexPartition,
        {"weights": "weight", "resolution_parameter": gamma},
    )
    assert (
        found.quality
        > 0.998 * leidenalg.find_partition(graph, kind, seed=0, **options).quality() / 2
    )
