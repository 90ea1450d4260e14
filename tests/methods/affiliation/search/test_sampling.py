"""The search's kernels and the evidence, against the dense formulas."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark.core.arrays import unpack_pairs
from commdet_spark.engines.shards import itself
from commdet_spark.methods.affiliation.membership import Evidence
from commdet_spark.methods.affiliation.rows import working_rows
from commdet_spark.methods.affiliation.search import draws, merging, prior, sampling
from commdet_spark.methods.affiliation.search.prior import Prior
from tests.graphs import from_networkx, networks
from tests.methods.affiliation.dense import K, as_dense, random_f, sparse

SEEDS = st.integers(0, 2**32)
STRAY, FURTHER = 0.2, 0.4
FACTORS = np.array([1.0, 4.0, 1.5, 0.7, 0.3, 0.1])  # the stray factor of each class of weight


@st.composite
def classified(draw):
    """Networks without weights, and with the number of a class as each edge's weight."""
    network = draw(networks() | networks(weighted=True))
    for *_, edge in network.edges(data=True):
        edge.update({key: np.ceil(weight) for key, weight in edge.items()})
    return network


def factor(network, u, v):
    return FACTORS[int(network[u][v]["weight"])] if "weight" in network[u][v] else 1.0


class Sampler:
    def __init__(self, network, dense, evenness=2.0, seed=1, alone=0.0):
        graph, self.sample = from_networkx(network, 1), sparse(dense)
        (self.block,) = graph.blocks.collect(itself)
        sums = self.sample.side_sums(1)
        (self.rows,) = working_rows(self.sample, sums, self.block.nodes, 1, 100_000)
        self.model = sampling.Model(
            prior=Prior(
                np.full(prior.BANDS, FURTHER),
                np.full(prior.BANDS, STRAY),
                evenness,
                np.full(prior.BANDS, alone),
            ),
            degree=graph.degree,
            bands=prior.bands(graph.degree),
            typical=np.ones(K),
            sizes=self.sample.sizes().astype(float),
            memberships=float(len(self.sample.values)),
            ends=2.0 * graph.edges,
            random=np.array([seed], np.uint64),
            stray_factors=FACTORS,
            inside=np.zeros(len(FACTORS)),
        )
        self.scratch = sampling.Scratch.sized(K, len(network), K * len(network))

    def visit(self, *nodes):
        stats = np.zeros((prior.BANDS, prior.COLUMNS))
        state = self.rows, self.model, self.scratch, stats
        sampling.sweep(self.block, np.array(nodes), *state, None, None)
        return stats.sum(axis=0)


def chances(network, dense, u, weights):
    """That an edge of u goes to each of its neighbours, as (through its communities, astray)."""
    near = sorted(network[u])
    others = np.maximum(dense.sum(axis=0) - dense[u], 1e-300)
    factors = np.array([factor(network, u, v) for v in near])
    degrees = np.array([network.degree[v] for v in near]) / (2 * network.number_of_edges())
    return (1 - STRAY) * dense[near] / others @ weights / weights.sum(), STRAY * degrees * factors


@pytest.mark.parametrize("shape", [1.0, 4.0, 50.0])
def test_gamma_draws_follow_the_distribution(shape):
    drawn = [draws.gamma(shape, i) for i in range(256)]
    quantiles = scipy.stats.gamma.cdf(drawn, shape, 0, 1 / shape)
    assert quantiles == pytest.approx((np.arange(256) + 0.5) / 256, abs=0.02)


@pytest.mark.parametrize(("alone", "weighted"), [(0, False), (0.9, False), (0.1, True)])
def test_a_node_visits_its_sets_of_communities_as_often_as_they_are_probable(alone, weighted):
    groups = [range(1 + 30 * c, 31 + 30 * c) for c in range(3)]
    network = nx.Graph([(0, v) for v in (1, 2, 3, 31, 32, 61)])
    dense = np.zeros((91, K))
    for c, members in enumerate(groups):
        nx.add_cycle(network, members)
        dense[list(members), c] = 2
    network.add_edges_from(itertools.combinations(range(91, 110), 2))
    dense = np.vstack([dense, np.zeros((19, K))])
    if weighted:
        nx.set_edge_attributes(network, 3.0, "weight")
        nx.set_edge_attributes(
            network, {(0, 1): 1.0, (0, 2): 2.0, (0, 31): 1.0, (0, 32): 2.0}, "weight"
        )

    astray = chances(network, dense, 0, np.ones(K))[1] / STRAY
    exact = {(): np.prod(astray) * alone / (1 - alone) * FURTHER / (1 - FURTHER)}
    for held in (held for k in (1, 2, 3) for held in itertools.combinations(range(3), k)):
        edges = np.prod(sum(chances(network, dense, 0, np.isin(range(K), held) * 1.0)))
        exact[held] = edges * math.factorial(len(held)) * (FURTHER / 3) ** len(held)
    sampler, seen = Sampler(network, dense, evenness=1e6, alone=alone), Counter()
    for _ in range(20_000):
        sampler.visit(0)
        row = sampler.rows.columns[sampler.rows.starts[0] : sampler.rows.ends[0]]
        seen[tuple(sorted(row))] += 1 / 20_000
    expected = np.array(list(exact.values())) / sum(exact.values())
    assert np.sort(expected)[-2] > 0.1
    assert [seen[held] for held in exact] == pytest.approx(expected, abs=0.04)


@given(classified(), SEEDS)
def test_the_statistics_of_a_node_equal_the_formula(network, seed):
    dense = random_f(len(network), seed)
    dense[0, 0] = 1
    sampler = Sampler(network, dense)
    stats = sampler.visit(0)
    through, astray = chances(network, dense, 0, dense[0])
    assert stats[prior.FIT] == pytest.approx(
        np.log((through + astray) * STRAY / astray).sum() / 2, abs=1e-5
    )
    assert stats[prior.STRAY] == pytest.approx((astray / (through + astray)).sum(), abs=1e-5)
    assert stats[prior.FURTHER] == np.count_nonzero(dense[0]) - 1
    if nx.is_weighted(network):
        classes = [int(network[0][v]["weight"]) for v in sorted(network[0])]
        inside = np.bincount(classes, through / (through + astray), len(FACTORS))
        assert sampler.model.inside == pytest.approx(inside, abs=1e-5)


@given(networks(), SEEDS)
def test_a_sweep_keeps_its_books(network, seed):
    sampler = Sampler(network, random_f(len(network), seed), seed=seed)
    sampler.visit(*range(len(network)))
    dense = as_dense(sampler.rows)
    assert sampler.rows.sums == pytest.approx(dense.sum(axis=0), abs=1e-5)
    assert sampler.model.sizes.tolist() == np.count_nonzero(dense, axis=0).tolist()
    assert (sampler.scratch.slot == -1).all()
    placed = dense.any(axis=1)
    assert dense.sum(axis=1)[placed] == pytest.approx((1 - STRAY) * sampler.model.degree[placed])


@given(classified(), SEEDS, st.sampled_from([1, 3]))
def test_a_merges_gain_equals_the_change_in_all_edges(network, seed, partitions):
    graph, dense = from_networkx(network, partitions), random_f(len(network), seed)
    sample, partner = sparse(dense), np.array([3, 1, 6, 0, 4, 5, 2], np.int32)

    def likelihood(x):
        rates = [
            x[u] @ (x[v] / np.maximum(x.sum(axis=0) - x[u], 1e-300))
            + 0.01 * network.degree[v] * factor(network, u, v)
            for v, u in map(sorted, network.edges)
        ]
        return np.log(rates).sum()

    gains = sum(
        merging.merge_gains(
            b, sample, sample.sums(), partner, graph.degree, 0 * b.nodes + 0.01, FACTORS, 1
        )
        for b in graph.blocks.collect(itself)
    )
    for low, high in ((0, 3), (2, 6)):
        merged = sample.merged(np.where(np.arange(K) == high, low, np.arange(K)))
        joint = np.zeros_like(dense)
        joint[merged.rows(), merged.columns] = merged.values
        assert gains[low] == pytest.approx(likelihood(joint) - likelihood(dense), abs=1e-4)
    assert not gains[[1, 3, 4, 5, 6]].any()


@given(SEEDS)
def test_shared_members_are_counted(seed):
    held = (random_f(30, seed) > 0) * 1
    sample = sparse(held * 1.0)
    keys, counts = merging.shared_members(np.diff(sample.indptr), sample.columns)
    found = np.zeros((K, K))
    found[unpack_pairs(keys)] = counts
    assert np.array_equal(found, np.triu(held.T @ held, 1))


@given(networks() | networks(weighted=True), SEEDS, st.sampled_from([1, 3, 36]))
def test_the_evidence_equals_the_formula(network, seed, partitions):
    dense, linked = random_f(len(network), seed), nx.to_numpy_array(network, weight=None)
    factors = sparse(dense)
    eps = nx.to_numpy_array(network, nonedge=1.0) / len(dense)
    explained = dense * (linked / (dense @ dense.T + eps) @ dense)
    chance = np.outer(linked.sum(axis=1), explained.sum(axis=0)) / linked.sum()
    found = Evidence.of(from_networkx(network, partitions), factors).beyond_chance()
    assert found == pytest.approx((explained - chance)[factors.rows(), factors.columns], abs=1e-5)
