"""CoDA against the dense formulas, and on graphs whose communities are known."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import commdet_spark as cs
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.methods.affiliation.fit import kernels
from commdet_spark.methods.affiliation.fit.ascent import fit
from commdet_spark.methods.affiliation.rows import working_rows
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.coda.sides import two_sided
from commdet_spark.methods.coda.variant import Coda
from tests.graphs import true_sets
from tests.methods.affiliation.dense import K, as_dense, random_f, sparse
from tests.sharding import sharding

SEEDS = st.integers(0, 2**32)


@st.composite
def adjacencies(draw):
    nodes, random = draw(st.integers(2, 14)), np.random.default_rng(draw(SEEDS))
    linked = random.random((nodes, nodes)) < draw(st.sampled_from([0.1, 0.4]))
    linked[0, 1] = True
    return linked


def sided(linked, partitions=1):
    chunk = EdgeChunk(*map(pa.array, np.nonzero(linked)), nodes=pa.array(np.arange(len(linked))))
    return two_sided(build_graph(ThreadEngine().parallelize([chunk]), partitions, directed=True))


def likelihood(linked, dense):
    """Over the ordered pairs of different nodes. F and H are the even and the odd rows."""
    rates = dense[0::2] @ dense[1::2].T
    terms = np.where(linked, np.log(-np.expm1(-rates - 1 / len(linked))), -rates)
    return terms.sum() - np.trace(terms)


def dense_model(result, nodes):
    table = result.factors
    dense = np.zeros((2 * nodes, table.community.max() + 1))
    dense[2 * table.node + (table.role == "in"), table.community] = table.strength
    return dense


@given(adjacencies(), SEEDS, st.sampled_from([1, 3]))
def test_the_likelihood_equals_the_sum_over_ordered_pairs(linked, seed, partitions):
    dense, once = random_f(2 * len(linked), seed), BigclamOptions(max_rounds=1)
    found = fit(sided(linked, partitions), sparse(dense), once, Run(), "coda").likelihood
    assert found == pytest.approx(likelihood(linked, dense))


@given(adjacencies(), SEEDS, st.sampled_from([0, 1, 2, 3]))
def test_the_gradients_of_f_and_h_agree_with_finite_differences(linked, seed, u):
    (block,), dense = sided(linked).blocks.collect(itself), random_f(2 * len(linked), seed)
    factors, scratch = sparse(dense), kernels.Scratch.sized(K, len(dense))
    rows = working_rows(factors, factors.side_sums(2), block.nodes, 0, 0)[u % 2]
    neighbours = block.indices[block.indptr[u] : block.indptr[u + 1]]
    found = kernels.gather(u, neighbours, block.weights, rows, scratch, 1 / len(linked))
    assert found == np.count_nonzero(dense[[u, *neighbours]].any(axis=0))
    for c, terms in zip(scratch.community[:found], scratch.terms, strict=False):
        nudge = np.zeros_like(dense)
        nudge[u, c] = h = 1e-5
        slope = (likelihood(linked, dense + nudge) - likelihood(linked, dense - nudge)) / (2 * h)
        assert terms[kernels.PULL] - terms[kernels.REST] == pytest.approx(slope, abs=1e-4)


@given(adjacencies(), SEEDS)
def test_each_step_gains_what_it_reports(linked, seed):
    (block,), dense = sided(linked).blocks.collect(itself), random_f(2 * len(linked), seed)
    factors, scratch = sparse(dense), kernels.Scratch.sized(K, len(dense))
    sides = working_rows(factors, factors.side_sums(2), block.nodes, 1, K)
    settings = kernels.Settings(1 / len(linked), 0.05, 0.3, 2.0, 0.0)
    start = before = likelihood(linked, dense)
    for u in range(len(dense)):
        gain = kernels.step_row(block, u, sides[u % 2], scratch, settings, None)
        after = likelihood(linked, as_dense(sides[0]))
        assert after - before == pytest.approx(gain, abs=1e-4)
        before = after
    assert before > start or not dense.any()


def test_only_a_cohesive_communitys_sides_agree():
    dense = np.zeros((120, 2))
    dense[:40, 0] = dense[40:80:2, 1] = dense[81::2, 1] = dense[41:80:2, 0] = 1
    agreement = (
        Coda(BigclamOptions()).node_priors(sided(np.ones((60, 60), bool)), sparse(dense)).agreement
    )
    assert agreement[1, 0] > 0.8
    assert not agreement[:, 1].any()


@pytest.mark.parametrize("back", [1e-20, 1.0, 1e20])
def test_an_arc_counts_however_heavy_the_opposite_one_is(back):
    chunk = EdgeChunk(pa.array([0, 1]), pa.array([1, 0]), np.array([1.0, back]))
    graph = build_graph(ThreadEngine().parallelize([chunk]), 2, directed=True)
    assert two_sided(graph).strength.tolist() == [1, back, back, 1]


def test_a_refusal_for_lack_of_memory_names_coda(monkeypatch):
    graph = sided(np.ones((3, 3), bool))
    monkeypatch.setattr(ThreadEngine, "memory_limits", lambda _: {"spark.driver.memory": 1})
    with pytest.raises(cs.InputError, match=r"^CoDA needs about"):
        Coda(BigclamOptions()).require_room(graph, 0)


def hand_made(seed):
    """Cohesive groups, fans of stars that belong to those, and a chain through mule accounts."""
    random, span = np.random.default_rng(seed), np.arange
    groups = [(span(at, at + 40), span(at, at + 40)) for at in range(0, 200, 40)]
    groups += [(span(200, 300), span(0, 200, 20)), (span(280, 380), span(5, 200, 20))]
    groups += [(span(380, 440), span(440, 460)), (span(440, 460), span(460, 480))]
    chances = np.full((480, 480), 0.001)
    for senders, receivers in groups:
        chances[np.ix_(senders, receivers)] += 0.4
    linked = (random.random(chances.shape) < chances) & ~np.eye(480, dtype=bool)
    rows = [
        (node, number, role)
        for number, group in enumerate(groups)
        for role, nodes in zip(("out", "in"), group, strict=True)
        for node in nodes
    ]
    edges = pd.DataFrame(np.argwhere(linked), columns=["src", "dst"])
    return edges, pd.DataFrame(rows, columns=["node", "community", "role"]), linked


@pytest.mark.parametrize(("k", "partitions"), [(9, 2), ("auto", 36)])
def test_senders_receivers_and_kinds_are_recovered(k, partitions):
    edges, truth, linked = hand_made(seed=partitions)
    found = cs.coda(edges, k, partitions=partitions, nodes=truth[["node"]])
    scores = cs.evaluate(edges, found, truth)
    assert min(scores.f1_out, scores.f1_in) > 0.95
    assert (found.cohesive, found.two_mode) == (5, 4)
    assert found.log_likelihood == pytest.approx(likelihood(linked, dense_model(found, 480)))
    for row in found.communities.itertuples():
        own = found.memberships[found.memberships.community == row.community]
        senders, receivers = (set(own.node[own.role == role]) for role in ("out", "in"))
        assert (row.senders, row.receivers) == (len(senders), len(receivers))
        assert row.size == len(senders | receivers)
        assert row.internal_edges == linked[np.ix_([*senders], [*receivers])].sum()
        pairs = len(senders) * len(receivers) - len(senders & receivers)
        assert row.density == pytest.approx(row.internal_edges / pairs)


def test_the_generator_draws_arcs_from_senders_to_receivers():
    made = cs.generate_coda(node_count=1500, k=12, mixing=0, seed=3)
    out, into = (made.truth[made.truth.role == role] for role in ("out", "in"))
    allowed = out.merge(into, on="community")[["node_x", "node_y"]].itertuples(False, None)
    assert {*made.edges.itertuples(False, None)} <= {*allowed}
    assert 2 * len(made.edges) / 1500 == pytest.approx(20, rel=0.15)
    twice = made.truth.duplicated(["node", "community"]).groupby(made.truth.community).any()
    assert twice.tolist() == (made.communities.kind == "cohesive").tolist()
    scores = cs.evaluate(made, cs.coda(made), made)
    assert min(scores.f1_out, scores.f1_in) > 0.95


@pytest.mark.parametrize(
    "options",
    [
        {"init": "conductance", "threshold": "density"},
        {"threshold": "adaptive"},
        {"threshold": 0.1, "init": "random"},
        {"k": "auto", "search_rounds": 0},
    ],
)
def test_bigclams_options_hold(options):
    edges, truth, _ = hand_made(seed=1)
    scores = cs.evaluate(edges, cs.coda(edges, **{"k": 9} | options), truth)
    assert min(scores.f1_out, scores.f1_in) > 0.7


def test_blocks_that_see_only_their_own_rows_give_the_same_tables():
    edges = hand_made(seed=1)[0]
    usual = cs.coda(edges, partitions=3)
    with sharding(shared_nodes=2**31):
        pd.testing.assert_frame_equal(cs.coda(edges, partitions=3).factors, usual.factors)


def test_spark_gives_the_same_tables(spark):
    edges, few = hand_made(seed=1)[0], {"search_rounds": 3, "max_rounds": 2}
    with cs.coda(spark.createDataFrame(edges), **few) as found:
        pd.testing.assert_frame_equal(found.factors.toPandas(), cs.coda(edges, **few).factors)


def test_a_later_run_keeps_ids_and_roles():
    first = cs.coda(hand_made(seed=1)[0])
    named = first.factors.assign(community=lambda table: "c" + table.community.astype(str))
    later = cs.coda(hand_made(seed=2)[0], initial=named)
    before = dict(
        zip("c" + first.communities.community.astype(str), first.communities.kind, strict=True)
    )
    assert dict(zip(later.communities.community, later.communities.kind, strict=True)) == before


@pytest.mark.parametrize("weight", [0, 0.75, 1])
def test_recommendations_are_the_best_missing_arcs(weight):
    edges, _, linked = hand_made(seed=1)
    model = cs.coda(edges)
    dense, out = dense_model(model, 480), np.maximum(linked.sum(axis=1, keepdims=True), 1)
    paths = linked @ (linked / out)
    share = 1 - weight * paths.sum(axis=1, keepdims=True) / out
    rates = share * (dense[0::2] @ dense[1::2].T) + weight * paths
    chances = -np.expm1(-rates) * ~(linked | np.eye(480, dtype=bool))
    found = cs.recommend(edges, model, top=3, neighbour_weight=weight).recommendations
    assert found.probability.to_numpy() == pytest.approx(chances[found.node, found.candidate])
    best = found[found["rank"] == 1]
    assert best.probability.to_numpy() == pytest.approx(chances.max(axis=1)[best.node])
    assert len(best) > 400


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_the_commands_on_buyers_and_goods(commdet_no_jvm, tmp_path, form):
    random, file, out = np.random.default_rng(0), tmp_path / "sales.csv", tmp_path / "out"
    bought = [(u, u // 50 * 10 + g) for u in range(150) for g in random.choice(10, 5, False)]
    pd.DataFrame(bought, columns=["buyer", "item"]).to_csv(file, index=False)
    more = "--two-mode", "--output-format", form
    status, printed, _ = commdet_no_jvm("coda", file, "-o", out, "--export", "graphml", *more)
    assert (status, "0 cohesive, 3 two-mode" in printed) == (0, True)
    assert json.loads((out / "summary.json").read_text())["graph"]["arcs"] == 750
    goods = [line.split("\t") for line in (out / "cmtyvv.in.txt").read_text().splitlines()]
    assert sorted(map(sorted, goods))[0] == [f"right:{g}" for g in range(10)]
    exported = nx.read_graphml(out / "graph.graphml")
    assert {*exported.edges} == {(str(u), f"right:{g}") for u, g in bought}

    assert (
        commdet_no_jvm("recommend", file, "--model", out, "-o", tmp_path / "r", "--two-mode")[0]
        == 0
    )
    found = pd.read_parquet(tmp_path / "r" / "recommendations")
    assert len(found) == 750
    assert (found.node.astype(int) // 50 == found.candidate.str[6:].astype(int) // 10).all()
    scoring = "evaluate", file, "--communities", out, "--truth", out, "-o", tmp_path / "e"
    assert "f1_out 1.0000, f1_in 1.0000" in commdet_no_jvm(*scoring, *more)[1]
    assert commdet_no_jvm("report", out)[0] == 0


@pytest.mark.parametrize("arcs", [[(0, 1)], [(0, 1), (1, 0)], [(0, 1), (1, 2), (2, 0), (3, 3)]])
def test_tiny_graphs(arcs):
    assert cs.coda(nx.DiGraph(arcs)).log_likelihood <= 0


def test_departments_in_email(data):
    graph = cs.read_graph(data / "graphs" / "eu-core-directed.txt.gz")
    truth = true_sets(data, "eu-core-directed")
    assert cs.evaluate(graph, cs.coda(graph, 42, seed=7), truth).onmi > 0.28
