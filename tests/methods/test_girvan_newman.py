import itertools

import igraph
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark import InputError, girvan_newman
from commdet_spark.core.progress import ConsoleProgress
from commdet_spark.core.run import Run
from commdet_spark.methods.girvan_newman import betweenness, removal
from commdet_spark.methods.girvan_newman.job import run_girvan_newman
from commdet_spark.methods.girvan_newman.options import GirvanNewmanOptions
from tests.graphs import EXAMPLE, communities_of, from_networkx, networks

SMALL = st.booleans().flatmap(lambda weighted: networks(weighted, loops=True, most_nodes=14))


@pytest.fixture(autouse=True)
def sources_always_shared(monkeypatch):
    monkeypatch.setattr(betweenness, "_WORTH_THREADS", 0)


def split(network, partitions=2, engine=None):
    graph = from_networkx(network, partitions, engine)
    return run_girvan_newman(graph, GirvanNewmanOptions(), Run())


def betweenness_in(network):
    found = nx.edge_betweenness_centrality(network, normalized=False)
    return {(min(edge), max(edge)): value for edge, value in found.items() if len({*edge}) == 2}


@given(SMALL, st.sampled_from([1, 3, 36]))
def test_each_removal_and_each_level_are_those_of_networkx(network, partitions):
    outcome, left = split(network, partitions), network.copy()
    rows = outcome.tables["edges"].sort_by("removed").to_pylist()
    found = {(row["src"], row["dst"]): row["betweenness"] for row in rows}
    assert found == pytest.approx(betweenness_in(network))

    expected = [list(nx.connected_components(left))]
    for edge in found:
        scores = {e: b / left.edges[e].get("weight", 1) for e, b in betweenness_in(left).items()}
        assert edge == min(e for e in scores if scores[e] > max(scores.values()) * (1 - 1e-9))
        left.remove_edge(*edge)
        if len(parts := list(nx.connected_components(left))) > len(expected[0]):
            expected.insert(0, parts)
    table, result = outcome.tables["levels"], outcome.result
    for level, (parts, q) in enumerate(zip(expected, result["level_modularity"], strict=True)):
        written = communities_of(table.filter(table["level"].to_numpy() == level))
        parts.sort(key=lambda part: (-len(part), min(part)))
        assert written == dict(enumerate(parts))
        assert q == pytest.approx(nx.community.modularity(network, parts), abs=1e-12)
    assert communities_of(outcome.tables["memberships"]) == dict(
        enumerate(expected[result["level"]])
    )
    assert result["modularity"] == pytest.approx(max(result["level_modularity"]))


@pytest.mark.filterwarnings("ignore:Unterminated entity")
@pytest.mark.parametrize("name", ["karate.net", "football.gml"])
def test_the_best_cut_is_igraphs(data, name):
    network = igraph.Graph.Read(str(data / "formats" / name)).as_undirected().simplify()
    expected = network.community_edge_betweenness().as_clustering()
    found = girvan_newman(igraph.Graph(network.get_edgelist()))
    assert found.modularity == pytest.approx(expected.modularity)
    assert len(found.communities) == len(expected)


def test_only_the_component_that_lost_an_edge_is_searched_again(monkeypatch):
    sizes, search = [], removal.edge_betweenness
    monkeypatch.setattr(
        removal,
        "edge_betweenness",
        lambda pairs, *rest: sizes.append(len(pairs.first)) or search(pairs, *rest),
    )
    split(nx.disjoint_union_all([nx.complete_graph(4)] * 5))
    assert (sizes[0], max(sizes[1:])) == (30, 5)


def test_any_level_can_be_asked_for():
    found = girvan_newman(nx.karate_club_graph(), unweighted=True, communities=2)
    assert found.communities["size"].tolist() == [19, 15]


@pytest.mark.parametrize(
    ("network", "options", "said"),
    [
        (nx.path_graph(5001), {}, "up to 5,000 nodes .* Use leiden"),
        (nx.complete_graph(5), {"max_edges": 9}, "9 edges, and this one has 5 and 10"),
        (nx.path_graph(4), {"communities": 5}, "no level with 5 communities"),
        (nx.Graph([(0, 1), (2, 3)]), {"communities": 1}, "2 connected components"),
        (
            nx.Graph((3 * i + a, 3 * i + b) for i in range(1030) for a in (0, 3) for b in (1, 2)),
            {},
            "more shortest paths",
        ),
    ],
)
def test_what_it_cannot_do_is_refused(network, options, said):
    with pytest.raises(InputError, match=said):
        girvan_newman(network, **options)


def test_an_interrupted_command_goes_on_to_the_same_tables(commdet_no_jvm, tmp_path):
    def stop(*_):
        if next(rounds) == 20:
            raise KeyboardInterrupt

    rounds, job = itertools.count(), ("girvan-newman", EXAMPLE, "--checkpoint", tmp_path / "saved")
    assert commdet_no_jvm(*job[:2], "-o", tmp_path / "whole")[0] == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ConsoleProgress, "round", stop)
        assert commdet_no_jvm(*job, "-o", tmp_path / "out")[0] == 1
    assert "resumed after round 21" in commdet_no_jvm(*job, "-o", tmp_path / "out")[2]
    for name in ("memberships", "levels", "communities", "edges"):
        assert pq.read_table(tmp_path / "out" / name) == pq.read_table(tmp_path / "whole" / name)


def test_spark_shares_the_sources_to_the_same_end(engine, monkeypatch):
    network = nx.barbell_graph(5, 2)
    expected = split(network)
    monkeypatch.setattr(betweenness, "_WORTH_A_JOB", 250)
    jobs, spread = [], engine.parallelize
    monkeypatch.setattr(engine, "parallelize", lambda items: jobs.append(items) or spread(items))
    assert split(network, engine=engine).tables == expected.tables
    assert np.array_equal(jobs[-1], [range(0, 12, 2), range(1, 12, 2)])
