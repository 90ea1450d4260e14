"""Tables of nodes and of truth, and the way of labels into the results."""

import json

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

from commdet_spark import InputError, leiden, local
from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.io.read.lists import read_memberships
from commdet_spark.io.read.tables import read_table
from commdet_spark.storage.paths import LocalPath
from tests.graphs import communities_of
from tests.io.reading import labels_of, read

TRIANGLES = "Source,Target\n1,2\n2,3\n1,3\n4,5\n5,6\n4,6\n3,4\n"
LABELS = {1: "Ann", 2: "=1+1", 3: "<b>Cy</b>", 4: "007", 5: "Twin", 6: "Twin", 9: None}


@pytest.fixture
def labelled(file, tmp_path):
    pd.DataFrame({"id": LABELS.keys(), "label": LABELS.values()}).to_csv(
        tmp_path / "n.csv", index=False
    )
    return file(TRIANGLES), "--nodes", tmp_path / "n.csv"


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("personId:ID,name,:LABEL\n1,a,P\n2,b,P\n3,c,P\n", {1: "a", 2: "b", 3: "c"}),
        ("~id,~label\n1,p\n2,p\n3,p\n", None),
        ("name,nr,age\na,1,30\nb,2,30\nc,3,41\n", {1: "a", 2: "b", 3: "c"}),
        ("Id,Label,Name\n1,x,a\n2,x,b\n3,x,c\n", {1: "a", 2: "b", 3: "c"}),
        ("code,airport\n1,a\n2,b\n3,c\n", {1: "a", 2: "b", 3: "c"}),
        ("1 Ann Li\n2 Bo\n3 Cy D Ek\n", {1: "Ann Li", 2: "Bo", 3: "Cy D Ek"}),
        ("id,label\n1,z\n1,a\n2,\n3,c\n", {1: "a", 2: None, 3: "c"}),
        ('{"id": 1, "name": "a"}\n{"id": 3}\n', {1: "a", 2: None, 3: None}),
        ("id\n1\n3\n", None),
    ],
)
def test_a_table_of_nodes_has_its_ids_and_labels_found(file, content, labels):
    graph = read(file("1 2\n"), nodes=str(file(content, "nodes"))).graph
    assert (graph.ids.to_pylist(), labels_of(graph)) == ([1, 2, 3], labels)


@pytest.mark.parametrize("name", ["n.parquet", "n.xlsx", "n.csv.zip"])
def test_a_table_of_nodes_may_have_any_format(file, tmp_path, name):
    frame = pd.DataFrame({"title": ["a", "b"], "id": [1.0, 2.0], "city": ["x", "y"]})
    {"parquet": frame.to_parquet, "xlsx": frame.to_excel, "zip": frame.astype({"id": int}).to_csv}[
        name.rpartition(".")[2]
    ](tmp_path / name)
    nodes = {"nodes": str(tmp_path / name)}
    assert labels_of(read(file("1 2\n"), **nodes).graph) == {1: "a", 2: "b"}
    assert labels_of(read(file("1 2\n"), **nodes, label="city").graph) == {1: "x", 2: "y"}


def test_nodes_of_which_none_has_an_edge_are_refused_or_pointed_out(file):
    edges, nodes = file("a b\nb c\n"), str(file("id,title\nk0,a\nk1,b\nk2,c\n", "n.csv"))
    with pytest.raises(InputError, match=r"no listed node has an edge.*--node-id title"):
        read(edges, nodes=nodes)
    assert read(edges, nodes=nodes, node_id="title").graph.nodes == 3
    with pytest.raises(InputError, match="no listed node has an edge"):
        read(file("x y\n", "other.txt"), nodes=nodes)
    assert read(edges, run := Run(), nodes=nodes, node_id="id").graph.nodes == 6
    assert "no listed node has an edge" in run.notices[0]
    with pytest.raises(InputError, match="Add --nodes"):
        read(edges, label="title")


@pytest.mark.parametrize(
    "content",
    [
        "id,name,team\n1,a,x\n2,b,x\n3,c,x\n4,d,y\n5,e,y\n6,f,y\n",
        "wer,nr,verein\na,1,x\nb,2,x\nc,3,x\nd,4,y\ne,5,y\nf,6,y\n",
        "Id,Label,team\n1,a,x\n2,b,x\n3,c,x\n4,d,y\n5,e,y\n6,f,y\n",
        "team,person\nx,1\nx,2\nx,3\ny,4\ny,5\ny,6\n",
    ],
)
def test_the_truths_columns_are_found_and_printed(commdet_no_jvm, file, tmp_path, content):
    parts = file("1 2 3\n4 5 6\n", "parts.txt")
    given = "--communities", parts, "--truth", file(content, "t.csv")
    status, _, log = commdet_no_jvm("evaluate", file(TRIANGLES), *given, "-o", tmp_path / "o")
    result = json.loads((tmp_path / "o" / "summary.json").read_text())["result"]
    assert (status, result["f1"], result["missing_true_members"]) == (0, 1, 0)
    assert "communities in team" in log or "communities in verein" in log


@pytest.mark.parametrize("content", ["verein,wer\n{}", "{}", "verein,stadt,wer\n{}"])
def test_the_graphs_ids_tell_a_header_and_the_column_of_nodes(file, content):
    rows = [f"x,{name}" for name in ("ann", "bo", "cy")] + ["y,di", "y,ed"]
    rows = [row.replace(",", ",Ulm,") for row in rows] if "stadt" in content else rows
    path, ids = file(content.format("\n".join(rows))), pa.array(["ann", "bo", "cy", "di", "ed"])
    found = read_memberships(ThreadEngine(), str(path), Run(), known=lambda: ids)
    assert communities_of(found) == {"x": {"ann", "bo", "cy"}, "y": {"di", "ed"}}


def test_two_possible_columns_of_communities_need_the_option(commdet_no_jvm, file, tmp_path):
    table = file("id,team,floor\n1,x,1\n2,x,2\n3,x,1\n4,y,2\n5,y,1\n6,y,2\n", "t.csv")
    job = (
        "evaluate",
        file(TRIANGLES),
        "--communities",
        table,
        "--truth",
        table,
        "-o",
        tmp_path / "o",
    )
    assert "--communities-column team or --communities-column floor" in commdet_no_jvm(*job)[2]
    assert "--truth-column floor" in commdet_no_jvm(*job, "--communities-column", "team")[2]
    assert commdet_no_jvm(*job, "--communities-column", "team", "--truth-column", 3)[0] == 0
    result = json.loads((tmp_path / "o" / "summary.json").read_text())["result"]
    assert result["f1"] == pytest.approx(2 / 3)


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_labels_are_in_the_tables_the_exports_and_the_report(
    commdet_no_jvm, labelled, tmp_path, kind
):
    out, flags = (
        tmp_path / "o",
        ["--export", "gexf", "--export", "graphml", "--output-format", kind],
    )
    assert commdet_no_jvm("analyze", *labelled, "-k", 2, *flags, "-o", out)[0] == 0
    for table in ("triangles/nodes", "leiden/memberships", "leiden/levels", "bigclam/factors"):
        rows = read_table(LocalPath(out / table)).to_pylist()
        assert rows and all(row["label"] == LABELS[row["node"]] for row in rows)
    shown = {str(node): label or str(node) for node, label in LABELS.items()}
    for job in ("leiden", "triangles"):
        assert dict(nx.read_gexf(out / job / "graph.gexf").nodes(data="label")) == shown
        assert dict(nx.read_graphml(out / job / "graph.graphml").nodes(data="label")) == shown
    assert commdet_no_jvm("report", out, "--no-graph")[0] == 0
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;Cy&lt;/b&gt;" in page and "<b>Cy" not in page
    assert (
        commdet_no_jvm("recommend", *labelled, "--model", out / "bigclam", "-o", tmp_path / "r")[0]
        == 0
    )
    rows = read_table(LocalPath(tmp_path / "r" / "recommendations")).to_pylist()
    assert rows and all(row["candidate_label"] == LABELS[row["candidate"]] for row in rows)


def test_local_starts_from_an_id_or_else_a_label(commdet_no_jvm, labelled, tmp_path):
    assert commdet_no_jvm("local", *labelled, "--from", "Ann,007,6", "-o", tmp_path / "o")[0] == 0
    assert read_table(LocalPath(tmp_path / "o" / "communities"))["community"].to_pylist() == [
        1,
        4,
        6,
    ]
    log = commdet_no_jvm("local", *labelled, "--from", "Twin", "-o", tmp_path / "p")[2]
    assert "Several nodes have the label 'Twin'. Give one by its id: 5, 6" in log


def test_the_functions_take_labels_from_a_dataframe(spark):
    edges = spark.createDataFrame(list(nx.barbell_graph(3, 0).edges), "src int, dst int")
    nodes = spark.createDataFrame([(f"n{u}", u) for u in range(6)], "who string, nr int")
    rows = leiden(edges, nodes=nodes).memberships.collect()
    assert {row.node: row.label for row in rows} == {u: f"n{u}" for u in range(6)}
    rows = local(
        edges, {"n0": 1.0, 1: 0.5}, nodes=nodes, node_id="nr", label="who"
    ).memberships.collect()
    assert {(row.label, row.community) for row in rows} == {("n0", 0), ("n1", 0), ("n2", 0)}
