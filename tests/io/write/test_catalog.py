"""--output-table, in the shared session's own catalog."""

import json
import uuid

import pytest

from commdet_spark import InputError, leiden, read_graph
from commdet_spark.engines.frames import FrameEngine
from tests.graphs import EXAMPLE


@pytest.fixture
def schema(spark):
    name = f"s{uuid.uuid4().hex}"
    spark.sql(f"CREATE SCHEMA {name}")
    yield name
    spark.sql(f"DROP SCHEMA {name} CASCADE")


def test_overwriting_leaves_only_the_new_tables(commdet, spark, schema):
    name = f"{schema}.found"
    assert commdet("triangles", EXAMPLE, "--edges", "--output-table", name)[0] == 0
    assert spark.table(f"{name}_edges").count() == 254
    assert "add --overwrite" in commdet("triangles", EXAMPLE, "--output-table", name)[2]
    again = "--output-table", name, "--overwrite"
    assert "is the input" in commdet("triangles", f"{name}_EDGES", "--format", "table", *again)[2]
    assert commdet("triangles", EXAMPLE, *again)[0] == 0
    stored = [table.name for table in spark.catalog.listTables(schema) if not table.isTemporary]
    assert stored == ["found", "found_summary"]
    assert json.loads(spark.table(f"{name}_summary").first().summary)["result"]["triangles"] == 467


def test_other_tables_and_odd_names_are_refused(commdet, spark, schema, monkeypatch):
    spark.sql(f"CREATE TABLE {schema}.mine (x int) USING parquet")
    for name, said in (
        (f"{schema}.mine", "no part of an earlier result"),
        ("absent.table", "no schema absent"),
        ("a`; DROP TABLE b", "letters, digits"),
    ):
        status, _, log = commdet("triangles", EXAMPLE, "--output-table", name, "--overwrite")
        assert (status, said in log) == (2, True)
    assert spark.table(f"{schema}.mine").columns == ["x"]
    monkeypatch.setattr(FrameEngine, "catalog_ends_with_run", True)
    assert "would be forgotten" in commdet("triangles", EXAMPLE, "--output-table", "found")[2]


def test_a_missing_metastore_is_named(commdet, tmp_path):
    log = commdet("triangles", "calls", "--format", "table", "-o", tmp_path / "out")[2]
    assert "spark.sql.catalogImplementation=hive" in log


def test_overwriting_spares_every_table_that_the_job_reads(commdet, spark, schema, tmp_path):
    name = f"{schema}.parts"
    assert commdet("leiden", EXAMPLE, "--output-table", name, "-o", tmp_path / "out")[0] == 0
    spark.sql(f"CREATE VIEW {schema}.seen AS SELECT * FROM {name}")
    folder = spark.table(name).inputFiles()[0].rpartition("/")[0]
    for job, *flags in (
        ("evaluate", "--communities", f"table:{name}"),
        ("evaluate", "--communities", tmp_path / "out", "--truth", f"table:{name}_LEVELS"),
        ("leiden", "--initial", f"table:{schema}.seen"),
        ("cesna", "--attributes", folder),
        ("triangles", "--nodes", f"{folder}/part-*"),
    ):
        status, _, log = commdet(job, EXAMPLE, *flags, "--output-table", name, "--overwrite")
        assert (status, " the input" in log) == (2, True), log
    assert spark.table(name).columns == ["node", "community"]
    assert spark.table(f"{name}_levels").count() > 77


def test_overwriting_out_spares_the_files_behind_tables_and_frames(
    commdet, spark, schema, tmp_path
):
    out = tmp_path / "the result"
    leiden(read_graph(EXAMPLE)).save(out)
    stored = spark.catalog.createTable(f"{schema}.outer", str(out / "memberships"))
    flags = "--initial", f"table:{schema}.outer", "-o", out, "--overwrite"
    assert "holds the input" in commdet("leiden", EXAMPLE, *flags)[2]
    with pytest.raises(InputError, match="holds the input"):
        leiden(read_graph(EXAMPLE), initial=stored, engine="threads").save(out, overwrite=True)
    assert stored.count() == 77
