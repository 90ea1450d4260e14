import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark import leiden, louvain
from commdet_spark.core.run import Run
from commdet_spark.methods.modularity.hierarchy import hierarchy
from commdet_spark.methods.modularity.job import run_leiden, run_louvain
from commdet_spark.methods.modularity.multilevel import Clustering
from commdet_spark.methods.modularity.objective import Objective
from commdet_spark.methods.modularity.options import LeidenOptions, LouvainOptions
from commdet_spark.methods.modularity.quality import modularity_of
from tests.graphs import communities_of, from_edges, from_networkx, networks, real_graph

METHODS = {"louvain": (run_louvain, LouvainOptions), "leiden": (run_leiden, LeidenOptions)}
BOTH = pytest.mark.parametrize("method", METHODS)
ANY_NETWORK = st.booleans().flatmap(lambda w: networks(weighted=w, loops=True, most_nodes=60))
# With no room on the driver, every level takes the distributed path.
DRIVER_EDGES = st.sampled_from([0, 10, 1_000_000])
NOISY = [(0, 1), (0, 2), (0, 5), (0, 6), (1, 2), (1, 4), (2, 3), (2, 5), (2, 6), (3, 4)]


def detect(method, graph, seed=0, **options):
    function, group = METHODS[method]
    return function(graph, group(**options), Run(seed))


def levels_of(outcome):
    table = outcome.tables["levels"]
    level = table["level"].to_numpy()
    return [communities_of(table.filter(level == i)) for i in range(outcome.result["levels"])]


@BOTH
@given(ANY_NETWORK, st.sampled_from([1, 2, 36]), DRIVER_EDGES, st.sampled_from([0.5, 1.0, 3.0]))
def test_levels_nest_and_have_the_reported_modularity(method, network, partitions, room, gamma):
    graph = from_networkx(network, partitions)
    outcome = detect(method, graph, driver_edges=room, resolution=gamma)
    levels, result = levels_of(outcome), outcome.result
    for level, reported in zip(levels, result["level_modularity"], strict=True):
        expected = nx.community.modularity(network, level.values(), resolution=gamma)
        assert reported == pytest.approx(expected, abs=1e-9)
        sizes = [len(level[c]) for c in range(len(level))]
        assert sizes == sorted(sizes, reverse=True)
        if method == "leiden":
            assert all(nx.is_connected(network.subgraph(part)) for part in level.values())
    for fine, coarse in itertools.pairwise(levels):
        assert all(any(a <= b for b in coarse.values()) for a in fine.values())
    assert communities_of(outcome.tables["memberships"]) == levels[-1]
    assert result["modularity"] == result["level_modularity"][-1]
    assert all({u} in levels[-1].values() for u in nx.isolates(network))

    network.remove_edges_from(list(nx.selfloop_edges(network)))
    for row in outcome.tables["communities"].to_pylist():
        members = levels[-1][row["community"]]
        assert row["internal_edges"] == network.subgraph(members).number_of_edges()
        if 0 < nx.volume(network, members) < 2 * network.number_of_edges():
            expected = nx.conductance(network, members, weight="weight")
            assert row["conductance"] == pytest.approx(expected)
        else:
            assert row["conductance"] is None


@given(
    networks(weighted=True, loops=True, most_nodes=60), st.sampled_from([1, 36]), st.integers(0, 99)
)
def test_any_nesting_is_cut_along_the_result_and_split_into_connected_parts(
    network, partitions, seed
):
    random, nodes = np.random.default_rng(seed), len(network)
    groups, labels = (
        [random.integers(4, size=nodes), np.array([0, 0, 1, 1])],
        random.integers(2, size=nodes),
    )
    found = Clustering(from_networkx(network, partitions), labels.astype(np.int32), 0.0, groups)
    expected = {}
    for keys in (2 * groups[0] + labels, 2 * groups[1][groups[0]] + labels, labels):
        subgraphs = (network.subgraph(np.flatnonzero(keys == key).tolist()) for key in set(keys))
        parts = [part for subgraph in subgraphs for part in nx.connected_components(subgraph)]
        expected[len(parts)] = sorted(parts, key=lambda part: (-len(part), min(part)))
    for level, parts in zip(hierarchy(found, Objective(), True), expected.values(), strict=True):
        assert [set(np.flatnonzero(level.labels == c)) for c in range(level.communities)] == parts
        assert level.quality == pytest.approx(nx.community.modularity(network, parts), abs=1e-12)


def test_self_loops_count_as_in_networkx():
    graph = from_edges([(1, 1), (1, 2), (1, 3), (1, 4), (2, 4), (3, 5)])
    assert modularity_of(graph, np.array([0, 0, 1, 0, 1])) == pytest.approx(0.208333, abs=1e-6)


@BOTH
@pytest.mark.parametrize("seed", range(12))
def test_the_scale_of_the_weights_changes_nothing(method, seed):
    weights = np.random.default_rng(seed).choice([0.1, 0.3] if seed % 2 else [0.1], len(NOISY))
    tables = []
    for scale in (1, 1e-9, 1e9, 1e-200, 1e200):
        edges = [(a, b, scale * weight) for (a, b), weight in zip(NOISY, weights, strict=True)]
        tables.append(detect(method, from_edges(edges, 3), seed).tables["levels"])
    assert all(table == tables[0] for table in tables)


@BOTH
@pytest.mark.parametrize("partitions", [2, 3, 36])
@pytest.mark.parametrize("room", [0, 100])
@pytest.mark.parametrize(
    ("network", "best"),
    [
        (nx.path_graph(2), 0),
        (nx.complete_graph(3), 0),
        (nx.cycle_graph(4), 0),
        (nx.cycle_graph(6), 1 / 6),
        (nx.complete_bipartite_graph(3, 3), 0),
    ],
)
def test_symmetric_graphs_do_not_swap_for_ever(method, partitions, room, network, best):
    for seed in range(4):
        result = detect(method, from_networkx(network, partitions), seed, driver_edges=room).result
        assert result["modularity"] == pytest.approx(best, abs=1e-12)
        assert len(network) > 3 or result["communities"] == 1


@BOTH
def test_max_levels_bounds_the_hierarchy(method):
    graph = from_networkx(nx.path_graph(4000))
    assert detect(method, graph).result["levels"] > 2
    assert [detect(method, graph, max_levels=n).result["levels"] for n in (1, 2)] == [1, 2]


@pytest.mark.parametrize("partitions", [2, 36])
@pytest.mark.parametrize(
    ("name", "igraph_louvain", "igraph_leiden"),
    [
        ("youtube-sub", 0.6484, 0.6506),
        ("amazon-sub", 0.9970, 0.9970),
        ("enron", 0.6177, 0.6246),
        ("facebook", 0.8349, 0.8357),
        ("ego-1912", 0.5288, 0.5284),
        ("eu-core", 0.4154, 0.4169),
        ("football", 0.6043, 0.6046),
    ],
)
def test_real_graphs_match_igraph(data, name, igraph_louvain, igraph_leiden, partitions):
    graph = real_graph(data, name, partitions, loops=False)
    assert detect("louvain", graph).result["modularity"] >= igraph_louvain - 0.002
    assert detect("leiden", graph).result["modularity"] >= igraph_leiden - 0.001


@pytest.mark.parametrize(("method", "function"), [("louvain", louvain), ("leiden", leiden)])
def test_spark_gives_the_in_process_answer_on_every_level(spark, method, function):
    edges = [(a, b, w / 7) for a, b, w in nx.les_miserables_graph().edges(data="weight")]
    options = {"driver_edges": 0, "iterations": 1, "max_levels": 3}
    expected = detect(method, from_edges(edges, 2), 5, **options)
    rows = [(w, b, a) for a, b, w in reversed(edges)]
    frame = spark.createDataFrame(rows, "Weight double, src string, dst string").repartition(3)
    result = function(frame, partitions=2, seed=5, **options)
    assert [row.asDict() for row in result.levels.collect()] == expected.tables[
        "levels"
    ].to_pylist()
    assert result.modularity == expected.result["modularity"]
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 0


@pytest.mark.parametrize("partitions", [2, 3, 8])
@pytest.mark.parametrize("seed", range(4))
def test_a_star_that_no_partition_holds_is_one_community(monkeypatch, partitions, seed):
    monkeypatch.setattr("commdet_spark.graph.layout._UNCUT_COST", 20)
    outcome = run_leiden(from_networkx(nx.star_graph(300), partitions), LeidenOptions(), Run(seed))
    assert outcome.headline.startswith("1 community, modularity 0.0000")
