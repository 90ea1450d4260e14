"""The way of graphs with many nodes, forced on small ones, must give the usual answers."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark import read_graph, triangles
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.tables import gathered
from commdet_spark.graph.sharded import ShardedIds, counts_of
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.id_notices import id_notices
from commdet_spark.methods.triangles.job import run_triangles
from commdet_spark.methods.triangles.options import TriangleOptions
from tests.graphs import EXAMPLE
from tests.sharding import ANY_NETWORK, NAMES, both_ways, chunks_of, sharding


@given(ANY_NETWORK, NAMES)
def test_blocks_and_ids_are_the_same(network, name):
    for usual, spread in (
        pair := both_ways(chunks_of(network, name)),
        [g.repartitioned(5) for g in pair],
    ):
        assert counts_of(spread) == counts_of(usual)
        for a, b in zip(usual.blocks.collect(itself), spread.blocks.collect(itself), strict=True):
            assert all(map(np.array_equal, a, b))
        here = spread.gathered()
        assert (here.ids, counts_of(here)) == (usual.ids, counts_of(usual))
        for array in ("owner", "degree", "strength", "loops"):
            assert np.array_equal(getattr(here, array), getattr(usual, array))


@given(
    ANY_NETWORK, NAMES, st.sampled_from([1, 3, 36]), st.sampled_from([None, 0, 3]), st.booleans()
)
def test_triangles_are_the_same(network, name, partitions, heavy_degree, edges):
    options = TriangleOptions(edges=edges, heavy_degree=heavy_degree)
    graphs = both_ways(chunks_of(network, name), partitions)
    usual, spread = (run_triangles(graph, options, Run()) for graph in graphs)
    assert (spread.result, spread.tables.keys()) == (usual.result, usual.tables.keys())
    assert gathered(spread.tables["nodes"]) == usual.tables["nodes"]
    if edges:
        order = [("src", "ascending"), ("dst", "ascending")]
        a, b = (found.tables["edges"].gather().sort_by(order) for found in (usual, spread))
        assert a == b


@pytest.mark.parametrize(
    ("ids", "named"),
    [
        (["Bo", "ann", "bo", "Ann", "cy", "CY"], "'Ann' and 'ann'"),
        (["a", "b", "ﬁn", "fin", "c", "d"], "'fin'"),
        (["1", "2", "3", "4", "9.0", "5.0"], "'5.0'"),
    ],
)
def test_notices_about_ids_are_the_same(ids, named):
    graphs = both_ways([EdgeChunk(pa.array(ids), pa.array(ids[::-1]))])
    (usual,), (spread,) = (id_notices(graph) for graph in graphs)
    assert (spread, named in usual) == (usual, True)


def test_the_command_counts_on_spark_without_gathering_ids(commdet, nothing_shared, tmp_path):
    nothing_shared.setattr(ShardedIds, "gathered", None)
    found = []
    for engine in ("spark", "threads"):
        out = tmp_path / engine
        assert commdet("triangles", EXAMPLE, "--edges", "--engine", engine, "-o", out)[0] == 0
        summary = json.loads((out / "summary.json").read_text())
        edges = pq.read_table(out / "edges").sort_by([("src", "ascending"), ("dst", "ascending")])
        found.append((summary["graph"], summary["result"], pq.read_table(out / "nodes"), edges))
    assert found[0] == found[1]
    assert len(list((tmp_path / "spark" / "nodes").iterdir())) > 1


def test_hubs_are_set_aside_without_gathering_ids(commdet, nothing_shared, tmp_path):
    nothing_shared.setattr(ShardedIds, "gathered", None)
    found, shaping = [], ("--min-weight", 2, "--max-degree", 12)
    for out in (tmp_path / "spark", tmp_path / "threads"):
        assert commdet("triangles", EXAMPLE, *shaping, "--engine", out.name, "-o", out)[0] == 0
        removed = json.loads((out / "summary.json").read_text())["removed"]
        found.append((removed, pq.read_table(out / "hubs"), pq.read_table(out / "nodes")))
    assert found[0] == found[1] and len(found[0][1]) == found[0][0]["hubs"] > 0


def test_other_jobs_gather_what_they_need(commdet, nothing_shared, tmp_path):
    for engine in ("spark", "threads"):
        assert commdet("ties", EXAMPLE, "--engine", engine, "-o", tmp_path / engine)[0] == 0
    spark, threads = (pq.read_table(tmp_path / name / "removal") for name in ("spark", "threads"))
    assert spark == threads


def test_the_function_gives_a_dataframe_and_releases_all(spark, nothing_shared):
    expected = triangles(read_graph(EXAMPLE)).nodes
    with triangles(spark.read.csv(str(EXAMPLE), header=True), unweighted=True) as found:
        assert found.nodes.toPandas().equals(expected)
        assert "467 triangles" in found._repr_html_()
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 0


@pytest.mark.parametrize("job", ["triangles", "louvain", "ties"])
@pytest.mark.parametrize(
    "nodes",
    [
        {"id": ["Valjean", "Javert", "Javert"], "name": ["Jean", "b", "a"]},
        {"id": ["Valjean", "Nobody"], "label": [None, "N"]},
        {"node": [7, 8]},
        {"id": ["Valjean"], "name": ["Valjean"]},
    ],
)
def test_a_table_of_nodes_is_joined_in_the_partitions(commdet_no_jvm, tmp_path, job, nodes):
    pq.write_table(pa.table(nodes), tmp_path / "nodes.parquet")
    arguments = job, EXAMPLE, "--nodes", tmp_path / "nodes.parquet", "-o"
    assert commdet_no_jvm(*arguments, tmp_path / "usual")[0] == 0
    with sharding() as patch:
        patch.setattr("commdet_spark.io.read.sharded.read_listing", None)
        assert commdet_no_jvm(*arguments, tmp_path / "spread")[0] == 0
    table = {"triangles": "nodes", "louvain": "memberships", "ties": "edges"}[job]
    usual, spread = (pq.read_table(tmp_path / way / table) for way in ("usual", "spread"))
    assert spread == usual
