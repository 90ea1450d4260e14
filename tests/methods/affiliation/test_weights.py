"""Weights count for what they say, whatever their kind, and for nothing if they are noise."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commdet_spark as cs
from commdet_spark.core.run import Run
from commdet_spark.methods.affiliation import weights
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.storage.checkpoint import Slot
from tests.graphs import from_networkx, networks
from tests.methods.affiliation.planted import attributes, planted, weighted
from tests.sharding import sharding

# Six stray edges for each true one, which hides the communities from the edges alone.
EDGES, TRUTH = planted(500, 500, stray_degree=55)
RANDOM, COUNT = np.random.default_rng(1), len(EDGES)
KINDS = {
    "counts": weighted(EDGES, 1 + RANDOM.poisson(4, COUNT), 1 + RANDOM.poisson(0.3, COUNT)),
    "probabilities": weighted(EDGES, RANDOM.beta(6, 1, COUNT), RANDOM.beta(1, 3, COUNT)),
    "amounts": weighted(EDGES, RANDOM.lognormal(9, 1, COUNT), RANDOM.lognormal(6, 1, COUNT)),
    "distances": weighted(EDGES, RANDOM.exponential(1, COUNT), RANDOM.exponential(30, COUNT)),
}
FEW = {"search_rounds": 4, "max_rounds": 3}


def nmi(found):
    return cs.evaluate(KINDS["counts"], found, TRUTH).onmi if len(found.memberships) else 0


def assert_same_tables(found, expected):
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table)


@pytest.fixture(scope="module")
def unweighted():
    return cs.bigclam(KINDS["counts"], unweighted=True)


@pytest.mark.parametrize("kind", KINDS)
def test_weights_of_any_kind_show_what_the_edges_hide(kind, unweighted):
    found = cs.bigclam(KINDS[kind])
    assert (found.weights_used, unweighted.weights_used) == (True, False)
    assert nmi(found) > max(0.9, nmi(unweighted) + 0.3)


@pytest.mark.parametrize("job", ["coda", "cesna"])
def test_the_relatives_use_them_too(job):
    more = {"attributes": attributes(TRUTH, 500)} if job == "cesna" else {}
    found = getattr(cs, job)(KINDS["probabilities"], **more)
    assert found.weights_used
    assert nmi(found) > 0.8


def test_weights_alone_can_show_the_communities():
    pairs, truth = planted(150, 150, stray_degree=150, inside=1)
    noise = np.random.default_rng(0).normal(0, 0.1, len(pairs))
    similarities = weighted(pairs, 2 + noise, 1 + noise)
    assert cs.evaluate(similarities, cs.bigclam(similarities), truth).onmi > 0.9


@pytest.mark.parametrize("weight", [2.5, RANDOM.permutation(KINDS["amounts"].weight)])
def test_equal_or_shuffled_weights_change_nothing(weight, unweighted):
    found = cs.bigclam(KINDS["counts"].assign(weight=weight))
    assert not found.weights_used
    assert "The weights say nothing" in found.summary["notices"][0]
    assert_same_tables(found, unweighted)


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, 1e12])
def test_the_scale_changes_nothing_even_where_repeats_are_added_up(scale):
    edges = KINDS["counts"]
    parts = [edges.assign(weight=scale * weight) for weight in (edges.weight - 0.7, 0.7)]
    scaled = pd.concat([edges[::2].assign(weight=scale * edges.weight), *(p[1::2] for p in parts)])
    assert_same_tables(cs.bigclam(scaled, **FEW), cs.bigclam(edges, **FEW))


def test_the_stray_factors_and_their_nats_equal_the_formulas():
    edges, inside = np.array([9e8, 3e8, 2e8]), np.array([1e8, 2e8, 1.9e8])
    counts, stray = weights.ClassCounts(edges, inside), (edges - inside) / (edges - inside).sum()
    assert counts.stray_factors() == pytest.approx(stray / (inside / inside.sum()))
    assert counts.stray_log_ratio() == pytest.approx(edges @ np.log(stray / (edges / edges.sum())))


@given(networks(weighted=True, loops=True), st.sampled_from([1, 3]))
def test_edges_are_counted_by_the_class_of_their_weight(network, partitions):
    graph, labels = from_networkx(network, partitions), np.arange(len(network)) % 3 - 1
    bounds, expected = weights.class_bounds(graph), np.zeros((2, weights.CLASSES))
    for u, v, weight in network.edges(data="weight"):
        if u != v:
            expected[:, np.count_nonzero(bounds < weight)] += 1, labels[u] == labels[v] >= 0
    assert np.array_equal(
        weights.ClassCounts.of(weights.classified(graph, bounds), labels), expected
    )
    assert np.ptp(expected[0, : len(bounds) + 1]) <= 1


@settings(max_examples=25)
@given(networks(weighted=True, loops=True), st.sampled_from(["leiden", "conductance"]))
def test_any_small_graph_can_be_fitted_with_its_weights(network, init):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(weights.ClassCounts, "beyond_chance", lambda _: True)
        result = run_bigclam(from_networkx(network), BigclamOptions(init=init), Run()).result
    assert result["weights_used"]
    assert -np.inf < result["log_likelihood"] <= 0


@pytest.mark.parametrize("job", [cs.bigclam, cs.coda])
def test_blocks_that_see_only_their_own_rows_give_the_same_tables(job):
    usual = job(KINDS["amounts"], partitions=3, **FEW)
    with sharding(shared_nodes=2**31):
        assert_same_tables(job(KINDS["amounts"], partitions=3, **FEW), usual)
    assert usual.weights_used


def test_spark_gives_the_same_tables_and_keeps_nothing(spark):
    edges, _ = planted(100, 200, stray_degree=8)
    edges = weighted(edges, 3.0, 1.0)
    expected = cs.bigclam(edges, **FEW)
    assert expected.weights_used and expected.outsiders
    with cs.bigclam(spark.createDataFrame(edges), **FEW) as found:
        pd.testing.assert_frame_equal(found.memberships.toPandas(), expected.memberships)
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 0


def test_a_run_that_is_stopped_in_every_round_ends_the_same(tmp_path, monkeypatch):
    edges = weighted(planted(100, 200, stray_degree=8)[0], 3.0, 1.0)
    expected, save, found = cs.bigclam(edges, **FEW), Slot.save, None

    def stopping(slot, number, state):
        save(slot, number, state)
        if hasattr(state, "classes"):
            raise KeyboardInterrupt

    monkeypatch.setattr(Slot, "save", stopping)
    for stops in range(20):  # noqa: B007
        with contextlib.suppress(KeyboardInterrupt):
            found = cs.bigclam(edges, checkpoint=str(tmp_path / "saved"), **FEW)
            break
    assert stops > FEW["search_rounds"]
    assert_same_tables(found, expected)
