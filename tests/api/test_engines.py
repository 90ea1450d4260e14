import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal
from pyspark.sql import DataFrame

import commdet_spark as cs
from tests.graphs import EXAMPLE

EDGES = pd.read_csv(EXAMPLE)
# Each round is a Spark job.
BRIEF = {"iterations": 1, "tolerance": 0.1}
CALLS = {
    "triangles": lambda graph, _: cs.triangles(graph, edges=True),
    "ties": lambda graph, _: cs.ties(graph, points=10),
    "louvain": lambda graph, _: cs.louvain(graph, seed=3, **BRIEF),
    "leiden": lambda graph, _: cs.leiden(graph, initial=cs.louvain(EDGES, resolution=3), **BRIEF),
    "bigclam": lambda graph, _: cs.bigclam(graph, 4, init="random", max_rounds=2, search_rounds=0),
    "local": lambda graph, _: cs.local(graph, ["Valjean", "Myriel"]),
    "recommend": lambda graph, _: cs.recommend(graph, cs.bigclam(EDGES, 4), top=2),
    "evaluate": lambda graph, _: cs.evaluate(graph, cs.bigclam(EDGES, 4), cs.leiden(EDGES)),
    "configuration": lambda graph, _: cs.generate_configuration(graph),
    "agm": lambda _, spark: cs.generate_agm(spark, node_count=60, k=3),
    "lfr": lambda _, spark: cs.generate_lfr(spark, node_count=200),
    "rmat": lambda _, spark: cs.generate_rmat(spark, scale=5),
}


@pytest.fixture(scope="module")
def frame(spark):
    return spark.read.csv(str(EXAMPLE), header=True, inferSchema=True)


def cached(spark):
    return len(spark.sparkContext._jsc.getPersistentRDDs())


def assert_same_rows(distributed, local):
    assert isinstance(distributed, DataFrame)
    assert isinstance(local, pd.DataFrame)
    assert distributed.columns == list(local.columns)
    rows = [tuple(row.values()) for row in pa.table(local).to_pylist()]
    assert sorted(map(tuple, distributed.collect()), key=repr) == sorted(rows, key=repr)


@pytest.mark.parametrize("name", CALLS)
def test_spark_and_pandas_give_equal_tables(spark, frame, name):
    local, before = CALLS[name](EDGES, None), cached(spark)
    with CALLS[name](frame, spark) as result:
        assert (result.summary["engine"], local.summary["engine"]) == ("spark", "threads")
        assert result.summary["result"] == local.summary["result"]
        assert result.tables.keys() == local.tables.keys()
        for table in local.tables:
            assert_same_rows(result.tables[table], local.tables[table])
    assert cached(spark) == before


def test_arguments_may_come_from_the_other_engine(frame):
    parts = cs.leiden(frame, engine="threads")
    assert parts.summary["engine"] == "threads"
    assert (
        cs.modularity(EDGES, parts.memberships) == cs.modularity(frame, parts) == parts.modularity
    )
    assert_same_rows(cs.conductance(frame, parts), cs.conductance(EDGES, parts))


def test_a_local_table_can_run_on_spark(spark):
    before = cached(spark)
    with cs.triangles(EDGES, edges=True, engine="spark") as result:
        assert result.summary["engine"] == "spark"
        assert_frame_equal(result.edges, cs.triangles(EDGES, edges=True).edges)
    assert cached(spark) == before


def test_a_graph_read_by_spark_stays_cached_until_it_is_released(spark, tmp_path):
    before = cached(spark)
    with cs.read_graph(EXAMPLE, spark=spark) as graph:
        result = cs.triangles(graph)
        assert cached(spark) == before + 1
    assert cached(spark) == before
    assert_same_rows(result.nodes, cs.triangles(EDGES).nodes)
    result.save(tmp_path / "out", export="graphml")
    assert (tmp_path / "out" / "graph.graphml").read_text().count("<edge ") == len(EDGES)


def test_saving_spares_the_files_behind_a_dataframe(spark, tmp_path):
    cs.generate_rmat(scale=4).save(out := tmp_path / "a b")
    result = cs.triangles(spark.read.parquet(str(out / "edges")))
    with pytest.raises(cs.InputError, match="holds the input"):
        result.save(out, overwrite=True)


def test_graphframes_takes_a_local_table_when_told_to_use_spark(graphframe):
    result = cs.label_propagation(nx.caveman_graph(2, 4), engine="spark")
    assert result.memberships.community.tolist() == [0] * 4 + [1] * 4
