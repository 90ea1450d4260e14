"""Arcs, for the jobs that ask for direction."""

import json
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

import commdet_spark
from commdet_spark.api.inputs.graphs import read_input
from commdet_spark.api.placement import place
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.fingerprint import fingerprint
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.io.read.edges import read_graph
from tests.sharding import sharding

ARCS = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), st.integers(0, 4)), max_size=60)
ONE_WAY = {(0, 1): 2, (2, 1): 3, (1, 2): 5, (2, 2): 7}
BOTH_WAYS = {(0, 1): 2, (1, 0): 2, (1, 2): 3, (2, 1): 3, (2, 2): 7}


def arcs_of(graph, shift=0):
    """Checks on the way that each row also tells the arcs that arrive."""
    graph, sent, received = graph.gathered(), {}, {}
    ids = [int(name) - shift for name in graph.ids.to_pylist()]
    for block in graph.blocks.collect(itself):
        rows = block.sources(), block.indices, block.weights, block.sent
        for u, v, both, own in zip(*rows, strict=True):
            sent[ids[u], ids[v]], received[ids[v], ids[u]] = own, both - own
    assert sent == received
    assert graph.arcs == np.count_nonzero(list(sent.values()))
    sent |= {(u, u): weight for u, weight in zip(ids, graph.loops, strict=True)}
    return {arc: weight for arc, weight in sent.items() if weight}


def built(arcs, weighted=True):
    src, dst, weights = zip(*arcs, strict=True)
    chunk = EdgeChunk(pa.array(src), pa.array(dst), np.array(weights, float) if weighted else None)
    return build_graph(ThreadEngine().parallelize(list(chunk.pieces(7))), 3, directed=True)


def read(path):
    run = Run()
    return read_graph(ThreadEngine(), str(path), {}, None, run, True).graph, run.notices


def network(kind):
    return kind([(a, b, {"weight": w}) for (a, b), w in arcs_for(kind).items()])


def arcs_for(kind):
    return ONE_WAY if kind is nx.DiGraph else BOTH_WAYS


@given(ARCS, st.booleans())
def test_repeats_add_up_or_count_once_in_each_direction(arcs, weighted):
    arcs, expected = [(0, 1, 1), *arcs], Counter()
    for a, b, weight in arcs:
        expected[a, b] = expected[a, b] + weight if weighted else 1
    graph = built(arcs, weighted)
    with sharding():
        spread = built(arcs, weighted)
    for each in (graph, graph.repartitioned(2), spread):
        assert arcs_of(each) == +expected
    assert graph.duplicates == sum(w > 0 or not weighted for *_, w in arcs) - len(+expected)


def test_a_checkpoint_tells_a_graph_from_its_reverse():
    assert fingerprint(built([(0, 1, 1)])) != fingerprint(built([(1, 0, 1)]))


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
    "json": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="links"))),
    "adjacency.json": lambda g, path: path.write_text(json.dumps(nx.adjacency_data(g))),
    "npz": lambda g, path: sparse.save_npz(path, nx.to_scipy_sparse_array(g)),
    "mtx": lambda g, path: io.mmwrite(path, nx.to_scipy_sparse_array(g)),
    "general.mtx": lambda g, path: io.mmwrite(
        path, nx.to_scipy_sparse_array(g), symmetry="general"
    ),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("ending", WRITERS)
def test_a_file_that_is_undirected_gives_both_arcs(tmp_path, ending, kind):
    WRITERS[ending](network(kind), tmp_path / f"graph.{ending}")
    graph, notices = read(tmp_path / f"graph.{ending}")
    assert arcs_of(graph, shift=ending.endswith("mtx")) == arcs_for(kind)
    assert ["no direction" in notice for notice in notices] == [True] * (kind is nx.Graph)


XML_NODES = '<node id="1"/><node id="2"/><node id="3"/>'
MIXED, PATH = {(1, 2), (2, 3), (3, 2)}, {(1, 2), (2, 1), (2, 3), (3, 2)}
TEXTS = [
    ("a.net", "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", MIXED),
    ("a.net", "*Vertices 3\n*Edgeslist\n2 3\n*Arcslist\n1 2\n", MIXED),
    ("a.net", "*Vertices 3\n*Matrix\n0 1 0\n0 0 1\n0 1 0\n", MIXED),
    ("a.net", "*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n", PATH),
    (
        "a.graphml",
        f'<graphml><graph edgedefault="undirected">{XML_NODES}<edge source="2" target="3"/>'
        '<edge source="1" target="2" directed="true"/></graph></graphml>',
        MIXED,
    ),
    (
        "a.gexf",
        f'<gexf><graph defaultedgetype="directed">{XML_NODES}<edge source="1" target="2"/>'
        '<edge source="2" target="3" type="mutual"/></graph></gexf>',
        MIXED,
    ),
    (
        "a.json",
        '{"nodes": [1, 2, 3], "edges": [{"source": 1, "target": 2}, '
        '{"source": 2, "target": 3, "undirected": true}]}',
        MIXED,
    ),
    ("a.graph", "3 2\n2\n1 3\n2\n", PATH),
    ("out.a", "% sym unweighted\n1 2\n2 3\n", PATH),
    ("out.a", "% asym unweighted\n1 2\n2 3\n3 2\n", MIXED),
    ("a.col", "p edge 3 2\ne 1 2\ne 2 3\n", PATH),
    ("a.gr", "p sp 3 3\na 1 2 1\na 2 3 1\na 3 2 1\n", MIXED),
    ("a.gr", "p sp 3 4\na 1 2 1\na 2 1 1\na 2 3 1\na 3 2 1\n", PATH),
    ("a.csv", "target,source\n2,1\n3,2\n2,3\n", MIXED),
    ("a.adjlist", "1 2\n2 3\n3 2\n", MIXED),
]


@pytest.mark.parametrize(("name", "text", "arcs"), TEXTS)
def test_each_format_has_its_own_way_to_say_so(tmp_path, name, text, arcs):
    (tmp_path / name).write_text(text)
    assert arcs_of(read(tmp_path / name)[0]) == dict.fromkeys(arcs, 1)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_objects_say_so_too(tmp_path, kind):
    own = network(kind)
    nx.write_graphml(own, tmp_path / "g.graphml")
    file = commdet_spark.read_graph(tmp_path / "g.graphml")
    for each in (own, igraph.Graph.from_networkx(own), nx.to_scipy_sparse_array(own), file):
        graph = read_input(place(None, "auto"), {"input": each}, Run(), True).graph
        assert arcs_of(graph) == arcs_for(kind)


def test_a_list_of_undirected_edges_gets_a_notice_and_a_two_mode_one_does_not(tmp_path):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "a.txt", data=False)
    assert "from a lower id to a higher one" in read(tmp_path / "a.txt")[1][0]
    nx.write_edgelist(nx.complete_bipartite_graph(5, 6), tmp_path / "b.txt", data=False)
    assert read(tmp_path / "b.txt")[1] == []
