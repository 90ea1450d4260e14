"""Graphs whose ids tell who is near whom are searched in ranges of nodes."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.methods.modularity import multilevel
from commdet_spark.methods.modularity.job import run_louvain
from commdet_spark.methods.modularity.locality import in_ranges
from commdet_spark.methods.modularity.moving import Moving
from commdet_spark.methods.modularity.options import LouvainOptions
from tests.graphs import from_networkx
from tests.methods.modularity.test_sharded import METHODS, assert_same
from tests.sharding import both_ways, chunks_of, sharding

SEEDS = st.integers(0, 2**63 - 1)
IN_ORDER = {
    "groups": nx.planted_partition_graph(100, 20, 0.5, 1 / 1000, seed=3),
    "mesh": nx.convert_node_labels_to_integers(nx.grid_2d_graph(60, 40)),
    "ring": nx.watts_strogatz_graph(2000, 8, 0.1, seed=3),
}


def shuffled(network):
    return nx.relabel_nodes(
        network, dict(enumerate(np.random.default_rng(1).permutation(len(network)).tolist()))
    )


def entries(graph):
    blocks = graph.blocks.collect(itself)
    return sorted(pair for b in blocks for pair in zip(b.sources(), b.indices, strict=True))


@pytest.mark.parametrize("name", IN_ORDER)
def test_ranges_hold_most_edges_and_equal_work_and_are_cut_by_the_seed(name):
    graph = from_networkx(IN_ORDER[name], 36)
    ranged, other = (in_ranges(graph, salt) for salt in (2**62 + 1, 12345))
    assert entries(ranged) == entries(graph)
    first, second = ranged.owner[np.array(entries(graph)).T]
    assert np.mean(first == second) > 0.75
    assert np.bincount(ranged.owner, graph.degree + 1) == pytest.approx(
        [(2 * graph.edges + graph.nodes) / 8] * 8, rel=0.02
    )
    assert {*np.flatnonzero(np.diff(ranged.owner))} != {*np.flatnonzero(np.diff(other.owner))}


@pytest.mark.parametrize("name", IN_ORDER)
def test_ids_without_an_order_cost_no_new_layout(name):
    graph = from_networkx(shuffled(IN_ORDER[name]), 8)
    assert in_ranges(graph, 1) is graph


@pytest.mark.parametrize("name", IN_ORDER)
def test_ranges_save_rounds_at_no_loss(name, monkeypatch):
    graph, rounds, advance = from_networkx(IN_ORDER[name], 8), [], Moving.advance

    def noted(method, *given):
        rounds.append(method.name)
        return advance(method, *given)

    def searched():
        rounds.clear()
        runs = [run_louvain(graph, LouvainOptions(effort="low"), Run(seed)) for seed in range(5)]
        return rounds.count("louvain level 0"), np.mean([run.result["modularity"] for run in runs])

    monkeypatch.setattr(Moving, "advance", noted)
    few, quality = searched()
    monkeypatch.setattr(multilevel, "in_ranges", lambda graph, salt: graph)
    many, usual = searched()
    assert few <= many - 5
    assert quality > usual - 0.003


@settings(max_examples=6)
@given(METHODS, SEEDS, st.sampled_from([0, 10**6]))
def test_the_way_of_many_nodes_gives_the_same_tables(method, seed, room):
    function, group = method
    options = group(effort="low", driver_edges=room)
    usual, spread = both_ways(chunks_of(nx.watts_strogatz_graph(150, 4, 0.1, seed), int), 3)
    assert in_ranges(usual, seed) is not usual
    expected = function(usual, options, Run(seed))
    with sharding():
        assert_same(expected, function(spread, options, Run(seed)))
