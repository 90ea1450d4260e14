"""The kernels against the dense formulas."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.methods.affiliation.fit import kernels
from commdet_spark.methods.affiliation.fit.ascent import fit
from commdet_spark.methods.affiliation.fit.likelihood import edge_products
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.rows import working_rows
from tests.graphs import from_networkx, networks
from tests.methods.affiliation.dense import K, as_dense, dense_likelihood, random_f, sparse

SEEDS = st.integers(0, 2**32)


def either(**options):
    """Networks with and without weights, which the ascent reads as factors on eps."""
    return networks(**options) | networks(weighted=True, **options)


def likelihood(network, dense):
    return dense_likelihood(network, dense, nx.is_weighted(network))


def test_the_worked_example_gives_its_link_probabilities():
    factors = sparse(np.array([[0, 1.2, 0, 0.2], [0.5, 0, 0, 0.8], [0, 1.8, 1, 0]]))
    (block,) = from_networkx(nx.complete_graph(3), 1).blocks.collect(itself)
    chances = 1 - np.exp(-edge_products(block, factors, np.arange(3))[0])
    assert chances == pytest.approx([0.148, 0.885, 0], abs=5e-4)


@given(either(), SEEDS, st.sampled_from([1, 3, 36]))
def test_the_likelihood_from_cached_sums_equals_the_sum_over_all_pairs(network, seed, partitions):
    dense, graph = random_f(len(network), seed), from_networkx(network, partitions)
    found = fit(graph, sparse(dense), ModelOptions(max_rounds=1), Run(), "bigclam")
    assert found.likelihood == pytest.approx(likelihood(network, dense))


@given(either(most_nodes=12), SEEDS)
def test_gradient_and_curvature_agree_with_finite_differences(network, seed):
    dense, nodes = random_f(len(network), seed), len(network)
    factors = sparse(dense)
    (rows,) = working_rows(factors, factors.side_sums(1), np.arange(nodes), 0, 0)
    scratch = kernels.Scratch.sized(K, nodes)
    (block,) = from_networkx(network, 1).blocks.collect(itself)
    own = slice(block.indptr[1])
    found = kernels.gather(0, block.indices[own], block.weights[own], rows, scratch, 1 / nodes)
    assert set(scratch.community[:found]) == set(np.nonzero(dense[[0, *network[0]]])[1])
    for c, terms in zip(scratch.community[:found], scratch.terms, strict=False):
        nudge = np.zeros_like(dense)
        nudge[0, c] = h = 1e-4
        low, middle, high = (likelihood(network, dense + i * nudge) for i in (-1, 0, 1))
        gradient = terms[kernels.PULL] - terms[kernels.REST]
        assert gradient == pytest.approx((high - low) / (2 * h), rel=1e-4, abs=1e-5)
        curvature = (2 * middle - high - low) / h**2
        assert terms[kernels.CURVE] == pytest.approx(curvature, rel=1e-3, abs=1e-4)


@given(either(most_nodes=15), SEEDS)
def test_each_step_gains_what_it_reports_and_keeps_the_sums_and_bounds(network, seed):
    dense, nodes = random_f(len(network), seed), len(network)
    factors = sparse(dense)
    (rows,) = working_rows(factors, factors.side_sums(1), np.arange(nodes), 1, K)
    scratch = kernels.Scratch.sized(K, nodes)
    settings = kernels.Settings(1 / nodes, 0.05, 0.3, 2.0, 0.0)
    start = before = likelihood(network, dense)
    (block,) = from_networkx(network, 1).blocks.collect(itself)
    for u in network:
        gain = kernels.step_row(block, u, rows, scratch, settings, None)
        after = likelihood(network, as_dense(rows))
        assert gain >= 0
        assert after - before == pytest.approx(gain, abs=1e-4)
        before = after
    assert before > start or not dense.any()
    assert rows.sums == pytest.approx(as_dense(rows).sum(axis=0), abs=1e-9)
    assert 0 <= as_dense(rows).min() <= as_dense(rows).max() <= 2
