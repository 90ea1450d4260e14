import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from commdet_spark import InputError, generate_agm, generate_lfr
from commdet_spark.core.hashing import permuted
from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.methods.generate import agm, lfr
from commdet_spark.methods.generate.configuration import rewired, run_configuration
from commdet_spark.methods.generate.options import AgmOptions, LfrOptions, RmatOptions
from commdet_spark.methods.generate.rmat import run_rmat
from tests.graphs import communities_of, from_networkx, networks


def pairs(outcome):
    return list(zip(*outcome.tables["edges"].gather().to_pydict().values(), strict=True))


def planted(seed=0, affiliations=None, **options):
    return agm.run_agm(ThreadEngine(), AgmOptions(**options), Run(seed), affiliations)


@pytest.mark.parametrize("batch", [agm.BATCH, 7])
def test_each_pair_is_linked_as_often_as_the_model_says(monkeypatch, batch):
    monkeypatch.setattr(agm, "BATCH", batch)
    groups = {"a": range(8), "b": range(5, 11), "sure": range(10, 12)}
    rows = [{"node": u, "community": c} for c, members in groups.items() for u in members]
    runs = [planted(s, pa.Table.from_pylist(rows), degree=3, epsilon=0.05) for s in range(500)]
    seen = Counter(pair for outcome in runs for pair in pairs(outcome))
    chance = dict(zip(groups, runs[0].tables["communities"]["p"].to_pylist(), strict=True))
    assert seen.pop((10, 11)) == len(runs)
    scores = []
    for a, b in set(itertools.combinations(range(12), 2)) - {(10, 11)}:
        p = 1 - 0.95 * np.prod([1 - chance[c] for c, m in groups.items() if a in m and b in m])
        scores.append((seen[a, b] - len(runs) * p) ** 2 / (len(runs) * p * (1 - p)))
    assert 0.001 < stats.chi2.sf(sum(scores), len(scores)) < 0.999


@pytest.mark.parametrize("structure", ["disjoint", "overlapping", "nested"])
def test_planted_graphs_have_the_asked_shape(structure):
    outcome = planted(node_count=5000, k=20, structure=structure, degree=12)
    found = communities_of(outcome.tables["truth"])
    assert len(found) == 20
    assert len(set(pairs(outcome))) == outcome.counts["edges"] == pytest.approx(30_000, rel=0.03)
    memberships = sum(map(len, found.values())) / 5000
    expected = {"disjoint": 1, "overlapping": 1.2, "nested": 1.4}[structure]
    assert memberships == pytest.approx(expected, abs=0.02)
    assert (found[10] < found[0]) == (structure == "nested")


@pytest.mark.parametrize(("k", "memberships"), [(20, 3), (5, 5)])
def test_overlapping_nodes_have_the_asked_memberships(k, memberships):
    outcome = planted(node_count=5000, k=k, overlap=0.4, memberships=memberships, size_ratio=50)
    counts = Counter(np.bincount(outcome.tables["truth"]["node"]).tolist())
    assert set(counts) == {1, memberships}
    assert counts[memberships] == pytest.approx(2000, rel=0.05)
    with pytest.raises(InputError, match="need as many communities"):
        planted(k=memberships - 1, memberships=memberships)


@pytest.mark.parametrize("batch", [lfr.BATCH, 3000])
@pytest.mark.parametrize(("mixing", "overlap", "memberships"), [(0.1, 0, 2), (0.4, 0.5, 4)])
def test_lfr_graphs_have_the_asked_shape(monkeypatch, batch, mixing, overlap, memberships):
    monkeypatch.setattr(lfr, "BATCH", batch)
    options = LfrOptions(node_count=3000, mixing=mixing, overlap=overlap, memberships=memberships)
    outcome = lfr.run_lfr(ThreadEngine(), options, Run(2))
    network, groups = nx.Graph(pairs(outcome)), communities_of(outcome.tables["truth"])
    held = {u: {c for c in groups if u in groups[c]} for u in range(3000)}
    assert Counter(map(len, held.values())) == +Counter(
        {1: 3000 * (1 - overlap), memberships: 3000 * overlap}
    )
    assert all(20 <= len(members) <= 100 for members in groups.values())

    degrees = np.array([network.degree[u] for u in held])
    assert degrees.mean() == outcome.result["degree"] == pytest.approx(20, rel=0.02)
    assert 48 <= degrees.max() <= 50
    # With exponent 2, a range has about twice the nodes of the range that is twice as high.
    counts = np.histogram(degrees, [12.5, 24.5, 49.5])[0]
    assert counts[0] / counts[1] == pytest.approx(1.9, rel=0.1)
    outward = np.array([sum(not held[u] & held[v] for v in network[u]) for u in held])
    assert outward.sum() / degrees.sum() == pytest.approx(outcome.result["mixing"])
    assert np.mean(np.abs(outward - mixing * degrees) <= 1.5) > 0.98
    for u in range(100):
        inside = [len(groups[c] & set(network[u])) for c in held[u]]
        assert min(inside) >= (degrees[u] - outward[u]) // len(inside) - 1


def test_lfr_says_what_it_cannot_do():
    run = Run()
    lfr.run_lfr(ThreadEngine(), LfrOptions(min_size=5, max_size=10), run)
    assert "no room for all edges" in run.notices[0]
    with pytest.raises(InputError, match="No sizes from 300 to 300"):
        lfr.run_lfr(ThreadEngine(), LfrOptions(min_size=300, max_size=300, overlap=0), run)
    with pytest.raises(InputError, match="too few for 50 memberships"):
        lfr.run_lfr(ThreadEngine(), LfrOptions(overlap=0.01, memberships=50), run)


def test_lfr_on_spark_is_the_same_graph(spark):
    expected = lfr.run_lfr(ThreadEngine(), LfrOptions(node_count=300), Run(5))
    with generate_lfr(spark, node_count=300, seed=5) as result:
        assert [tuple(row) for row in result.edges.collect()] == pairs(expected)
        assert result.truth.count() == 360


@given(st.integers(1, 3000), st.integers(0, 2**62))
def test_permuted_is_a_permutation(size, salt):
    assert sorted(permuted(np.arange(size), size, salt)) == list(range(size))


@given(networks(), st.integers(0, 99))
def test_the_configuration_model_keeps_every_degree(network, seed):
    graph = from_networkx(network)
    ends = Counter(itertools.chain(*pairs(run_configuration(graph, None, Run(seed)))))
    assert ends == Counter(dict(network.degree))
    other = rewired(graph, seed)
    assert np.array_equal(other.strength + 2 * other.loops, graph.degree)


def test_stubs_are_matched_evenly():
    graph = from_networkx(nx.Graph([(0, 1), (2, 3), (4, 5)]))
    draws = (pairs(run_configuration(graph, None, Run(seed))) for seed in range(900))
    matchings = Counter(frozenset(map(frozenset, draw)) for draw in draws)
    assert len(matchings) == 15
    assert stats.chisquare(list(matchings.values())).pvalue > 0.001


def test_rmat_gives_its_hub_the_expected_degree():
    edges = pairs(run_rmat(ThreadEngine(), RmatOptions(scale=10, edge_factor=4), Run()))
    assert all(0 <= a < b < 1024 for a, b in edges)
    ones = np.array([bin(v).count("1") for v in range(1, 1024)])
    expected = (1 - (1 - 2 * 0.57 ** (10 - ones) * 0.19**ones) ** 4096).sum()
    assert max(Counter(itertools.chain(*edges)).values()) == pytest.approx(expected, rel=0.15)


def test_spark_draws_the_same_graph(spark):
    with generate_agm(spark, node_count=200, seed=4) as result:
        assert sorted(map(tuple, result.edges.collect())) == sorted(
            pairs(planted(4, node_count=200))
        )
