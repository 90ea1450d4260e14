import json
import shutil

import networkx as nx
import numpy as np
import pyarrow as pa

import commdet_spark as cs
from commdet_spark.report import page as report_page
from commdet_spark.report.levels import levels_below
from commdet_spark.report.matrix import tallied
from tests.graphs import EXAMPLE, from_networkx


def test_an_analysis_scores_its_parts_and_can_be_reported_after_a_move(commdet_no_jvm, tmp_path):
    graph, out = shutil.copy(EXAMPLE, tmp_path / "g.csv"), tmp_path / "out"
    commdet_no_jvm("leiden", graph, "-o", tmp_path / "truth")
    flags = "-k", 6, "--null-model", "--truth", tmp_path / "truth"
    assert commdet_no_jvm("analyze", graph, *flags, "-o", out)[0] == 0
    result = json.loads((out / "summary.json").read_text())["result"]
    assert result["leiden"]["f1"] == 1
    assert result["leiden"]["rewired_modularity"] < result["leiden"]["modularity"] - 0.1
    assert (out / "bigclam" / "cmtyvv.txt").exists()

    page = (out / "report.html").read_text()
    assert "the structure is clear" in page
    graph.write_text("1 2\n")
    assert "not the graph that the run read" in commdet_no_jvm("report", out)[2]
    assert (out / "report.html").read_text() == page
    assert commdet_no_jvm("report", out, "--no-graph")[0] == 0
    assert "Adjacency matrix" not in (out / "report.html").read_text()
    assert commdet_no_jvm("report", out, "--graph", EXAMPLE)[0] == 0
    assert "Adjacency matrix" in (out / "report.html").read_text()


def test_a_graph_with_other_names_is_refused_and_one_with_some_is_used(commdet_no_jvm, tmp_path):
    graph, out = tmp_path / "g.txt", tmp_path / "out"
    graph.write_text("a b\nb c\na c\nx y\n")
    commdet_no_jvm("leiden", graph, "-o", out)
    graph.write_text("d e\ne f\nd f\nx y\n")
    assert commdet_no_jvm("report", out)[0] == 0
    assert '<tr data-place="0"><td>1</td>' in (out / "report.html").read_text()
    graph.write_text("d e\ne f\nd f\nv w\n")
    status, _, log = commdet_no_jvm("report", out)
    assert (status, "No node of the result is in the graph" in log) == (2, True)


def test_the_matrix_has_communities_on_its_diagonal():
    graph = from_networkx(nx.ring_of_cliques(200, 5), 4)
    matrix = tallied(graph, np.arange(1000)[::-1] // 5)
    assert (np.diag(matrix) == 20).all()
    assert matrix.sum() == 2 * graph.edges


def test_parts_come_only_from_levels_that_divide_the_result():
    top = [0, 0, 0, 1, 1, 1]
    cuts = [[5, 4, 3, 2, 1, 0], [0, 0, 1, 1, 2, 3], [7, 7, 8, 9, 9, 9], top, [0] * 6]
    rows = [
        {"node": node, "level": level, "community": cut[node]}
        for node in reversed(range(6))
        for level, cut in enumerate(cuts)
    ]
    levels = levels_below(pa.array(range(6)), np.array(top), pa.Table.from_pylist(rows))
    assert [(level.number, level.parents.tolist()) for level in levels] == [
        (2, [0, 0, 1]),
        (0, [2, 2, 2, 1, 0, 0]),
    ]


def test_a_page_says_when_it_leaves_the_levels_out(monkeypatch, tmp_path):
    result, file = cs.leiden(nx.karate_club_graph()), tmp_path / "page.html"
    for limit, said in ((34, False), (33, True)):
        monkeypatch.setattr(report_page, "_NODES_WITH_LEVELS", limit)
        result.save_report(file, overwrite=True)
        assert ("leaves out the parts" in file.read_text()) == said
