"""The quicker searches of large graphs and of `--effort low`, forced on small graphs."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commdet_spark.core.run import Run
from commdet_spark.methods.modularity import effort, multilevel
from commdet_spark.methods.modularity.job import run_leiden, run_louvain
from commdet_spark.methods.modularity.moving import Moving
from commdet_spark.methods.modularity.options import LeidenOptions, LouvainOptions
from tests.graphs import communities_of, from_networkx, real_graph
from tests.methods.modularity.plain import EITHER_KIND, OBJECTIVES, graph_of, value_of
from tests.methods.modularity.test_sharded import METHODS, assert_same
from tests.sharding import ANY_NETWORK, both_ways, chunks_of, sharding

EFFORTS = st.sampled_from(["low", "normal"])


@pytest.fixture(autouse=True, scope="module")
def all_graphs_count_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effort, "SMALL_EDGES", 0)
        yield


@settings(max_examples=40)
@given(EITHER_KIND, OBJECTIVES, EFFORTS, st.sampled_from([1, 8]), st.sampled_from([None, 5]))
def test_leiden_keeps_its_promises(network, objective, level, partitions, most):
    options = LeidenOptions(
        effort=level, directed=network.is_directed(), max_size=most, **objective
    )
    outcome = run_leiden(graph_of(network, partitions), options, Run())
    parts = [*communities_of(outcome.tables["memberships"]).values()]
    assert all(nx.is_connected(network.to_undirected().subgraph(part)) for part in parts)
    assert max(map(len, parts)) <= (most or len(network))
    value = value_of(network, parts, options.objective, outcome.result["resolution"])
    assert outcome.result["quality"] == pytest.approx(value, abs=1e-9)


@settings(max_examples=15)
@given(ANY_NETWORK, METHODS, EFFORTS, st.sampled_from([3, 8]), st.sampled_from([0, 10**6]))
def test_the_way_of_many_nodes_gives_the_same_tables(network, method, level, partitions, room):
    function, group = method
    options = group(effort=level, driver_edges=room)
    usual, spread = both_ways(chunks_of(network, int), partitions)
    expected = function(usual, options, Run())
    with sharding():
        assert_same(expected, function(spread, options, Run()))


@pytest.mark.parametrize("name", ["enron", "youtube-sub"])
def test_little_is_lost_against_a_thorough_search(data, name, monkeypatch):
    graph = real_graph(data, name)

    def quality(**options):
        return run_louvain(graph, LouvainOptions(**options), Run(5)).result["modularity"]

    normal, low = quality(), quality(effort="low")
    monkeypatch.setattr(effort, "SMALL_EDGES", graph.edges)
    thorough = quality()
    assert normal > thorough - 0.003
    assert low > thorough - 0.01


@pytest.mark.parametrize(
    ("network", "cut_short"),
    [
        (nx.planted_partition_graph(100, 20, 0.5, 1 / 2000, seed=3), True),
        (nx.planted_partition_graph(4, 500, 8 / 500, 7 / 1500, seed=3), False),
    ],
)
def test_first_moves_are_cut_short_only_where_groups_have_formed(network, cut_short, monkeypatch):
    states, advance = [], Moving.advance

    def noted(*given):
        states.append(advance(*given))
        return states[-1]

    monkeypatch.setattr(Moving, "advance", noted)
    run_louvain(from_networkx(network, 8), LouvainOptions(), Run(1))
    rounds = next(at for at, state in enumerate(states, 1) if state.done)
    last = states[rounds - 1]
    assert (rounds <= 4, last.quality + last.predicted >= effort.ONE_PASS.enough) == (
        cut_short,
        cut_short,
    )
    assert (last.predicted > 0.02) == cut_short


@pytest.mark.parametrize(
    ("network", "options", "passes"),
    [
        (nx.ring_of_cliques(40, 12), {}, 1),
        (nx.ring_of_cliques(40, 12), {"iterations": 3}, 2),
        (nx.powerlaw_cluster_graph(2000, 3, 0.5, seed=1), {}, 2),
        (nx.powerlaw_cluster_graph(2000, 3, 0.5, seed=1), {"effort": "low"}, 1),
    ],
)
def test_a_second_pass_is_made_where_it_promises_something(network, options, passes, monkeypatch):
    levels, pass_from = [], multilevel.Search.pass_from

    def noted(search, *given, **named):
        levels.append(search.level)
        return pass_from(search, *given, **named)

    monkeypatch.setattr(multilevel.Search, "pass_from", noted)
    run_leiden(from_networkx(network, 8), LeidenOptions(**options), Run(), noticing=False)
    assert levels.count(0) == passes
