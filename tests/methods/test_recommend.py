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
from commdet_spark.graph.layout import join_rows
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.recommend.job import run_recommend, transposed
from commdet_spark.methods.recommend.kernels import Scoring, best_links
from commdet_spark.methods.recommend.options import RecommendOptions
from commdet_spark.methods.recommend.paths import MOST_DEGREE
from tests.graphs import from_networkx, networks


@given(
    networks(), st.integers(0, 2**32), st.sampled_from([1, 3, 100]), st.sampled_from([0, 0.75, 1])
)
def test_candidates_are_the_best_of_all_pairs(network, seed, top, weight):
    dense = np.random.default_rng(seed).choice([0, 0, 0, 0.25, 0.5, 1.5], (len(network), 5))
    dense[0, 0] = 1
    rows, columns = np.nonzero(dense)
    model = pa.table({"node": rows, "community": columns, "strength": dense[rows, columns]})
    outcome = run_recommend(from_networkx(network, 3), RecommendOptions(top, weight), Run(), model)
    found = outcome.tables["recommendations"].gather().to_pylist()
    rates = (1 - weight) * dense @ dense.T
    for u, v, common in nx.resource_allocation_index(network):
        rates[[u, v], [v, u]] += weight * common
    chances = (1 - np.exp(-rates)) * (1 - nx.to_numpy_array(network) - np.eye(len(dense)))
    for u in network:
        mine = [row for row in found if row["node"] == u]
        best = [p for p in sorted(chances[u], reverse=True)[:top] if p > 0]
        assert [row["probability"] for row in mine] == pytest.approx(best)
        assert [chances[u, row["candidate"]] for row in mine] == pytest.approx(best)
        assert [row["rank"] for row in mine] == list(range(1, len(best) + 1))
        assert len({row["candidate"] for row in mine}) == len(mine)


@pytest.mark.parametrize("directed", [False, True])
def test_an_edge_counts_in_a_path_as_often_as_its_weight_is_inside_a_community(directed):
    random, labels = np.random.default_rng(0), np.arange(90) % 3
    inside = labels[:, None] == labels
    weights = (1 + (random.random((90, 90)) < 0.1 + 0.8 * inside)) * (random.random((90, 90)) < 0.2)
    weights = (
        weights * (1 - np.eye(90)) if directed else np.triu(weights, 1) + np.triu(weights, 1).T
    )
    model = pd.DataFrame({"node": np.arange(90), "community": labels, "strength": 0.5})
    if directed:
        model = pd.concat([model.assign(role=role) for role in ("out", "in")])
    network = nx.from_numpy_array(weights, create_using=nx.DiGraph if directed else nx.Graph)
    found = cs.recommend(network, model, neighbour_weight=1).recommendations

    # Each share is drawn towards that of all edges, as if by five edges.
    cells = 1 if directed else 2  # of the matrix, for each edge
    overall = (inside[weights > 0].sum() + cells) / (np.count_nonzero(weights) + 2 * cells)
    light, heavy = (
        (inside[weights == w].sum() + 5 * cells * overall) / ((weights == w).sum() + 5 * cells)
        for w in (1, 2)
    )
    credits = (weights == 1) * light / heavy + (weights == 2)
    rates = credits @ (credits / credits.sum(axis=1, keepdims=True))
    expected = -np.expm1(-rates[found.node, found.candidate])
    assert len(found) == 900
    assert found.probability.to_numpy() == pytest.approx(expected)
    plain = cs.recommend(network, model, neighbour_weight=1, unweighted=True).recommendations
    right, without = (inside[top.node, top.candidate].mean() for top in (found, plain))
    assert right > without + 0.2


def test_a_huge_community_is_not_searched_through():
    nodes = 20_000
    (block,) = from_networkx(nx.path_graph(nodes), 1).blocks.collect(itself)
    rows = Factors.from_entries(np.arange(nodes), np.zeros(nodes, int), np.ones(nodes), nodes, 1)
    results = np.zeros((nodes, 5), np.int32), np.zeros((nodes, 5))
    scoring = Scoring(rows, rows, transposed(rows), 0.0)
    assert best_links(block, join_rows(0, []), scoring, *results) == 5 * nodes


def test_a_hub_is_no_common_neighbour():
    model = pa.table({"node": [0], "community": [0], "strength": [1.0]})
    stars = (from_networkx(nx.star_graph(n)) for n in (MOST_DEGREE, MOST_DEGREE + 1))
    outcomes = [run_recommend(star, RecommendOptions(1), Run(), model) for star in stars]
    assert [outcome.result["rows"] for outcome in outcomes] == [MOST_DEGREE, 0]
