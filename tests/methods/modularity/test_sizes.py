"""Limits on the communities' size and number."""

import itertools

import networkx as nx
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commdet_spark import InputError, leiden, louvain
from commdet_spark.core.run import Run
from commdet_spark.graph.vectors.labels import compact
from commdet_spark.methods.modularity import merging, moving, multilevel
from commdet_spark.methods.modularity.job import run_leiden, run_louvain
from commdet_spark.methods.modularity.merging import Merger
from commdet_spark.methods.modularity.options import LeidenOptions
from commdet_spark.methods.modularity.setting import objective_of
from tests.graphs import communities_of
from tests.methods.modularity.plain import EITHER_KIND, OBJECTIVES, graph_of, value_of

METHODS = st.sampled_from([run_louvain, run_leiden])
PARTITIONS, ROOM = st.sampled_from([1, 2, 9]), st.sampled_from([0, 10**6])


@pytest.fixture(autouse=True)
def few_restarts(monkeypatch):
    monkeypatch.setattr(multilevel, "_RESTARTS", 1)


def checked(network, method, partitions, initial=None, **given):
    """The communities, whose value and connectedness must be as promised."""
    options = LeidenOptions(directed=network.is_directed(), **given)
    outcome = method(graph_of(network, partitions), options, Run(), initial)
    parts, result = list(communities_of(outcome.tables["memberships"]).values()), outcome.result
    expected = value_of(network, parts, options.objective, result["resolution"])
    assert result["quality"] == pytest.approx(expected, abs=1e-9)
    expected = value_of(
        network, parts, "modularity", 1 if "objective" in given else options.resolution
    )
    assert result["modularity"] == pytest.approx(expected, abs=1e-9)
    if method is run_leiden:
        assert all(nx.is_connected(network.subgraph(part).to_undirected()) for part in parts)
    return parts


def touch(network, a, b):
    return nx.cut_size(network, a, b) > 0


@settings(max_examples=80)
@given(EITHER_KIND, OBJECTIVES, METHODS, PARTITIONS, ROOM, st.integers(1, 9), st.data())
def test_none_is_too_large_and_a_small_one_has_no_neighbour_with_room(
    network, objective, method, partitions, room, least, data
):
    most = data.draw(st.sampled_from([None, least, least + 3]))
    start = pa.table({"node": list(network), "community": [u % 3 for u in network]})
    initial = data.draw(st.sampled_from([None, None, start]))
    limits = {"min_size": least, "max_size": most, "driver_edges": room}
    parts = checked(network, method, partitions, initial, **objective, **limits)
    most = most or len(network)
    assert max(map(len, parts)) <= most
    for a, b in itertools.permutations(parts, 2):
        assert len(a) >= least or len(a) + len(b) > most or not touch(network, a, b)


@pytest.mark.parametrize("partitions", [2, 36])
@pytest.mark.parametrize(
    "network", [nx.star_graph(300), nx.complete_graph(60), nx.barabasi_albert_graph(500, 3, 1)]
)
def test_max_size_holds_after_every_round_though_all_want_the_same(
    monkeypatch, network, partitions
):
    advance, largest = moving.Moving.advance, []

    def watched(self, state, number):
        state = advance(self, state, number)
        largest.append(self._objective.of_groups(state.labels, len(state.labels)).sizes.max())
        return state

    monkeypatch.setattr(moving.Moving, "advance", watched)
    leiden(network, max_size=7, resolution=0.1, partitions=partitions, driver_edges=0)
    assert max(largest) == 7


@settings(max_examples=60)
@given(EITHER_KIND, OBJECTIVES, METHODS, PARTITIONS, ROOM, st.integers(1, 30))
def test_there_are_exactly_so_many_unless_the_graph_forbids_it(
    network, objective, method, partitions, room, wanted
):
    fewest = nx.number_connected_components(network.to_undirected())
    options = objective | {"communities": wanted, "driver_edges": room}
    if fewest <= wanted <= len(network):
        assert len(checked(network, method, partitions, **options)) == wanted
    else:
        said = f"has {fewest} connected components" if wanted < fewest else "nodes cannot form"
        with pytest.raises(InputError, match=said):
            checked(network, method, partitions, **options)


@given(EITHER_KIND, OBJECTIVES, PARTITIONS)
def test_a_single_merge_is_the_best_of_all_neighbours(network, given, partitions):
    options = LeidenOptions(directed=network.is_directed(), communities=1, **given)
    graph = graph_of(network, partitions)
    objective, labels = objective_of(graph, options), compact(graph.axis.arange() % 6)
    merger = Merger(graph, labels, objective, driver_edges=0)
    merger.down_to(merger.communities - 1)

    def parts_of(labels):
        return list(nx.utils.groups(dict(enumerate(labels))).values())

    def value(parts):
        return value_of(network, parts, options.objective, objective.resolution)

    parts = parts_of(labels)
    choices = [
        value([a | b, *(part for part in parts if part not in (a, b))])
        for a, b in itertools.combinations(parts, 2)
        if touch(network, a, b)
    ]
    assert value(parts_of(merger.labels())) == pytest.approx(max(choices), abs=1e-6)


@pytest.mark.parametrize("method", [louvain, leiden])
@pytest.mark.parametrize(
    "options", [{}, {"objective": "cpm"}, {"resolution": 0}, {"min_size": 3, "max_size": 6}]
)
def test_the_search_finds_the_cliques_of_a_ring(method, options):
    found = method(nx.ring_of_cliques(60, 5), communities=60, **options).memberships
    assert found["community"].tolist() == [u // 5 for u in range(300)]


def test_an_earlier_community_that_fits_keeps_its_id_and_one_that_does_not_is_split():
    network = nx.ring_of_cliques(4, 5)
    start = {u: "large" if u < 15 else "small" for u in network}
    found = leiden(network, initial=start, max_size=5)
    assert found.memberships["community"].tolist()[15:] == ["small"] * 5
    assert (found.communities["size"].tolist(), found.split) == ([5] * 4, 2)


def test_a_community_that_stays_too_small_is_mentioned():
    network = nx.disjoint_union(nx.complete_graph(6), nx.path_graph(2))
    assert leiden(network, min_size=3).summary["notices"] == [
        "Below min_size 3, for lack of a neighbour: 1 community."
    ]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"min_size": 5, "max_size": 4}, r"min_size \(5\) is above max_size \(4\)"),
        ({"max_size": 0}, "max_size must be a whole number"),
        ({"objective": "potts"}, "'modularity' or 'cpm'"),
        ({"communities": 2, "max_size": 4}, "Ask for at least 3"),
        ({"communities": 3, "max_size": 4}, "at 7, no two neighbours fit together"),
        ({"communities": 3, "min_size": 2}, "with min_size 2: the most was 1. .* lower min_size"),
    ],
)
def test_what_cannot_be_had_is_refused_with_the_reason(options, said):
    with pytest.raises(InputError, match=said):
        leiden(nx.star_graph(9), **options)


def test_the_leaves_of_a_hub_do_not_merge_one_in_a_round(monkeypatch):
    rounds, contract = [], merging.contract
    monkeypatch.setattr(merging, "contract", lambda *given: rounds.append(1) or contract(*given))
    found = louvain(nx.star_graph(3000), objective="cpm", resolution=2, min_size=2)
    assert (len(found.communities), len(rounds) < 40) == (1, True)


def test_a_count_that_inertia_prevents_names_inertia():
    network = nx.karate_club_graph()
    with pytest.raises(InputError) as refusal:
        leiden(network, initial=dict.fromkeys(network, 0), inertia=1e300, communities=5)
    assert str(refusal.value).endswith("Ask for fewer, or lower inertia.")
    assert "min_size" not in str(refusal.value)
    found = leiden(network, initial=dict.fromkeys(network, 0), inertia=0, communities=5)
    assert len(found.communities) == 5
