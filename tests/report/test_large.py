"""Graphs that are too large to draw whole, or for the page to hold."""

import math
import re
import uuid
from itertools import combinations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import commdet_spark as cs
from commdet_spark.report import explorer
from commdet_spark.report.layers import Layer
from commdet_spark.report.nodes import Nodes
from commdet_spark.report.sample import held_edges, neighbours_inside
from tests.graphs import from_networkx


@pytest.fixture(scope="module")
def planted():
    edges = cs.generate_lfr(node_count=6000).edges
    return nx.from_pandas_edgelist(edges, "src", "dst"), cs.leiden(edges)


def test_the_map_opens_a_community_and_its_drawing_a_node(page, planted, tmp_path):
    network, result = planted
    result.save_report(tmp_path / "page.html")
    page.open(tmp_path / "page.html")
    assert "This page holds" not in page.one("header").text
    circles = page.discs()
    assert len(circles) == min(len(result.communities), 48)
    assert all(math.dist(a[:2], b[:2]) > a[2] + b[2] for a, b in combinations(circles.values(), 2))

    name = list(circles)[3]
    page.pointer_at(name).click().perform()
    members = result.memberships.query("community == 3").node
    assert page.texts(".card h3") == [name]
    assert set(page.discs()) == set(members.astype(str))
    hub = name.split(" · ")[0]
    assert network.degree[int(hub)] == max(degree for _, degree in network.degree(members))
    page.pointer_at(hub).click().perform()
    assert set(page.discs()) == {hub, *map(str, network[int(hub)])}


def test_a_page_with_some_nodes_says_so_and_counts_in_the_whole_graph(
    page, planted, tmp_path, monkeypatch
):
    network, result = planted
    monkeypatch.setattr(explorer, "MOST_NODES", 1500)
    monkeypatch.setattr(explorer, "MOST_EDGES", 2000)
    result.save_report(tmp_path / "page.html")
    page.open(tmp_path / "page.html")
    header = page.one("header").text
    assert "holds 1,500 of the 6,000 nodes" in header
    assert re.search(r"a random \d+%", header)

    held = set(page.value("shown.network.ids"))
    page.type(next(str(node) for node in range(5999, 0, -1) if str(node) not in held))
    assert "No node on this page matches." in page.one(".hits").text
    assert "only 1,500 of the 6,000 nodes" in page.one(".hits").text

    page.browser.find_elements("css selector", "tbody tr.opens")[-1].click()
    community = int(page.texts("tr.opens td:first-child")[-1])
    members = set(result.memberships.node[result.memberships.community == community])
    assert f"{len(members)} members" in page.card
    rows = page.listed("Members on this page")
    assert rows
    for name, remark in rows:
        neighbours = set(network[int(name)])
        assert remark == f"{len(neighbours & members)} of {len(neighbours)} edges inside"


def test_long_names_cost_nodes_and_not_size(page, planted, tmp_path, monkeypatch):
    named = nx.relabel_nodes(planted[0], lambda u: uuid.uuid5(uuid.NAMESPACE_OID, str(u)).hex)
    monkeypatch.setattr(explorer, "MOST_BYTES", 120_000)
    cs.bigclam(named, search_rounds=2).save_report(tmp_path / "page.html")
    page.open(tmp_path / "page.html")
    assert 60_000 < page.value("document.getElementById('data').textContent.length") <= 120_000
    assert f"holds {page.value('shown.network.count'):,} of the 6,000" in page.one("header").text


def test_the_sample_of_edges_is_the_same_on_spark(engine):
    network, held = nx.gnm_random_graph(300, 4000, seed=1), np.arange(300) % 3 > 0
    here = held_edges(from_networkx(network, 2), held, 500)
    there = held_edges(from_networkx(network, 3, engine), held, 500)
    assert (here.src.tolist(), here.dst.tolist()) == (there.src.tolist(), there.dst.tolist())
    assert 400 < len(here.src) < 600
    nodes = np.flatnonzero(held)
    assert all(map(network.has_edge, nodes[here.src], nodes[here.dst]))


def test_neighbours_inside_are_counted_on_spark(engine):
    network, held = nx.gnm_random_graph(60, 400, seed=1), np.arange(60) % 3 > 0
    graph, groups = from_networkx(network, 2, engine), [set(range(40)), set(range(25, 60))]
    rows = [{"node": u, "community": c} for c, group in enumerate(groups) for u in group]
    tables = {
        "memberships": pa.Table.from_pylist(rows),
        "communities": pa.table({"community": [0, 1], "size": [40, 35]}),
    }
    counts = neighbours_inside(graph, Layer.of(Nodes.of(graph, []), tables), held)
    assert counts.tolist() == [
        len(group & set(network[u])) for u in np.flatnonzero(held) for group in groups if u in group
    ]


def test_the_page_holds_all_of_dblp_in_8_mb(data, page, tmp_path):
    result = cs.leiden(cs.read_graph(data / "graphs" / "dblp.txt.gz"))
    result.save_report(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 8_000_000
    page.open(tmp_path / "page.html")
    assert page.value("[shown.network.count, shown.network.ends.length / 2]") == [317080, 1049866]
    last = result.memberships.iloc[-1]
    page.find(str(last.node))
    page.one(".reason a").click()
    assert f"Leiden's community {last.community}." in page.card
