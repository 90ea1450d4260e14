"""What the defaults find in graphs whose communities are known."""

import itertools

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.evaluate.job import run_evaluate
from commdet_spark.methods.evaluate.options import EvaluateOptions
from commdet_spark.methods.generate.agm import run_agm
from commdet_spark.methods.generate.lfr import run_lfr
from commdet_spark.methods.generate.options import AgmOptions, LfrOptions
from tests.graphs import communities_of, from_edges, from_networkx, real_graph

CHANCE = "no communities beyond what chance gives"


def generated(method, options, partitions=8):
    tables = method(ThreadEngine(), options, Run(7)).tables
    edges = tables["edges"].gather().to_pydict()
    return from_edges(zip(edges["src"], edges["dst"], strict=True), partitions), tables["truth"]


def scored(graph, truth, initial=None, **options):
    run = Run()
    outcome = run_bigclam(graph, BigclamOptions(**options), run, initial)
    assert not any(CHANCE in notice for notice in run.notices)
    found = outcome.tables["memberships"]
    return outcome, run_evaluate(graph, EvaluateOptions(), Run(), found, truth).result


def table(groups):
    rows = [{"node": u, "community": c} for c, members in enumerate(groups) for u in members]
    return pa.Table.from_pylist(rows)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize(
    ("method", "options", "partitions", "floor"),
    [
        (run_lfr, LfrOptions(node_count=2000, overlap=0.3, memberships=3), 2, 0.96),
        (run_lfr, LfrOptions(node_count=2000, overlap=0.5, memberships=4), 36, 0.85),
        (
            run_agm,
            AgmOptions(node_count=2000, k=90, overlap=0.7, memberships=4, degree=27),
            8,
            0.87,
        ),
    ],
    ids=["lfr-3", "lfr-4", "agm-4"],
)
def test_planted_overlap_and_its_k_are_found(method, options, partitions, floor, given):
    graph, truth = generated(method, options, partitions)
    k = len(communities_of(truth))
    outcome, scores = scored(graph, truth, k=k if given else "auto")
    assert scores["onmi"] >= floor
    assert scores["overlap_f1"] >= 0.95
    assert scores["coverage"] >= 0.99
    assert outcome.result["communities"] == pytest.approx(k, rel=0.1)


def test_a_run_from_an_earlier_result_keeps_its_quality_and_ids():
    graph, truth = generated(run_lfr, LfrOptions(node_count=2000, overlap=0.5, memberships=4))
    first, scores = scored(graph, truth)
    second, again = scored(graph, truth, first.tables["factors"])
    assert again["onmi"] >= scores["onmi"] - 0.01
    before, after = (communities_of(o.tables["memberships"]) for o in (first, second))
    assert sum(len(before[c] & after.get(c, set())) for c in before) >= 0.9 * len(truth)


@pytest.mark.parametrize("mixing", [0.1, 0.5])
def test_a_partition_gets_no_overlap(mixing):
    graph, truth = generated(run_lfr, LfrOptions(node_count=2000, overlap=0, mixing=mixing))
    outcome, scores = scored(graph, truth)
    assert outcome.result["overlapping"] < 0.02 * graph.nodes
    assert scores["f1"] > 0.98


@pytest.mark.parametrize("sizes", [(8, 8, 8), (6, 6, 6, 6, 6), (40, 6, 10)])
@pytest.mark.parametrize("seed", range(3))
def test_a_node_in_several_cliques_is_in_each(sizes, seed):
    bounds = np.cumsum([1, *sizes]).tolist()
    groups = [{0, *range(low, high)} for low, high in itertools.pairwise(bounds)]
    graph = from_edges([pair for group in groups for pair in itertools.combinations(group, 2)])
    found = communities_of(run_bigclam(graph, BigclamOptions(), Run(seed)).tables["memberships"])
    assert sorted(map(sorted, found.values())) == sorted(map(sorted, groups))


@pytest.mark.parametrize("k", ["auto", 20, 203, 600])
def test_giants_stay_whole_beside_many_tiny_components(k):
    giants = nx.random_partition_graph([400, 600, 800], 0.03, 0.001, seed=1)
    network = nx.disjoint_union_all([giants, *(nx.complete_graph(3 + i % 4) for i in range(200))])
    outcome = run_bigclam(from_networkx(network, 8), BigclamOptions(k=k), Run())
    found = communities_of(outcome.tables["memberships"])
    assert len(found) == (20 if k == 20 else 203)
    for giant, c in zip(giants.graph["partition"], (2, 1, 0), strict=True):
        assert len(giant ^ found[c]) < 0.02 * len(giant)


@pytest.mark.parametrize("k", ["auto", 62])
def test_small_communities_are_found_among_giants_that_they_link_to(k):
    sizes = [1500, 800, *range(10, 30), *range(10, 30), *range(10, 30)]
    chances = np.full((62, 62), 2 / sum(sizes))
    np.fill_diagonal(chances, [(30 if size > 100 else 7) / size for size in sizes])
    network = nx.stochastic_block_model(sizes, chances, seed=1)
    assert scored(from_networkx(network, 8), table(network.graph["partition"]), k=k)[1]["f1"] > 0.93


@pytest.mark.parametrize("k", ["auto", 10])
@pytest.mark.parametrize(
    "network",
    [
        nx.gnm_random_graph(1000, 8000, seed=1),
        nx.gnm_random_graph(1000, 1500, seed=1),
        nx.barabasi_albert_graph(1000, 4, seed=1),
    ],
    ids=["dense", "sparse", "skewed"],
)
def test_a_random_graph_is_called_one(network, k):
    run = Run()
    run_bigclam(from_networkx(network), BigclamOptions(k=k), run)
    assert any(CHANCE in notice for notice in run.notices)


@pytest.mark.parametrize("k", ["auto", 8])
def test_cliques_in_a_random_graph_are_found_and_the_rest_is_left_out(k):
    network, groups = (
        nx.gnm_random_graph(3000, 15_000, seed=2),
        np.arange(60).reshape(4, 15).tolist(),
    )
    network.add_edges_from(pair for group in groups for pair in itertools.combinations(group, 2))
    assert scored(from_networkx(network), table(groups), k=k)[1]["f1"] > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_the_karate_club_is_not_called_random(seed):
    run = Run(seed)
    outcome = run_bigclam(from_networkx(nx.karate_club_graph()), BigclamOptions(), run)
    assert 2 <= outcome.result["communities"] <= 4
    assert not any(CHANCE in notice for notice in run.notices)


def test_football_gets_its_conferences(data):
    lines = np.loadtxt(data / "truth" / "football.cmty.gz", str, delimiter="|")
    truth = table([map(int, line.split()) for line in lines])
    assert scored(real_graph(data, "football"), truth, k=12)[1]["f1"] >= 0.95
