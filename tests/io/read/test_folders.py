"""Folders that are tables, and files as Spark writes them."""

import json
import shutil
import sys

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

from commdet_spark import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.io.read.lists import read_memberships
from tests.graphs import communities_of
from tests.io.reading import edges_of, pairs, read

NAMES = ['Al "Ace" B', "a,b", "x\\y", 'q\\"', "c,\\d", "007", "7", "a/b=c %41"]
CYCLE = list(zip(NAMES, [*NAMES[1:], NAMES[0]], strict=True))
EXPECTED = {tuple(sorted(edge)) for edge in CYCLE}


@pytest.fixture
def frame(spark):
    rows = [(n, 0.5, b, a) for n, (a, b) in enumerate(CYCLE)]
    return spark.createDataFrame(rows, "n long, score double, dst string, src string").coalesce(1)


def test_what_spark_writes_reads_back(frame, tmp_path):
    for codec in ("none", "gzip", "bzip2", "deflate", "lz4", "snappy"):
        frame.write.csv(str(tmp_path / codec), header=True, compression=codec)
        assert pairs(tmp_path / codec) == EXPECTED, codec
    for kind in ("csv", "json", "parquet", "orc"):
        frame.write.partitionBy("src").save(str(tmp_path / kind), kind, header=True)
        assert pairs(tmp_path / kind) == EXPECTED, kind
    frame.select("src", "dst").write.partitionBy("src").csv(str(tmp_path / "narrow"), header=True)
    assert pairs(tmp_path / "narrow") == EXPECTED


@pytest.mark.parametrize("codec", ["lz4", "snappy", "deflate"])
def test_hadoops_codecs_are_read_over_many_blocks(spark, tmp_path, codec):
    rows = spark.range(0, 60_000, 1, 1).selectExpr(
        "id src", "id + 1 dst", "repeat('x', if(id = 9, 600000, 1)) note"
    )
    rows.write.csv(str(tmp_path / "g"), header=True, compression=codec)
    assert read(tmp_path / "g").graph.edges == 60_000


def test_other_file_systems_serve_partitions_and_all_packings(engine, mounted):
    folder, uri = mounted
    table = pd.DataFrame({"src": ["007", "7"], "dst": ["7", "x"], "calls": [5, 6]})
    table.to_parquet(folder / "parts", partition_cols=["src"])
    table.to_csv(folder / "g.csv.zip", index=False)
    for name in ("parts", "g.csv.zip"):
        assert pairs(f"{uri}/{name}", engine=engine) == {("007", "7"), ("7", "x")}
    write_deltalake(folder / "delta", table)
    with pytest.raises(InputError, match="Delta connector"):
        read(f"{uri}/delta", engine=engine)


def rows(src, dst, **more):
    return {name: [value] for name, value in {"src": src, "dst": dst, **more}.items()}


UNEVEN_FOLDERS = {
    "late weights": ({"a": rows(1, 2), "b": rows(2, 3, weight=5.0)}, "missing weight"),
    "late notes": ({"a": rows(1, 2), "b": rows(2, 3, note="x")}, {(1, 2): 1, (2, 3): 1}),
    "other types": (
        {
            "a": {"src": [1, 3, 4], "dst": [2, 4, 1], "weight": [2, 1, 1]},
            "b": rows("2", "x", weight=0.5),
            "c": rows(3, 1, weight=3),
        },
        {("1", "2"): 2, ("3", "4"): 1, ("1", "4"): 1, ("2", "x"): 0.5, ("1", "3"): 3},
    ),
    "late weights in partitions": (
        {"day=1/a": rows(1, 2), "day=2/a": rows(2, 3, weight=5.0)},
        "missing weight",
    ),
    "partitions as columns": (
        {"weight=0.5/src=007/a": {"dst": ["7"]}, "weight=2/src=a+b %2541/a": {"dst": ["7"]}},
        {("007", "7"): 0.5, ("7", "a+b %41"): 2},
    ),
    "a column before its partition": (
        {"weight=9/a": rows(1, 2, weight=3), "weight=8/a": rows(2, 3, weight=4)},
        {(1, 2): 3, (2, 3): 4},
    ),
}


@pytest.mark.parametrize("kind", ["parquet", "orc"])
@pytest.mark.parametrize("case", UNEVEN_FOLDERS)
def test_uneven_files_are_read_alike_on_any_file_system(engine, mounted, kind, case):
    (folder, uri), (files, expected) = mounted, UNEVEN_FOLDERS[case]
    for name, columns in files.items():
        path = folder / "g" / f"{name}.{kind}"
        path.parent.mkdir(parents=True, exist_ok=True)
        getattr(pa, kind).write_table(pa.table(columns), path)
    for place, reader in ((folder / "g", None), (f"{uri}/g", engine)):
        if isinstance(expected, str):
            with pytest.raises(InputError, match=expected):
                read(place, engine=reader)
        else:
            assert edges_of(place, engine=reader) == expected


def test_a_damaged_file_on_another_file_system_is_named(engine, mounted):
    folder, uri = mounted
    pq.write_table(pa.table(rows(1, 2)), folder / "a.parquet")
    (folder / "b.parquet").write_bytes((folder / "a.parquet").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"Cannot read \S+b.parquet as parquet"):
        read(uri, engine=engine)


def test_hidden_files_are_passed_over_as_spark_does(file):
    file("1 2\n", "g/_date=2020/part-0")
    file("8 9\n", "g/_date=2020/part-1._COPYING_")
    assert pairs(file("8 9\n", "g/_temporary/part-2").parent.parent) == {(1, 2)}


def test_a_partition_by_itself_or_by_glob_keeps_its_column(tmp_path):
    rows = pd.DataFrame({"src": [1, 1, 2], "dst": [2, 3, 3], "calls": [7, 8, 9]})
    rows.to_parquet(tmp_path / "g", partition_cols=["src"])
    assert pairs(tmp_path / "g" / "src=1") == {(1, 2), (1, 3)}
    assert edges_of(tmp_path / "g" / "src=*", weight="calls") == {(1, 2): 7, (1, 3): 8, (2, 3): 9}


def test_a_streaming_sink_has_only_its_committed_files(spark, tmp_path):
    source, sink = tmp_path / "in", tmp_path / "a sink"
    source.mkdir()
    (source / "0.csv").write_text("1,2,a b\n2,3,c\n")
    rows = spark.readStream.csv(str(source), "src long, dst long, day string")
    stream = rows.writeStream.partitionBy("day").option("checkpointLocation", str(tmp_path / "at"))
    stream.trigger(availableNow=True).start(str(sink)).awaitTermination()
    pq.write_table(pa.table({"src": [8], "dst": [9]}), sink / "day=c" / "part-9.parquet")
    moved = shutil.move(sink, tmp_path / "moved")
    assert pairs(moved) == {(1, 2), (2, 3)}
    assert pairs(moved / "day=c") == pairs(moved / "day=c" / "*.parquet") == {(2, 3)}


def test_a_sinks_compacted_log_replaces_the_batches_before_it(file):
    def log(name, *parts):
        lines = (json.dumps({"path": f"s3a://old/{part}", "action": "add"}) for part in parts)
        return file("\n".join(["v1", *lines]), f"g/_spark_metadata/{name}")

    for number in range(4):
        folder = file(f"{number} 9\n", f"g/p{number}").parent
    log("8", "p0"), log("9.compact", "p1"), log("10", "p2")
    assert pairs(folder) == {(1, 9), (2, 9)}
    log("12", "p3")
    with pytest.raises(InputError, match=r"Batch 11 .* is missing"):
        read(folder)


@pytest.mark.parametrize("features", [{}, {"delta.enableDeletionVectors": "true"}])
def test_a_delta_table_has_only_its_live_rows(tmp_path, features):
    table, options = tmp_path / "g", {"partition_by": ["src"], "configuration": features}
    write_deltalake(table, pa.table({"src": ["old"], "dst": ["older"]}), **options)
    rows = pa.table(dict(zip(("src", "dst"), zip(*CYCLE, ("gone", "7"), strict=True), strict=True)))
    write_deltalake(table, rows, mode="overwrite", partition_by=["src"])
    DeltaTable(table).delete("src = 'gone'")
    assert pairs(table) == EXPECTED
    for raw in (table / "src=old", table / "*" / "*.parquet", tmp_path):
        with pytest.raises(InputError, match="is a Delta table"):
            read(raw)


def test_tables_of_truth_are_read_as_tables_too(tmp_path):
    write_deltalake(tmp_path / "d", pa.table({"node": [9], "community": [9]}))
    rows = pa.table({"node": [1, 2, 3], "community": [5, 5, 6]})
    write_deltalake(tmp_path / "d", rows, mode="overwrite")
    pq.write_to_dataset(rows, tmp_path / "p", ["community"])
    for name in "dp":
        found = read_memberships(ThreadEngine(), str(tmp_path / name), Run())
        assert communities_of(found) == {5: {1, 2}, 6: {3}}


def test_delta_without_its_library_or_its_log_is_refused(tmp_path, monkeypatch):
    write_deltalake(tmp_path / "g", nx.to_pandas_edgelist(nx.path_graph(3)))
    next((tmp_path / "g" / "_delta_log").glob("*.json")).write_text("{")
    with pytest.raises(InputError, match="Cannot read the Delta table"):
        read(tmp_path / "g")
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match="pip install deltalake"):
        read(tmp_path / "g")


@pytest.mark.parametrize(
    ("marker", "kind"),
    [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/hoodie.properties", "Hudi")],
)
def test_other_table_formats_are_refused_with_advice(file, marker, kind):
    file("{}", f"t/{marker}")
    data = file("1 2\n", "t/data/part-0").parent
    for path in (data.parent, data, data / "*"):
        with pytest.raises(InputError, match=f"{kind} table.*--format table"):
            read(path)
