"""resolution="auto", and the communities inside communities."""

import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import commdet_spark as cs
from commdet_spark.core.progress import ConsoleProgress
from commdet_spark.methods.modularity import multilevel
from tests.graphs import EXAMPLE
from tests.methods.modularity.plain import EITHER_KIND
from tests.sharding import sharding


@pytest.fixture(autouse=True)
def few_tries(monkeypatch):
    monkeypatch.setattr(multilevel, "_DRIVER_PASSES", 3)


def planted(sizes, degree, mixing, seed):
    """Edges, and each node's group."""
    random, truth = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    src = np.repeat(np.arange(len(truth)), degree // 2)
    own = np.cumsum([0, *sizes])[truth[src]] + random.integers(np.array(sizes)[truth[src]])
    dst = np.where(
        random.random(len(src)) < mixing, random.integers(len(truth), size=len(src)), own
    )
    return pd.DataFrame({"src": src, "dst": dst}), truth


def agreement(result, truth):
    return adjusted_rand_score(truth[result.memberships["node"]], result.memberships["community"])


def parts_of(table):
    return {name: set(nodes) for name, nodes in table.groupby("community")["node"]}


@pytest.mark.parametrize("method", [cs.louvain, cs.leiden])
@pytest.mark.parametrize("directed", [False, True])
def test_small_groups_are_found_where_the_default_merges_them_and_says_so(method, directed):
    edges, truth = planted([16] * 200, 8, 0.15, seed=1)
    usual = method(edges, directed=directed)
    assert agreement(usual, truth) < 0.7
    assert any("--resolution auto" in text for text in usual.summary["notices"])
    found = method(edges, resolution="auto", directed=directed)
    assert agreement(found, truth) > 0.98
    assert (found.resolution, found.summary["notices"]) == ("auto", [])


def test_the_notice_needs_no_cheap_cut():
    edges, truth = planted([20, 25, 30, 80] * 20, 16, 0.5, seed=2)
    (notice,) = cs.leiden(edges).summary["notices"]
    assert "clearly consist of smaller ones" in notice
    assert agreement(cs.leiden(edges, resolution="auto"), truth) > 0.97


@pytest.mark.parametrize("degree", [6, 16])
def test_giants_stay_whole_beside_small_groups(degree):
    edges, truth = planted([1500] * 2 + [12] * 60, degree, 0.03, seed=3)
    found = cs.leiden(edges, resolution="auto")
    assert found.communities["size"][:2].min() > 1480
    assert 57 <= len(found.communities) <= 68
    assert agreement(found, truth) > 0.99


def test_well_scaled_communities_get_no_notice():
    assert cs.leiden(planted([60] * 8, 12, 0.2, seed=4)[0]).summary["notices"] == []


def test_weights_alone_can_show_the_groups_at_any_scale():
    edges = pd.DataFrame(list(itertools.combinations(range(24), 2)), columns=["src", "dst"])
    weights = np.where(
        edges.src // 6 == edges.dst // 6, 30, np.where(edges.src // 12 == edges.dst // 12, 3, 0.1)
    )
    heavy = pd.DataFrame({"src": [98], "dst": [99], "weight": [1e6]})
    for factor in (1e-9, 1e9):
        table = pd.concat([edges.assign(weight=weights), heavy]).eval(f"weight = weight * {factor}")
        assert cs.leiden(table, resolution="auto").communities["size"].tolist() == [6, 6, 6, 6, 2]


@settings(max_examples=25)
@given(
    EITHER_KIND,
    st.sampled_from([cs.louvain, cs.leiden]),
    st.sampled_from(
        [
            {"split_above": 3},
            {"split_above": 1, "objective": "cpm"},
            {"resolution": "auto"},
            {"resolution": "auto", "split_above": 4, "initial": dict.fromkeys(range(9), "a")},
            {"resolution": "auto", "min_size": 3, "max_size": 9},
        ]
    ),
    st.sampled_from([0, 8]),
)
def test_levels_nest_and_are_the_same_in_the_partitions(network, method, options, shared):
    options = {"directed": network.is_directed(), "partitions": 3, **options}
    found = method(network, **options)
    levels = [parts_of(table) for _, table in found.levels.groupby("level")]
    for parts, quality in zip(levels, found.level_modularity, strict=True):
        assert quality == pytest.approx(nx.community.modularity(network, parts.values()), abs=1e-9)
    assert max(map(len, levels[-1].values())) <= options.get("max_size", len(network))
    if "split_above" in options:
        rows = found.tree.itertuples(index=False)
        assert len(found.tree) == sum(map(len, levels))
        for level, community, parent, size in rows:
            part = levels[level][community]
            assert len(part) == size
            if level == len(levels) - 1:
                assert pd.isna(parent)
            elif part != (whole := levels[level + 1][parent]):
                assert part < whole and len(whole) > options["split_above"]
                assert nx.is_connected(network.subgraph(part).to_undirected())
    with sharding(min(shared, len(network) - 1)):
        again = method(network, **options)
        for name in {"memberships", "tree"} & found.tables.keys():
            assert again.tables[name].equals(found.tables[name])


def test_splitting_keeps_the_top_and_ends_at_small_parts_or_cliques():
    network = nx.disjoint_union(nx.ring_of_cliques(300, 4), nx.complete_graph(9))
    found = cs.leiden(network, split_above=4)
    assert found.memberships.equals(cs.leiden(network).memberships)
    assert sorted(found.tree.query("level == 0")["size"]) == [4] * 300 + [9]


def test_each_community_is_split_as_if_it_were_the_whole_graph():
    club = nx.karate_club_graph()
    network = nx.disjoint_union(club, nx.gnm_random_graph(40, 700, seed=1))
    nx.set_edge_attributes(network, {edge: 1e4 for edge in network.edges if edge[0] > 33}, "weight")
    found = cs.leiden(network, split_above=20)
    inside = parts_of(found.levels.query(f"level == {found.levels.level.max() - 1} and node < 34"))
    assert nx.community.modularity(club, inside.values()) == pytest.approx(0.4449, abs=0.003)


def test_ids_last_under_the_automatic_scale():
    edges, _ = planted([12] * 150, 8, 0.1, seed=5)
    before = cs.leiden(edges.sample(frac=0.98, random_state=0), resolution="auto")
    after = cs.leiden(edges, resolution="auto", initial=before, seed=1)
    assert after.kept_share > 0.99
    assert len(after.communities) == pytest.approx(150, abs=3)


def test_a_stopped_run_goes_on_and_gets_a_page(commdet_no_jvm, tmp_path):
    def stop(self, loop, *_):
        if "split 2" in loop:
            raise KeyboardInterrupt

    job = "leiden", EXAMPLE, "--resolution", "auto", "--split-above", 4
    commdet_no_jvm(*job, "-o", tmp_path / "whole")
    job += "--checkpoint", tmp_path / "saved", "-o", tmp_path / "out"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ConsoleProgress, "round", stop)
        assert commdet_no_jvm(*job)[0] == 1
    assert "split 1 level 0: resumed" in commdet_no_jvm(*job)[2]
    out, whole = (pd.read_parquet(tmp_path / name / "tree") for name in ("out", "whole"))
    assert out.equals(whole)
    assert commdet_no_jvm("report", tmp_path / "out")[0] == 0
    assert "the scale that its edges support" in (tmp_path / "out" / "report.html").read_text()


def test_analyze_takes_it(commdet_no_jvm, tmp_path):
    assert commdet_no_jvm("analyze", EXAMPLE, "--resolution", "auto", "-o", tmp_path / "a")[0] == 0
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    assert summary["result"]["leiden"]["resolution"] == "auto"


@pytest.mark.parametrize("options", [{"objective": "cpm"}, {"communities": 3}])
def test_two_ways_to_set_the_scale_are_refused(options):
    with pytest.raises(cs.InputError, match="each set the scale"):
        cs.leiden(nx.path_graph(9), resolution="auto", **options)


@pytest.mark.system
def test_spark_gives_the_same_tree(spark, nothing_shared):
    options = {"resolution": "auto", "split_above": 12, "tolerance": 0.01}
    nothing_shared.setattr("commdet_spark.engines.spark.engine.SparkEngine.shared_nodes", 70)
    expected = cs.louvain(cs.read_graph(EXAMPLE, unweighted=True), **options)
    with cs.louvain(spark.read.csv(str(EXAMPLE), header=True), unweighted=True, **options) as found:
        rows = found.tree.fillna(-1).collect()
        assert sorted(rows) == sorted(map(tuple, expected.tree.fillna(-1).values))
        assert found.memberships.toPandas().equals(expected.memberships)
