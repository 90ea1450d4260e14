"""A task that gets only the rows of F that it needs must do what it does with all of them."""

import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commdet_spark.core.run import Run
from commdet_spark.graph import views
from commdet_spark.methods.affiliation import rows
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from tests.graphs import EXAMPLE, from_networkx, networks
from tests.sharding import sharding


@settings(max_examples=20)
@given(networks(most_nodes=60), st.sampled_from([2, 8]), st.sampled_from([0, 6]), st.booleans())
def test_the_tables_are_the_same(network, partitions, search_rounds, by_community):
    options = BigclamOptions(k=4, search_rounds=search_rounds, batch_fraction=0.7, max_rounds=6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_CACHED_NODES", len(network) - by_community)
        usual = run_bigclam(from_networkx(network, partitions), options, Run())
        graph = from_networkx(network, partitions)
        with sharding():
            patch.setattr(views, "_with_all", None)
            large = run_bigclam(graph, options, Run())
    assert (large.result, large.tables) == (usual.result, usual.tables)


def test_spark_sends_each_task_its_rows(commdet, nothing_shared, tmp_path):
    nothing_shared.setattr("commdet_spark.engines.spark.engine.SparkEngine.shared_nodes", 99)
    for engine in ("spark", "threads"):
        options = "-k", 6, "--search-rounds", 3, "--max-rounds", 3, "--engine", engine
        assert commdet("bigclam", EXAMPLE, *options, "-o", tmp_path / engine)[0] == 0
    spark, threads = (pq.read_table(tmp_path / name / "factors") for name in ("spark", "threads"))
    assert spark == threads
