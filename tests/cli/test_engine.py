import json
import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from commdet_spark.cli import engine as choice
from commdet_spark.cli.arguments import parse
from commdet_spark.core import progress
from commdet_spark.engines.spark.java import SUBMIT_VARIABLE
from tests.graphs import EXAMPLE, ROOT

SIGNS = "SPARK_HOME", "SPARK_CONF_DIR", "HADOOP_CONF_DIR", "YARN_CONF_DIR", SUBMIT_VARIABLE


@pytest.fixture
def reason(monkeypatch):
    """Why `auto` takes Spark for these arguments on a plain machine, or None."""
    monkeypatch.delitem(sys.modules, "pyspark", raising=False)
    for variable in SIGNS:
        monkeypatch.delenv(variable, raising=False)

    def decide(*arguments):
        job, values = parse([*map(str, arguments), "-o", "out"])
        return choice._need_of_spark(job, values) or choice._sign_of_spark(job, values)

    return decide


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["leiden", EXAMPLE], None),
        (["leiden", EXAMPLE.as_uri()], None),
        (["generate", "lfr"], None),
        (["leiden", EXAMPLE, "--master", "local"], "--master"),
        (["leiden", EXAMPLE, "--conf", "a=b"], "--conf"),
        (["leiden", "db.edges", "--format", "table"], "--format table"),
        (["leiden", EXAMPLE, "--initial", "hdfs:///earlier"], "a path on hdfs"),
        (["label-propagation", EXAMPLE], "GraphFrames"),
        (["components", EXAMPLE], None),
        (["generate", "rmat", "--scale", 30, "--edge-factor", 1000], "the graph's size"),
    ],
)
def test_auto_takes_spark_only_where_something_calls_for_it(reason, arguments, expected):
    assert reason(*arguments) == expected


def test_auto_heeds_the_machine(reason, monkeypatch, tmp_path):
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    assert reason("leiden", EXAMPLE) is None
    monkeypatch.setattr(choice, "machine_memory", lambda: 10_000)
    assert reason("leiden", EXAMPLE.parent / "*.csv") == "the graph's size"
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf" / "spark-defaults.conf").touch()
    assert reason("leiden", EXAMPLE) == "SPARK_HOME"
    monkeypatch.setenv(SUBMIT_VARIABLE, "1")
    assert reason("leiden", EXAMPLE) == "spark-submit"


def test_threads_refuse_what_only_spark_can_do(commdet_no_jvm, tmp_path):
    arguments = "leiden", "hdfs:///graph", "--engine", "threads", "-o", tmp_path / "out"
    status, _, log = commdet_no_jvm(*arguments)
    assert (status, "cannot be used with a path on hdfs" in log) == (2, True)


def test_the_first_command_needs_neither_java_nor_pyspark(tmp_path):
    code = (
        "import sys; sys.modules.update(pyspark=None, py4j=None);"
        "from commdet_spark.cli.main import main; sys.exit(main() or 'pandas' in sys.modules)"
    )
    env = {k: v for k, v in os.environ.items() if k not in SIGNS}
    env |= {"JAVA_HOME": str(tmp_path), "PATH": str(tmp_path)}
    command = sys.executable, "-c", code, "analyze", EXAMPLE, "-o", tmp_path / "out"
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith("Engine: threads")
    assert (tmp_path / "out" / "report.html").exists()


def test_the_commands_own_process_loads_kernels_and_reads_floats(tmp_path):
    """It starts without pandas, and without Numba's compiler once the kernels are cached."""
    pq.write_table(pa.table({"a": [1.0, 2.0, 3.0], "b": [2.0, 3.0, 1.0]}), tmp_path / "in.parquet")
    env = {k: v for k, v in os.environ.items() if k not in SIGNS}
    command = sys.executable, "-m", "commdet_spark", "triangles", tmp_path / "in.parquet", "-o"
    for out in ("first", "second"):
        done = subprocess.run([*command, tmp_path / out], env=env, capture_output=True, text=True)
        assert done.stdout.startswith("1 triangle,"), done.stderr
    assert "Compiling" not in done.stderr


def test_rounds_are_shown_once_they_add_up_to_a_moment(monkeypatch, capsys):
    monkeypatch.setattr(progress, "MOMENT", 1.0)
    for verbose, shown in ((False, [3, 6]), (True, [1, 2, 3, 4, 5, 6, 7])):
        console = progress.ConsoleProgress(quiet=False, verbose=verbose)
        for number in range(1, 8):
            console.round("loop", number, 10, "fine", 0.4)
        lines = capsys.readouterr().err.splitlines()
        assert lines == [f"loop round {number}: fine, 0.40 s" for number in shown]


@pytest.mark.parametrize(
    "job",
    [
        ["triangles", EXAMPLE, "--edges"],
        ["ties", EXAMPLE],
        ["louvain", EXAMPLE, "--driver-edges", 0],
        ["analyze", EXAMPLE, "--null-model"],
        ["local", EXAMPLE, "--from", "Valjean"],
        ["recommend", EXAMPLE, "--model", "MODEL"],
        ["evaluate", EXAMPLE, "--communities", "MODEL", "--truth", "MODEL"],
        ["generate", "agm"],
        ["generate", "lfr"],
        ["generate", "rmat", "--scale", 8],
        ["generate", "configuration", EXAMPLE],
    ],
    ids=lambda job: " ".join(word for word in job[:2] if isinstance(word, str)),
)
def test_both_engines_give_the_same_tables(commdet, tmp_path, job):
    if "MODEL" in job:
        commdet("bigclam", EXAMPLE, "--engine", "threads", "-o", tmp_path / "model")
    job, found = [tmp_path / "model" if word == "MODEL" else word for word in job], []
    for engine in ("spark", "threads"):
        out = tmp_path / engine
        assert commdet(*job, "--engine", engine, "-o", out)[0] == 0
        summary = json.loads((out / "summary.json").read_text())
        assert summary["engine"] == engine
        folders = {file.parent for file in out.rglob("*.parquet")}
        found.append((summary["result"], {f.relative_to(out): pq.read_table(f) for f in folders}))
    assert found[0] == found[1]
    assert found[0][1]
