import functools
import itertools
import json

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark import InputError, bigclam
from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.memberships import match
from commdet_spark.methods.affiliation import rows
from commdet_spark.methods.affiliation.fit import kernels
from commdet_spark.methods.affiliation.fit.likelihood import edge_products
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.rehearsal import rehearse
from commdet_spark.methods.evaluate.agreement import average_f1, overlaps
from commdet_spark.methods.generate.agm import run_agm
from commdet_spark.methods.generate.options import AgmOptions
from commdet_spark.methods.modularity import resolutions
from commdet_spark.methods.modularity.options import LeidenOptions
from tests.graphs import EXAMPLE, communities_of, from_edges, from_networkx, networks, real_graph
from tests.methods.affiliation.dense import dense_likelihood

INITS = ["conductance", "leiden", "random"]


def fitted(graph, initial=None, run=None, **options):
    return run_bigclam(graph, BigclamOptions(**options), run or Run(), initial)


def two_cliques():
    return [pair for c in (range(12), range(9, 21)) for pair in itertools.combinations(c, 2)]


@given(
    networks(loops=True),
    st.sampled_from([1, 2, 36]),
    st.sampled_from(INITS),
    st.sampled_from([1, 3, 100, "auto"]),
    st.sampled_from([1.0, 0.4]),
    st.sampled_from(["evidence", "adaptive", "density", 0.3]),
    st.sampled_from([None, 0, 1, 4]),
)
def test_the_tables_agree_with_each_other_and_the_figures(
    network, partitions, init, k, batch, threshold, search
):
    graph = from_networkx(network, partitions)
    outcome = fitted(
        graph, k=k, init=init, batch_fraction=batch, threshold=threshold, search_rounds=search
    )
    tables, result = outcome.tables, outcome.result
    network.remove_edges_from(list(nx.selfloop_edges(network)))

    dense = np.zeros((len(network), result["k"]))
    for row in tables["factors"].to_pylist():
        dense[row["node"], row["community"]] = row["strength"]
    assert result["log_likelihood"] == pytest.approx(dense_likelihood(network, dense))
    history = tables["rounds"]["log_likelihood"].to_pylist()
    assert history == sorted(history)
    assert (history[-1], len(history)) == (result["log_likelihood"], result["rounds"])

    for row in tables["memberships"].to_pylist():
        assert row["strength"] == dense[row["node"], row["community"]]
    found = communities_of(tables["memberships"])
    assert sorted(found) == list(range(result["communities"]))
    assert len({frozenset(members) for members in found.values()}) == len(found)
    assert result["unassigned"] == len(set(network).difference(*found.values()))
    for row in tables["communities"].to_pylist():
        members = found[row["community"]]
        assert row["size"] == len(members) >= 3
        assert row["internal_edges"] == network.subgraph(members).number_of_edges()


@pytest.mark.parametrize("init", ["conductance", "leiden"])
@pytest.mark.parametrize("partitions", [1, 2, 36])
@pytest.mark.parametrize("k", [2, "auto"])
def test_nodes_shared_by_two_cliques_are_in_both(init, partitions, k):
    outcome = fitted(from_edges(two_cliques(), partitions), k=k, init=init)
    found = communities_of(outcome.tables["memberships"]).values()
    assert sorted(map(sorted, found)) == [list(range(12)), list(range(9, 21))]


@pytest.mark.parametrize("init", INITS)
def test_far_too_large_a_k_gives_the_real_count(init):
    result = fitted(from_networkx(nx.connected_caveman_graph(5, 6)), k=100, init=init).result
    assert result["k"] == 100
    assert 5 <= result["communities"] <= 30


def test_unassigned_nodes_and_unused_weights_are_explained():
    run = Run()
    edges = [(a, b, 2.0) for a, b in nx.caveman_graph(10, 4).edges]
    assert fitted(from_edges(edges), run=run, k=2, search_rounds=0).result["unassigned"] == 32
    assert "weights are not used" in run.notices[0]
    assert run.notices[1].startswith("32 of 40 nodes are in no community. A larger -k")


def test_self_loops_change_nothing():
    edges = list(nx.karate_club_graph().edges)
    plain, looped = (
        fitted(from_edges(e), k=4) for e in (edges, edges + [(u, u) for u in range(9)])
    )
    assert plain.tables == looped.tables


def test_the_density_threshold_is_the_published_one():
    network = nx.karate_club_graph()
    tables = fitted(
        from_networkx(network), k=4, init="conductance", threshold="density", min_size=1
    ).tables
    least = np.sqrt(-np.log(1 - nx.density(network)))
    above = [row for row in tables["factors"].to_pylist() if row["strength"] >= least]
    assert tables["memberships"].drop_columns("evidence").to_pylist() == above
    assert len(above) < tables["factors"].num_rows


def test_the_published_method_has_no_search():
    outcome = fitted(from_edges(two_cliques()), init="conductance", threshold="density")
    assert outcome.result["search_rounds"] == 0
    assert outcome.result["k_criterion"] == "held-out likelihood"


@pytest.mark.parametrize("search", [None, 0])
@pytest.mark.parametrize("k", [10, 50])
def test_the_chosen_k_and_its_communities_are_the_planted_ones(k, search):
    planted = run_agm(ThreadEngine(), AgmOptions(node_count=100 * k, k=k), Run(1)).tables
    edges = planted["edges"].gather().to_pydict()
    graph = from_edges(zip(edges["src"], edges["dst"], strict=True))
    outcome = fitted(graph, search_rounds=search)
    assert outcome.result["k"] == pytest.approx(k, rel=0.25)
    tables = outcome.tables["memberships"], planted["truth"]
    covers = [match(graph.ids, table, "", Run()).cover(graph.nodes) for table in tables]
    assert average_f1(*covers, overlaps(*covers)) >= 0.9


@pytest.mark.parametrize("search", [None, 0])
def test_a_best_k_at_the_end_of_the_range_is_flagged(search):
    run, graph = Run(), from_networkx(nx.connected_caveman_graph(12, 8))
    assert fitted(graph, run=run, min_k=20, search_rounds=search).result["k"] >= 20
    assert any("--min-k" in notice for notice in run.notices)
    outcome = fitted(graph, run=run, max_k=5, search_rounds=search)
    assert outcome.result["k"] == outcome.tables["k_curve"]["k"][-1].as_py() == 5
    assert any("--max-k" in notice for notice in run.notices)


def test_initial_communities_keep_their_ids_as_nodes_come_and_go():
    network = nx.connected_caveman_graph(4, 8)
    names = ["north", "east", "south", "west"]
    initial = pa.table({"node": list(network), "community": [names[u // 8] for u in network]})
    network.remove_node(3)
    network.add_edges_from((99, u) for u in range(8, 16))
    network.add_edges_from(itertools.combinations(range(50, 56), 2))
    graph = from_networkx(network)

    found = communities_of(fitted(graph, initial, k=5).tables["memberships"])
    assert found["east"] == {*range(8, 16), 99}
    assert found["north"] == set(range(8)) - {3}
    assert found["new-0"] == set(range(50, 56))
    with pytest.raises(InputError, match="there are 4 initial communities"):
        fitted(graph, initial, k=3)


@pytest.mark.parametrize(("init", "search"), [("conductance", 0), ("leiden", 0), ("leiden", None)])
@pytest.mark.parametrize(
    ("name", "k", "snap"), [("facebook", 120, -132_581), ("eu-core", 42, -37_009)]
)
def test_real_graphs_converge_above_snaps_likelihood_in_36_partitions(
    data, name, k, snap, init, search
):
    result = fitted(real_graph(data, name, 36), k=k, init=init, search_rounds=search).result
    assert result["converged"]
    assert result["log_likelihood"] > snap


def test_the_rehearsal_compiles_the_kernels_that_a_run_uses():
    rehearse()
    run_bigclam(from_networkx(nx.karate_club_graph()), BigclamOptions(k=2), Run())
    plain = [each for each in kernels.ascend.signatures if "Logistic" not in str(each)]
    assert [len(edge_products.signatures), len(plain)] == [1, 1]


def test_spark_gives_the_in_process_answer_for_any_row_order(spark):
    edges = list(nx.les_miserables_graph().edges)
    expected = fitted(from_edges(edges, 2), k=5, run=Run(3))
    turned = spark.createDataFrame([(b, a) for a, b in reversed(edges)], "a string, b string")
    result = bigclam(turned.repartition(3), 5, partitions=2, seed=3)
    assert [row.asDict() for row in result.factors.collect()] == expected.tables[
        "factors"
    ].to_pylist()
    assert result.log_likelihood == expected.result["log_likelihood"]
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 0


def test_the_command_writes_a_result_that_a_later_run_goes_on_from(commdet_no_jvm, tmp_path):
    graph, first, second = EXAMPLE, tmp_path / "a", tmp_path / "b"
    plain = "--search-rounds", 0, "--tolerance", 1e-7
    status, _, log = commdet_no_jvm("bigclam", graph, "-k", 6, *plain, "-o", first)
    assert status == 0
    assert "bigclam round 2: likelihood" in log
    found = communities_of(pq.read_table(first / "memberships"))
    lines = (first / "cmtyvv.txt").read_text().splitlines()
    assert [set(line.split("\t")) for line in lines] == [found[c] for c in range(len(found))]

    assert commdet_no_jvm("bigclam", graph, "--initial", first, *plain, "-o", second)[0] == 0
    start = pq.read_table(second / "rounds")["log_likelihood"][0].as_py()
    before = json.loads((first / "summary.json").read_text())["result"]["log_likelihood"]
    assert start == pytest.approx(before)
    assert communities_of(pq.read_table(second / "memberships")) == found


@pytest.mark.parametrize("partitions", [2, 36])
def test_the_paths_of_very_large_graphs_find_planted_communities(monkeypatch, partitions):
    monkeypatch.setattr(rows, "_CACHED_NODES", 0)
    monkeypatch.setattr(resolutions, "_SMALL_EDGES", 0)
    monkeypatch.setattr(
        resolutions, "LeidenOptions", functools.partial(LeidenOptions, driver_edges=0)
    )
    network = nx.planted_partition_graph(12, 25, 0.5, 0.005, seed=3)
    graph = from_networkx(network, partitions)

    swept = resolutions.sweep_resolutions(graph, 100, Run())
    for partition in swept.partitions:
        labels = swept.labels(partition)
        inside = [labels[u] for u, v in network.edges if labels[u] == labels[v]]
        assert partition.sizes.tolist() == np.bincount(labels).tolist()
        assert (
            partition.inside.tolist()
            == np.bincount(inside, minlength=len(partition.sizes)).tolist()
        )
    members = fitted(graph, k=12).tables["memberships"].group_by("community")
    found = members.aggregate([("node", "list")])["node_list"].to_pylist()
    assert sorted(map(sorted, found)) == sorted(map(sorted, network.graph["partition"]))
