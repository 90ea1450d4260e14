"""CESNA against the dense formulas, and on graphs whose communities are known."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy import sparse as scipy_sparse

import commdet_spark as cs
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.intake.attributes import AttributeRows, Attributes
from commdet_spark.methods.affiliation.fit import kernels
from commdet_spark.methods.affiliation.fit.ascent import AttributeTerm, fit
from commdet_spark.methods.affiliation.fit.logistic import (
    CROSS,
    CURVE,
    SLOPE,
    VALUE,
    Logistic,
    Weights,
)
from commdet_spark.methods.affiliation.rows import working_rows
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.cesna.profiles import Telling, member_scores, profiles_of, telling_pairs
from commdet_spark.methods.cesna.regression import Regression, first_weights, plain_likelihoods
from tests.graphs import from_networkx, networks, true_sets
from tests.methods.affiliation.dense import K, as_dense, dense_likelihood, random_f, sparse
from tests.sharding import sharding

SEEDS, COUNT, TRUST = st.integers(0, 2**32), 6, 0.7


class Case:
    """Random attributes and weights. Node 0 is known, and a fifth of the others are not."""

    def __init__(self, network, seed, partitions=1):
        random, nodes = np.random.default_rng(seed), len(network)
        self.network, self.f = network, random_f(nodes, seed)
        self.known = np.append(True, random.random(nodes - 1) < 0.8)
        self.x = (random.random((nodes, COUNT)) < 0.3) & self.known[:, None]
        self.w = random.normal(size=(K, COUNT)) * (random.random((K, COUNT)) < 0.4)
        self.b = random.normal(size=COUNT)
        x, w = scipy_sparse.csr_array(self.x), scipy_sparse.csr_array(self.w)
        rows = AttributeRows(x.indptr.astype(np.int64), x.indices, self.known)
        self.table = Attributes(rows, np.arange(COUNT))
        self.weights = Weights(w.indptr.astype(np.int64), w.indices, w.data, self.b)
        self.graph = from_networkx(network, partitions)
        self.rows = self.graph.blocks.map(lambda block, _: rows.of_nodes(block.nodes))

    def attributes(self, f=0, w=0, b=0):
        """The likelihood, over all cells of the known nodes, with these added to F, W and b."""
        z = (self.f + f) @ (self.w + w) + self.b + b
        return (self.x * z - np.logaddexp(0, z))[self.known].sum()

    def objective(self, f=0):
        return dense_likelihood(self.network, self.f + f) + TRUST * self.attributes(f)

    def regression(self, **options):
        communities, attributes = np.nonzero(self.w)
        having = 1.0 * (self.w[communities, attributes] > 0)
        telling = Telling(communities, attributes.astype(np.int32), having, 0 * having + 1, 0.0)
        return Regression(
            self.graph, self.table, self.rows, telling, CesnaOptions(**options)
        ), telling


def nudged(shape, *at):
    nudge = np.zeros(shape)
    nudge[at] = 1e-4
    return nudge


@given(networks(), SEEDS, st.sampled_from([1, 3]))
def test_the_objective_equals_the_sum_over_all_pairs_and_cells(network, seed, partitions):
    case = Case(network, seed, partitions)
    term = AttributeTerm(
        case.rows, case.weights, TRUST, plain_likelihoods(case.table, case.b).sum()
    )
    found = fit(case.graph, sparse(case.f), CesnaOptions(max_rounds=1), Run(), "cesna", True, term)
    assert found.likelihood == pytest.approx(case.objective())


@given(networks(most_nodes=12), SEEDS)
def test_the_gradient_in_f_agrees_with_finite_differences(network, seed):
    case, nodes = Case(network, seed), len(network)
    factors, scratch = sparse(case.f), kernels.Scratch.sized(K, nodes)
    (rows,) = working_rows(factors, factors.side_sums(1), np.arange(nodes), 0, 0)
    neighbours = np.array(sorted(network[0]), np.int32)
    found = kernels.gather(0, neighbours, np.empty(0), rows, scratch, 1 / nodes)
    kernels.add_attributes(
        0, found, scratch, Logistic.of(case.table.rows, case.weights, TRUST), True
    )
    for c, terms in zip(scratch.community[:found], scratch.terms, strict=False):
        low, middle, high = (case.objective(i * nudged(case.f.shape, 0, c)) for i in (-1, 0, 1))
        slope, curve = (high - low) / 2e-4, (2 * middle - high - low) / 1e-8
        assert terms[kernels.PULL] - terms[kernels.REST] == pytest.approx(slope, rel=1e-4, abs=1e-5)
        assert terms[kernels.CURVE] == pytest.approx(curve, rel=1e-3, abs=1e-4)


@given(networks(most_nodes=12), SEEDS, st.booleans())
def test_each_step_gains_what_it_reports(network, seed, growing):
    case, nodes = Case(network, seed), len(network)
    (block,), factors = case.graph.blocks.collect(itself), sparse(case.f)
    (rows,) = working_rows(factors, factors.side_sums(1), block.nodes, 1, K)
    settings = kernels.Settings(1 / nodes, 0.05, 0.3, 2.0, 0.0, growing)
    scratch, term = (
        kernels.Scratch.sized(K, nodes),
        Logistic.of(case.table.rows, case.weights, TRUST),
    )
    start = before = case.objective()
    for u in network:
        gain = kernels.step_row(block, u, rows, scratch, settings, term)
        after = case.objective(as_dense(rows) - case.f)
        assert after - before == pytest.approx(gain, abs=1e-4)
        before = after
    assert before > start or not case.f.any()


@given(networks(), SEEDS, st.sampled_from([1, 3]))
def test_the_gradients_in_w_and_b_agree_with_finite_differences(network, seed, partitions):
    case = Case(network, seed, partitions)
    sums, at = case.regression()[0].sums(sparse(case.f), case.weights), case.attributes
    assert sums.biases[VALUE].sum() == pytest.approx(at())
    for found, (c, k) in zip(sums.weights.T, np.argwhere(case.w), strict=True):
        w, b = nudged(case.w.shape, c, k), nudged(COUNT, k)
        assert found[SLOPE] == pytest.approx((at(w=w) - at(w=-w)) / 2e-4, abs=1e-5)
        assert found[CURVE] == pytest.approx((2 * at() - at(w=w) - at(w=-w)) / 1e-8, abs=1e-3)
        cross = at(w=w, b=-b) + at(w=-w, b=b) - at(w=w, b=b) - at(w=-w, b=-b)
        assert found[CROSS] == pytest.approx(cross / 4e-8, abs=1e-3)
        assert sums.biases[SLOPE, k] == pytest.approx((at(b=b) - at(b=-b)) / 2e-4, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_regression_reaches_the_optimum_of_a_general_solver(seed):
    case = Case(nx.path_graph(400), seed, 3)
    (regression, telling), places = case.regression(tolerance=1e-9), np.nonzero(case.w)
    found = regression.fit(sparse(case.f), first_weights(case.table, telling, K), Run())
    signs = np.sign(case.w[places])

    def loss(values):
        w = np.zeros_like(case.w)
        w[places] = values[COUNT:] * signs
        return values[COUNT:].sum() - case.attributes(w=w - case.w, b=values[:COUNT] - case.b)

    bounds = [(None, None)] * COUNT + [(0, None)] * len(signs)
    best = optimize.minimize(loss, np.zeros(len(bounds)), bounds=bounds).fun
    assert loss(np.append(found.weights.biases, found.weights.values * signs)) == pytest.approx(
        best, abs=0.02
    )


def test_a_members_score_leaves_it_out_of_the_rates():
    random, labels = np.random.default_rng(0), np.arange(300) % 3
    x = random.random((300, COUNT)) < np.where(labels[:, None] == np.arange(COUNT), 0.8, 0.2)
    rows = scipy_sparse.csr_array(x)
    known = np.ones(300, bool)
    table = Attributes(
        AttributeRows(rows.indptr.astype(np.int64), rows.indices, known), np.arange(COUNT)
    )
    sample = sparse(np.eye(3)[labels])
    telling = telling_pairs(table, sample, 0)
    assert {(0, 0), (1, 1), (2, 2)} <= {*zip(telling.communities, telling.attributes, strict=True)}
    assert telling.attributes.max() == 2
    scores = member_scores(table, profiles_of(table, telling, 3)._replace(trust=1.0), sample)
    for u in range(6):
        own, rates = telling.attributes[telling.communities == labels[u]], x.mean(axis=0)
        inside = (x[labels == labels[u]].sum(axis=0) - x[u] + 2 * rates) / 101
        ratios = np.where(x[u], inside / rates, (1 - inside) / (1 - rates))
        assert scores[u] == pytest.approx(np.log(ratios[own]).sum())


@pytest.fixture(scope="module")
def faint():
    """Its edges alone say little."""
    return cs.generate_cesna(node_count=1000, k=10, degree=6, mixing=0.3, seed=11)


@pytest.mark.parametrize("k", [10, "auto"])
def test_attributes_find_what_edges_alone_cannot_and_say_what_it_is_about(faint, k):
    found = cs.cesna(faint, k)
    f1, without = (cs.evaluate(faint, each, faint).f1 for each in (found, cs.bigclam(faint, k)))
    assert f1 > max(0.8, without + 0.2)
    assert found.attribute_weight > 0.3
    leading = (
        found.attributes.groupby("community").head(3).groupby("community").attribute.agg(frozenset)
    )
    assert len({*leading} & {*faint.telling.groupby("community").attribute.agg(frozenset)}) >= 9

    first = found.attributes.iloc[0]
    having = {*faint.attributes.node[faint.attributes.attribute == first.attribute]}
    members = {*found.memberships.node[found.memberships.community == first.community]}
    assert first.share == pytest.approx(len(having & members) / len(members), abs=0.01)
    dense = np.zeros((1000, found.factors.community.max() + 1))
    dense[found.factors.node, found.factors.community] = found.factors.strength
    rates, nodes = dense @ dense.T, found.summary["graph"]["nodes"]
    on_edges = rates[faint.edges.src, faint.edges.dst]
    expected = (
        np.log(-np.expm1(-on_edges - 1 / nodes)).sum() + on_edges.sum() - np.triu(rates, 1).sum()
    )
    assert found.log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize(
    "options", [{"signal": 0}, {"signal": 0, "attribute_count": 2000, "noise": 20}]
)
def test_random_attributes_change_nothing(options):
    made = cs.generate_cesna(node_count=600, k=8, degree=12, seed=5, **options)
    found = cs.cesna(made, 8)
    assert (found.attribute_weight, len(found.attributes)) == (0, 0)
    assert any("No attribute tells" in notice for notice in found.summary["notices"])
    pd.testing.assert_frame_equal(found.memberships, cs.bigclam(made, 8).memberships)


def test_a_node_without_edges_follows_its_attributes(faint):
    topics = faint.telling[faint.telling.community == 3].attribute
    table = pd.concat([faint.attributes, pd.DataFrame({"node": 5000, "attribute": topics})])
    found = cs.cesna(faint, 10, attributes=table, nodes=pd.DataFrame({"node": [5000, 5001]}))
    (row,) = found.memberships[found.memberships.node >= 5000].itertuples()
    assert (row.node, row.strength) == (5000, 0)
    assert {*found.attributes[found.attributes.community == row.community].attribute[:3]} == {
        *topics
    }
    assert found.factors.strength.min() > 0


def test_a_node_without_a_row_is_unknown_and_not_all_zeros(faint):
    half = faint.attributes[faint.attributes.node % 2 == 0]
    found = cs.cesna(faint, 10, attributes=half)
    assert found.nodes_with_attributes == len({*half.node} & {*faint.edges.src, *faint.edges.dst})
    assert found.attributes.groupby("community").share.max().median() > 0.5
    assert 0.4 < (found.memberships.node % 2).mean() < 0.6


@pytest.mark.parametrize(
    "options",
    [{"search_rounds": 0}, {"attribute_weight": 0.8}, {"attribute_weight": 0}, {"init": "random"}],
)
def test_other_options_hold(options):
    made = cs.generate_cesna(node_count=400, k=5, degree=14, seed=2)
    found = cs.cesna(made, 5, **options)
    assert cs.evaluate(made, found, made).f1 > 0.8
    assert found.attribute_weight == pytest.approx(
        options.get("attribute_weight", found.attribute_weight)
    )
    assert cs.recommend(made, found).rows == 4000


def test_a_million_attributes_cost_only_their_rows():
    made = cs.generate_cesna(node_count=20_000, k=400, attribute_count=10**6, noise=1, degree=8)
    found = cs.cesna(made, search_rounds=3, max_rounds=3)
    assert len(found.attributes.merge(made.telling.attribute.drop_duplicates())) > 1000


def test_blocks_that_see_only_their_own_rows_give_the_same_tables(faint):
    usual = cs.cesna(faint, 10, partitions=3, search_rounds=6)
    with sharding(shared_nodes=2**31):
        found = cs.cesna(faint, 10, partitions=3, search_rounds=6)
    for name, table in usual.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table)


def test_a_graphframes_vertices_give_the_same_tables_on_spark(spark, graphframe, faint):
    tags = faint.attributes.groupby("node").attribute.agg(list).rename_axis("id").reset_index()
    few = {"search_rounds": 3, "max_rounds": 2}
    vertices = spark.createDataFrame(list(tags.itertuples(False, None)), "id long, tag array<long>")
    expected = cs.cesna(faint.edges, 10, nodes=tags.rename(columns={"attribute": "tag"}), **few)
    assert expected.attribute_weight > 0
    with cs.cesna(graphframe(vertices, spark.createDataFrame(faint.edges)), 10, **few) as found:
        for name in ("factors", "attributes"):
            pd.testing.assert_frame_equal(found.tables[name].toPandas(), expected.tables[name])


def test_a_checkpoint_resumes_and_is_tied_to_the_attributes(faint, tmp_path):
    options = {"checkpoint": str(tmp_path / "saved"), "search_rounds": 6}
    first, again = (cs.cesna(faint, 10, **options) for _ in range(2))
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    with pytest.raises(cs.InputError, match="differs in the attributes"):
        cs.cesna(faint, 10, attributes=faint.attributes[1:], **options)


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_the_commands(commdet_no_jvm, tmp_path, form):
    made, out, written = tmp_path / "made", tmp_path / "out", ("--output-format", form)
    assert commdet_no_jvm("generate", "cesna", "-o", made, "--degree", 8, *written)[0] == 0
    status, printed, _ = commdet_no_jvm("cesna", made, "--attributes", made, "-o", out, *written)
    assert (status, "attribute weight 0." in printed) == (0, True)
    assert len((out / "cmtyvv.txt").read_text().splitlines()) >= 10
    assert commdet_no_jvm("report", out)[0] == 0
    for wrong, message in ((out, "without attributes of nodes"), (tmp_path / "no.csv", "no.csv")):
        status, _, error = commdet_no_jvm(
            "cesna", made, "--attributes", wrong, "-o", tmp_path / "x"
        )
        assert (status, message in error) == (2, True)


def test_topics_in_citations(data):
    graph, path = (
        cs.read_graph(data / "graphs" / "cora.txt.gz"),
        data / "attributes" / "cora.tsv.gz",
    )
    found = cs.cesna(graph, 7, attributes=path, seed=7)
    assert cs.evaluate(graph, found, true_sets(data, "cora")).onmi > 0.37
