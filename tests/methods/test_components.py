"""Components against SciPy's, with the labels on the driver and in the partitions."""

import logging

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import commdet_spark as cs
from commdet_spark.core.run import Run
from commdet_spark.engines.tables import gathered
from commdet_spark.graph.sharded import ShardedIds
from commdet_spark.methods.components.job import run_components
from tests.graphs import communities_of, from_networkx
from tests.sharding import sharding


@st.composite
def sparse_networks(draw):
    nodes, seed = draw(st.integers(2, 150)), draw(st.integers(0, 999))
    network = nx.gnm_random_graph(nodes, draw(st.integers(1, 2 * nodes)), seed)
    network.add_edge(0, 0)
    if draw(st.booleans()):
        weights = np.random.default_rng(seed).uniform(0.1, 9, network.size())
        nx.set_edge_attributes(network, dict(zip(network.edges, weights, strict=True)), "weight")
    return network


@settings(max_examples=80)
@given(sparse_networks(), st.sampled_from([1, 3, 8]), st.sampled_from([0, 1, 20, 10**6]))
def test_they_are_scipys_largest_first(network, partitions, shared_nodes):
    with sharding(shared_nodes):
        outcome = run_components(from_networkx(network, partitions), Run())
        found, table = (gathered(outcome.tables[name]) for name in ("memberships", "communities"))
    count, labels = connected_components(nx.to_scipy_sparse_array(network))
    parts = [set(np.flatnonzero(labels == label).tolist()) for label in range(count)]
    parts.sort(key=lambda part: (-len(part), min(part)))
    assert communities_of(found) == dict(enumerate(parts))
    assert (outcome.result["communities"], outcome.result["largest"]) == (count, len(parts[0]))
    assert outcome.result["modularity"] == pytest.approx(nx.community.modularity(network, parts))
    assert table.to_pylist() == [
        pytest.approx(row)
        for row in cs.conductance(network, parts).replace(np.nan, None).to_dict("records")
    ]


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_path_takes_few_rounds(caplog, shuffled):
    nodes = np.random.default_rng(0).permutation(20_000) if shuffled else np.arange(20_000)
    with sharding(10, piece=5_000) as patch, caplog.at_level(logging.INFO):
        patch.setattr("commdet_spark.intake.ranges._CODED_EDGES", 10_000)
        found = cs.components(pa.table({"src": nodes[:-1], "dst": nodes[1:]}))
    assert found.largest == 20_000
    assert 3 <= caplog.text.count("components round") <= 9


@pytest.mark.parametrize("shared_nodes", [0, 99])
def test_ids_last_from_day_to_day(shared_nodes):
    def day(*paths, initial):
        with sharding(shared_nodes):
            found = cs.components(nx.union_all(map(nx.path_graph, paths)), initial=initial)
            return found, dict(found.memberships.groupby("community")["node"].sum())

    monday, ids = day("abcd", "efg", "hi", initial=None)
    assert ids == {0: "abcd", 1: "efg", 2: "hi"}
    tuesday, ids = day("abcd", "efgjk", initial=monday)
    assert (ids, tuesday.died) == ({0: "abcd", 1: "efgjk"}, 1)
    wednesday, ids = day("abcdefgjk", "xy", initial=tuesday)
    assert (ids, wednesday.merged, wednesday.born) == ({1: "abcdefgjk", 3: "xy"}, 1, 1)


@pytest.mark.system
def test_spark_gives_the_same_without_gathering_ids(spark, nothing_shared):
    nothing_shared.setattr(ShardedIds, "gathered", None)
    edges = nx.to_pandas_edgelist(nx.gnm_random_graph(60, 45, seed=1))
    expected = cs.components(edges)
    with cs.components(spark.createDataFrame(edges)) as found:
        assert found.summary["result"] == expected.summary["result"]
        assert found.memberships.toPandas().equals(expected.memberships)
