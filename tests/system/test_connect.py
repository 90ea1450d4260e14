"""Spark Connect, against a server in a process of its own."""

import contextlib
import gc
import json
import os
import random
import socket
import time
import urllib.request

import networkx as nx
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import commdet_spark
from commdet_spark.cli.main import main
from commdet_spark.engines.connect import engine as connect
from commdet_spark.engines.connect import plans
from commdet_spark.engines.connect import rows as connect_rows
from commdet_spark.engines.connect import session as connecting
from commdet_spark.engines.shards import itself
from tests.system.hadoop import assert_on_loopback
from tests.system.processes import BIN, OPTIONS, environment, result, run, start

pytestmark = pytest.mark.system
MODEL = {"node": ["Cosette", "Javert", "Myriel"], "community": [0] * 3, "strength": [1.0] * 3}
ATTRIBUTES = {"attributes": {u: [at // 20] for at, u in enumerate(nx.les_miserables_graph())}}
MOST_RESULT_BYTES = 40 << 20
SERVER = "--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as held:
        return held.getsockname()[1]


@pytest.fixture(scope="module")
def server(java, tmp_path_factory):
    """Its URL, and a folder that it knows as viewfs://store/data."""
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    (folder / "data").mkdir()
    settings = {
        "spark.master": "local[2]",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.ui.port": free_port(),
        "spark.driver.maxResultSize": MOST_RESULT_BYTES,
        "spark.log.level": "OFF",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.hadoop.fs.viewfs.mounttable.store.link./data": (folder / "data").as_uri(),
    }
    conf = [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    process = start("spark-submit", *conf, *SERVER, cwd=folder)
    try:
        while not any(s.laddr.port == port for s in psutil.Process(process.pid).net_connections()):
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.2)
        assert_on_loopback(process.pid)
        yield f"sc://127.0.0.1:{port}", folder / "data"
    finally:
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()


@pytest.fixture
def remote(server):
    from pyspark.sql.connect.session import SparkSession

    before = dict(os.environ)
    session = SparkSession.builder.remote(server[0]).create()
    yield session
    session.stop()
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def edges(remote):
    """The same edges on the server and here."""
    here = nx.to_pandas_edgelist(nx.les_miserables_graph(), "src", "dst")
    return remote.createDataFrame(here), here


def refuse(*_, **__):
    raise RuntimeError("not supported here")


def views(session):
    return [table.name for table in session.catalog.listTables() if table.isTemporary]


def stored_rdds(session):
    """As the server's status page lists them."""
    port, application = (session.conf.get(key) for key in ("spark.ui.port", "spark.app.id"))
    url = f"http://127.0.0.1:{port}/api/v1/applications/{application}/storage/rdd"
    with urllib.request.urlopen(url) as answer:
        return {rdd["id"]: rdd for rdd in json.load(answer)}


def assert_same(found, expected):
    assert found.summary["result"] == expected.summary["result"]
    for name, table in expected.tables.items():
        frame, columns = found.tables[name].toPandas(), list(table.columns)
        ordered = (t.sort_values(columns).reset_index(drop=True) for t in (frame, table))
        assert next(ordered).equals(next(ordered)), name


def test_the_graph_is_shaped_on_the_server(remote, edges):
    frames = [
        edges[0].withColumn("book", edges[0].weight % 2),
        edges[1].assign(book=edges[1].weight % 2),
    ]
    options = {"src": "book,src", "dst": "book,dst", "min_weight": 2, "max_degree": 8}
    found, expected = (commdet_spark.triangles(frame, **options) for frame in frames)
    assert found.summary["removed"] == expected.summary["removed"] and len(expected.hubs)
    assert_same(found, expected)


def test_analyze_gives_the_embedded_tables(server, graph, expected, tmp_path):
    url, data = server
    (data / "graph.txt").write_text(graph.read_text())
    arguments = "viewfs://store/data/graph.txt", "-k", 10, "-o", tmp_path / "out"
    run(BIN / "commdet", "analyze", *arguments, "--remote", url)
    assert all(result(job, tmp_path / "out" / job) == expected(job) for job in OPTIONS)


def test_a_file_of_the_client_and_tables_on_the_server(server, remote, graph, tmp_path):
    env = environment(SPARK_REMOTE=server[0])
    job = "triangles", str(graph), "--edges", "-o"
    run(BIN / "commdet", *job, tmp_path / "out", "--output-table", "counts", env=env)
    assert main([*job, str(tmp_path / "here"), "--engine", "threads"]) == 0
    for table, name in (("nodes", "counts"), ("edges", "counts_edges")):
        here = pq.read_table(tmp_path / "here" / table)
        assert pq.read_table(tmp_path / "out" / table) == here
        assert sorted(map(tuple, remote.table(name).collect())) == sorted(
            tuple(row.values()) for row in here.to_pylist()
        )
    assert json.loads(remote.table("counts_summary").first().summary)["engine"] == "spark"


def test_what_the_server_cannot_do_is_said(server, graph, capsys, monkeypatch, tmp_path):
    url, data = server
    (data / "delta" / "_delta_log").mkdir(parents=True)
    (data / "delta" / "old.txt").write_text("1 2\n")
    for source, out, said in (
        (graph, "viewfs://store/data/out", "--output-table"),
        ("viewfs://store/data/absent", tmp_path / "out", "does not exist"),
        ("viewfs://store/data/delta", tmp_path / "out", "Delta connector"),
    ):
        assert main(["louvain", str(source), "-o", str(out), "--remote", url]) == 2
        assert said in capsys.readouterr().err


def test_a_silent_server_is_named_without_its_token(graph, tmp_path):
    code = (
        "import sys; from commdet_spark.cli.main import main;"
        "from commdet_spark.engines.connect import session; session._ANSWER_SECONDS = 2;"
        "sys.exit(main(sys.argv[1:]))"
    )
    url = f"sc://127.0.0.1:{free_port()}/;token=secret"
    job = "louvain", graph, "-o", tmp_path / "out", "--remote", url
    said = run(BIN / "python", "-c", code, *job, status=2)
    assert "No Spark Connect server answers at 127.0.0.1" in said and "secret" not in said


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("leiden", {"driver_edges": 30, "iterations": 1}),
        ("ties", {}),
        ("local", {"starts": ["Valjean"]}),
        ("recommend", {"model": pa.table(MODEL)}),
        ("bigclam", {"k": 5, "search_rounds": 3, "max_rounds": 3}),
        ("coda", {"k": 5, "search_rounds": 2, "max_rounds": 2}),
        ("cesna", {"search_rounds": 2, "max_rounds": 2, "attribute_weight": 0.5, **ATTRIBUTES}),
        ("leiden", {"directed": True, "max_size": 20, "iterations": 1}),
        ("evaluate", {"communities": {"Valjean": 0, "Javert": 0, "Myriel": 1}}),
    ],
)
def test_functions_take_its_dataframes(edges, name, options):
    function = getattr(commdet_spark, name)
    with function(edges[0], **options) as found:
        assert_same(found, function(edges[1], **options))


def test_a_generator_takes_its_session(remote):
    options = {"scale": 6, "seed": 1}
    found = commdet_spark.generate_rmat(remote, **options)
    assert_same(found, commdet_spark.generate_rmat(None, **options))


def test_large_state_and_results_travel_as_rows(remote, monkeypatch):
    engine, large = connecting.connect_engine(remote, print), os.urandom(connect._CLOSURE_BYTES)
    sent = engine.parallelize(range(3)).exchange(
        lambda item, state: [(item % 2, (item, at, len(state))) for at in range(2)],
        lambda part, messages, state: (messages, state == large),
        3,
        large,
    )
    to = [[(i, at, len(large)) for i in items for at in range(2)] for items in ([0, 2], [1], [])]
    assert sent.collect(itself) == list(sent.stream()) == [(messages, True) for messages in to]


def test_no_long_row_leaves_the_client(remote, monkeypatch):
    engine, create, lengths = connecting.connect_engine(remote, print), remote.createDataFrame, []

    def measured(rows, schema):
        lengths.extend(len(row[-1]) for row in rows)
        return create(rows, schema)

    monkeypatch.setattr(remote, "createDataFrame", measured)
    monkeypatch.setattr(connect_rows, "PIECE_BYTES", 20_000)
    items, state = [os.urandom(250_000), b"", os.urandom(30_000)], os.urandom(300_000)
    assert engine.parallelize(items).collect(bytes.__add__, state) == [
        item + state for item in items
    ]
    assert max(lengths) == 20_000


def test_results_may_be_larger_than_the_server_gathers_at_once(remote, monkeypatch):
    def made(size, state):
        return random.Random(size).randbytes(size)

    engine, sizes = connecting.connect_engine(remote, print), [5, MOST_RESULT_BYTES + 9, 1 << 20]
    shards, expected = engine.parallelize(sizes), [made(size, None) for size in sizes]
    assert list(shards.map(made).stream()) == expected
    monkeypatch.setattr(plans, "_QUERIES_A_COPY", 2)
    assert shards.collect(made) == expected
    assert not engine.cached


def test_the_views_of_past_rounds_are_dropped(remote):
    engine = connecting.connect_engine(remote, print)
    state, counts = engine.parallelize([0, 10]), []
    for _ in range(5):
        state = state.exchange(
            lambda n, _: [(n // 10, n + 1)], lambda _, ns, __: ns[0], 2
        ).without_lineage()
        counts.append(len(views(remote)))
    assert state.collect(itself) == [5, 15] and counts[1:] == [1] * 4


def test_state_without_lineage_has_two_copies(remote):
    engine, before = connecting.connect_engine(remote, print), stored_rdds(remote)
    state = engine.parallelize([1, 2]).without_lineage()
    assert state.collect(itself) == [1, 2]
    new = [rdd for number, rdd in stored_rdds(remote).items() if number not in before]
    assert new and all("2x Replicated" in rdd["storageLevel"] for rdd in new)


def test_a_lasting_cache_does_not_keep_past_state(remote):
    remote.conf.set("spark.connect.session.planCache.enabled", "false")
    before = stored_rdds(remote)
    engine = connecting.connect_engine(remote, print)
    state = engine.parallelize([1, 2]).without_lineage()
    past, state = stored_rdds(remote).keys() - before, state.zip(state)
    lasting = engine.parallelize([3, 4]).fill()
    del state
    gc.collect()
    engine.release(keep=[lasting])
    deadline = time.monotonic() + 60
    while past & stored_rdds(remote).keys():
        assert time.monotonic() < deadline
        remote.sql("SELECT reflect('java.lang.System', 'gc')").collect()
    assert past and {remote.conf.get(key) for key in plans._WHILE_CACHING} == {"true"}


def test_a_server_without_checkpoints(remote, edges, monkeypatch):
    monkeypatch.setattr(type(edges[0]), "localCheckpoint", refuse)
    assert connecting.connect_engine(remote, print).parallelize([1, 2]).without_lineage().collect(
        itself
    ) == [1, 2]
    options = {"k": 3, "max_rounds": 1, "attribute_weight": 0.5, **ATTRIBUTES}
    with commdet_spark.cesna(edges[0], **options) as found:
        assert_same(found, commdet_spark.cesna(edges[1], **options))


def test_a_running_session_is_taken_whatever_its_url(remote, graph, monkeypatch, capsys, tmp_path):
    job, url = ["triangles", str(graph), "-o"], f"unix://{tmp_path}/grpc.sock"
    monkeypatch.setenv("SPARK_REMOTE", url)
    assert main([*job, str(tmp_path / "out")]) == 0
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["engine"] == "spark"
    assert main([*job, str(tmp_path / "other"), "--remote", url]) == 2
    assert "such as sc://" in capsys.readouterr().err


def test_the_servers_files_may_differ_in_their_columns(server, tmp_path, capsys):
    url, data = server
    for day, more in enumerate([{}, {"weight": [2] * 3}, {"weight": [0.5] * 3}]):
        (folder := data / "days" / f"day={day}").mkdir(parents=True)
        pq.write_table(pa.table({"src": [1, 2, 3], "dst": [2, 3, 1], **more}), folder / "a.parquet")
    job = ["louvain", "viewfs://store/data/days", "-o", str(tmp_path / "out"), "--remote", url]
    assert main(job) == 2
    assert "day=0/a.parquet: The edge (1, 2, None) has a" in capsys.readouterr().err


def test_labels_can_stay_in_the_partitions(edges, monkeypatch):
    monkeypatch.setattr(connect.ConnectEngine, "shared_nodes", 70)
    options = {"tolerance": 0.02, "max_levels": 2}
    with commdet_spark.louvain(edges[0], **options) as found:
        assert_same(found, commdet_spark.louvain(edges[1], **options))
        assert found._finished.graph.axis.step


@pytest.mark.parametrize("tables_allowed", [True, False])
def test_a_server_without_caching(remote, edges, monkeypatch, caplog, tables_allowed):
    monkeypatch.setattr(type(edges[0]), "persist", refuse)
    monkeypatch.setattr(type(edges[0]), "localCheckpoint", refuse)
    if not tables_allowed:
        monkeypatch.setattr(type(edges[0].write), "saveAsTable", refuse)
    found = commdet_spark.triangles(edges[0], edges=True)
    assert not [t for t in remote.catalog.listTables() if t.name.startswith(connect.SCRATCH_PREFIX)]
    assert_same(found, commdet_spark.triangles(edges[1], edges=True))
    assert ("reads the input again" in caplog.text) != tables_allowed
