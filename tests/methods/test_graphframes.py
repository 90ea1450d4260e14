import networkx as nx
import pytest

import commdet_spark
from commdet_spark.methods.graphframes import bridge
from tests.graphs import EXAMPLE


@pytest.fixture
def frame(spark, graphframe):
    network = nx.caveman_graph(2, 4)
    vertices = spark.createDataFrame([(u, f"v{u}") for u in range(9)], "id long, name string")
    edges = spark.createDataFrame(
        [(b, a, "x") for a, b in network.edges], "src long, dst long, kind string"
    )
    return graphframe(vertices, edges)


def test_a_jar_that_cannot_be_had_is_named(commdet, spark, monkeypatch, tmp_path):
    monkeypatch.setattr(bridge, "_is_loaded", lambda spark: False)
    monkeypatch.setattr(type(spark), "sql", None)
    status, _, log = commdet("label-propagation", EXAMPLE, "-o", tmp_path / "out")
    assert (status, "--packages io.graphframes:graphframes-spark" in log) == (2, True)


def test_results_join_onto_the_graphframe(frame):
    with commdet_spark.triangles(frame, edges=True) as result:
        joined = result.to_graphframe()
        assert sorted((v.name, v.triangles) for v in joined.vertices.collect())[7:] == [
            ("v7", 3),
            ("v8", 0),
        ]
        assert [(e.kind, e.overlap) for e in joined.edges.collect()] == [("x", 1.0)] * 12
    vertices = commdet_spark.bigclam(frame.edges, 2).to_graphframe().vertices
    assert {v.id: v.communities for v in vertices.collect()} == {u: [u // 4] for u in range(8)}


@pytest.mark.parametrize("name", ["components", "label_propagation"])
def test_a_graphframe_gets_its_groups_and_nothing_stays_cached(frame, name):
    result = getattr(commdet_spark, name)(frame)
    found = {v.id: v.community for v in result.to_graphframe().vertices.collect()}
    assert found == {u: u // 4 for u in range(9)}
    assert result.modularity == pytest.approx(0.5)
    assert len(frame.edges.sparkSession.sparkContext._jsc.getPersistentRDDs()) == 0


def test_labels_and_two_modes_join_too(frame):
    assert "label" not in commdet_spark.leiden(frame).memberships.columns
    vertices = commdet_spark.bigclam(frame, 2, label="name").to_graphframe().vertices
    assert {v.label for v in vertices.collect() if v.communities} == {f"v{u}" for u in range(8)}
    sides = commdet_spark.triangles(frame.edges, two_mode=True).to_graphframe().vertices
    assert {v.id: v.degree for v in sides.collect()}["right:0"] == 3
