import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal
from scipy import sparse

import commdet_spark as cs
from tests.graphs import EXAMPLE, ROOT

KARATE = nx.karate_club_graph()


def weights(graph, **options):
    edges = cs.ties(graph, **options).edges
    return {frozenset(pair): w for *pair, w in edges[["src", "dst", "weight"]].itertuples(False)}


def nodes(graph, **options):
    return cs.triangles(graph, **options).nodes


@pytest.mark.parametrize(
    "convert",
    [
        nx.to_pandas_edgelist,
        lambda g: nx.to_pandas_edgelist(g).set_index(["source", "target"]),
        lambda g: nx.to_pandas_edgelist(g).astype({"source": "category", "weight": "Int64"}),
        lambda g: pa.table(nx.to_pandas_edgelist(g)),
        lambda g: pa.record_batch(nx.to_pandas_edgelist(g)),
        nx.to_pandas_adjacency,
        lambda g: nx.to_pandas_adjacency(g, nodelist=list(g)[::-1]),
        igraph.Graph.from_networkx,
        nx.to_scipy_sparse_array,
        lambda g: sparse.lil_matrix(nx.to_scipy_sparse_array(g)),
    ],
)
def test_every_kind_holds_the_same_graph(convert):
    assert weights(convert(KARATE)) == {frozenset(e): w for *e, w in KARATE.edges(data="weight")}
    assert_frame_equal(cs.leiden(convert(KARATE)).levels, cs.leiden(KARATE).levels)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_network_is_read_as_its_file_is(kind, tmp_path):
    network = kind([("a", "b"), ("b", "c"), ("c", "c")])
    network.add_weighted_edges_from([("b", "a", 2.5), ("b", "a", 1.0), ("c", "d", 4.0)])
    network.add_node("alone", label="Nobody")
    nx.write_graphml(network, file := tmp_path / "g.graphml")
    read, named = (
        cs.read_graph(file),
        igraph.Graph.from_networkx(network, vertex_attr_hashable="name"),
    )
    assert nodes(read).set_index("node").label["alone"] == "Nobody"
    for graph in (network, named):
        assert_frame_equal(nodes(graph), nodes(read))
        assert weights(graph) == weights(read)
        for key in ("graph", "notices"):
            assert cs.leiden(graph).summary[key] == cs.leiden(read).summary[key]


def test_attributes_can_be_named_or_ignored():
    network = nx.Graph([(1, 2, {"calls": 3, "weight": True, 7: 0})])
    network.nodes[1]["who"] = "Ann"
    assert [*weights(network, weight="calls").values(), *weights(network).values()] == [3, 1]
    assert not cs.leiden(network, unweighted=True).summary["graph"]["weighted"]
    assert nodes(network, label="who").label.tolist() == ["Ann", None]


@pytest.mark.parametrize("ids", [["1", "2", "3"], ["", "07", "7"], [-(2**63), np.int8(0), 2**62]])
def test_ids_come_back_as_they_are(ids):
    assert nodes(nx.path_graph(ids)).node.tolist() == ids


def test_igraph_names_that_repeat_are_labels():
    network = igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"name": ["a", "a", "b"]})
    assert nodes(network)[["node", "label"]].values.tolist() == [[0, "a"], [1, "a"], [2, "b"]]


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.grid_2d_graph(2, 2), {}, r"\(0, 0\) is neither.*convert_node_labels"),
        (nx.Graph([(0.5, 1.5)]), {}, "0.5 is neither"),
        (nx.Graph([(1, "1")]), {}, "mix integers and strings"),
        (nx.Graph([(1, 2**70)]), {}, "more than 64 bits"),
        (nx.Graph([(1, 2, {"weight": -1})]), {}, "the edge 1-2: the weight -1 is negative"),
        (KARATE, {"weight": "calls"}, "no attribute 'calls'"),
        (KARATE, {"two_mode": True}, "Leave out src, dst and two_mode"),
        (KARATE, {"nodes": 5}, "nodes must be a Spark, pandas or Arrow table"),
        (nx.Graph(), {}, "holds no edges"),
        (igraph.Graph(), {}, "holds no edges"),
        (pd.DataFrame(), {}, "column"),
        (pd.DataFrame({"src": [], "dst": []}), {}, "holds no edges"),
        (pd.DataFrame({"src": [1, None], "dst": [2, 3]}), {}, "lacks an end"),
        (pd.DataFrame({"src": [(0, 1), "a"], "dst": [2, 3]}), {}, "ids must be integers"),
        (sparse.csr_array([[0, -1], [-1, 0]]), {}, "negative.*--objective cpm"),
        (sparse.csr_array([[0, 1j], [1j, 0]]), {}, "complex"),
    ],
)
def test_what_is_no_graph_is_refused(graph, options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.triangles(graph, **options)


def test_small_and_mixed_frames_are_lists_of_edges():
    assert weights(pd.DataFrame([(0, 1), (1, 2)])) == {frozenset({0, 1}): 1, frozenset({1, 2}): 1}
    mixed = pd.DataFrame({"src": [1, "a"], "dst": ["a", 2], "notes": [{}, 3]})
    assert nodes(mixed).node.tolist() == ["1", "2", "a"]
    assert nodes(mixed, two_mode=True).node.tolist() == ["1", "a", "right:2", "right:a"]


def test_a_crosstab_is_not_taken_for_a_list_of_edges():
    women = nx.davis_southern_women_graph()
    visits = nx.to_pandas_edgelist(women)
    crosstab = pd.crosstab(visits.source, visits.target)
    assert weights(crosstab) == weights(visits, two_mode=True)
    with pytest.raises(cs.InputError, match="could be a matrix"):
        cs.triangles(crosstab * 2)


@pytest.mark.parametrize("shape", [(9, 9), (9, 5)])
def test_a_matrix_is_read_as_its_file_is_and_left_alone(shape, tmp_path):
    cells = [2.0, 1.0, 3.0, 4.0], ([0, 0, 1, 7], [1, 1, 0, 2])
    sparse.save_npz(file := tmp_path / "m.npz", matrix := sparse.coo_array(cells, shape))
    assert weights(matrix) == weights(cs.read_graph(file))
    assert_frame_equal(nodes(matrix), nodes(cs.read_graph(file)))
    assert matrix.data.tolist() == cells[0]


def test_communities_may_have_any_form():
    parts = cs.leiden(KARATE)
    table = parts.memberships
    sets = [set(group.node) for _, group in table.groupby("community")]
    forms = [
        parts,
        table,
        pa.table(table),
        table.set_index("node"),
        table.set_index("node").community,
        dict(table.values.tolist()),
        sets,
        igraph.VertexClustering(igraph.Graph(34), table.community.tolist()),
        sparse.coo_array((np.ones(34), (table.node, table.community))),
    ]
    expected = nx.community.modularity(KARATE, sets)
    assert [cs.modularity(KARATE, form) for form in forms] == pytest.approx([expected] * len(forms))
    for wrong in (cs.triangles(KARATE), table[["node"]], [0, 1], None):
        with pytest.raises(cs.InputError, match=r"communities must be .*\(node, community\)"):
            cs.modularity(KARATE, wrong)


def test_nodes_and_starts_may_be_tables():
    people = pd.DataFrame({"name": ["Hi", "Lone"]}, pd.Index([0, 99], name="id"))
    assert (
        nodes(KARATE, nodes=people).set_index("node").label.dropna().to_dict()
        == people.name.to_dict()
    )
    for starts in (pd.DataFrame({"node": [0, 33]}), pa.table({"id": [0, 33]}), pd.Series([0, 33])):
        assert cs.local(KARATE, starts).communities.community.tolist() == [0, 33]
    assert len(cs.local(KARATE, {0: 1, 33: 2}).communities) == 1
    assert len(cs.local(KARATE, {0: 1, 33: 2}, together=False).communities) == 2
    near = cs.local(KARATE, 0)
    assert {*cs.local(KARATE, near).communities.community} == {*near.memberships.node}


def test_a_generated_result_is_a_graph_and_its_truth():
    planted = cs.generate_agm(node_count=200, k=4, structure="disjoint")
    assert cs.evaluate(planted, cs.leiden(planted), planted).f1 > 0.9


def test_read_graph_takes_the_reading_options_and_serves_many_calls(tmp_path):
    (file := tmp_path / "g.txt").write_text("title\n9|a|b\n9|b|c\nbroken\n9|c|a\n")
    options = {"separator": "bar", "skip_lines": 1, "header": "no", "src": 2, "dst": 3}
    graph = cs.read_graph(file, skip_bad_lines=True, **options)
    assert (graph.node_count, graph.edge_count, graph.detected["format"]) == (3, 3, "edges")
    for _ in range(2):
        result = cs.triangles(graph)
        assert (result.triangles, result.bad_lines.text.tolist()) == (1, ["broken"])
        assert len(result.summary["notices"]) == 1
    with pytest.raises(cs.InputError, match="to read_graph"):
        cs.triangles(graph, unweighted=True)
    for path, more in [(tmp_path / "absent", {}), ("s3a://b/k", {}), ("t", {"format": "table"})]:
        with pytest.raises(cs.InputError, match=r"absent|Spark"):
            cs.read_graph(path, **more)


def test_partitions_apply_to_a_graph_that_is_read_already():
    read, table = (
        cs.leiden(g, partitions=5) for g in (cs.read_graph(EXAMPLE), pd.read_csv(EXAMPLE))
    )
    assert read.summary["parameters"]["partitions"] == 5
    assert_frame_equal(read.levels, table.levels)


def test_nothing_local_imports_spark(tmp_path):
    code = f"""
import contextlib, sys, networkx, pandas, commdet_spark as cs
[getattr(cs, name) for name in cs.__all__]
network = networkx.karate_club_graph()
for graph in (network, networkx.to_scipy_sparse_array(network), cs.generate_rmat(scale=5).edges):
    cs.triangles(graph).nodes
result = cs.leiden(cs.read_graph({str(EXAMPLE)!r}))
result.save({str(tmp_path / "out")!r})
result._repr_html_()
for refused in (lambda: cs.label_propagation(network), result.to_graphframe):
    with contextlib.suppress(cs.InputError):
        refused()
print(sorted({{"pyspark", "py4j"}} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
