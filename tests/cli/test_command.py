import errno
import json
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import commdet_spark
from commdet_spark.cli.commands import COMMANDS
from commdet_spark.cli.main import main
from commdet_spark.io.write import writers
from tests.graphs import EXAMPLE, ROOT


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_help_loads_neither_spark_nor_numpy():
    code = (
        "import sys; from commdet_spark.cli.main import main; main(['bigclam', '-k', '0']);"
        "sys.exit(bool({'pyspark', 'numpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    "job", [c for c in COMMANDS if c.name != "inspect"], ids=lambda job: job.name
)
def test_each_job_has_help_an_entry_for_spark_submit_and_a_function(job, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*job.name.split(), "--help"])
    assert job.help in capsys.readouterr().out
    assert f'["{job.name.split()[0]}"' in (ROOT / "jobs" / f"{job.name.split()[0]}.py").read_text()
    function = job.name.replace(" ", "_").replace("-", "_")
    assert job.name in ("analyze", "report") or callable(getattr(commdet_spark, function))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bigclam", "missing.txt"], "missing.txt does not exist"),
        (["bigclam", EXAMPLE, "-k", "0"], "at least 1"),
        (["bigclam", EXAMPLE, "--min-k", "9", "--max-k", "3"], "min_k (9) is above"),
        (["leiden", EXAMPLE, "--resolution", "nan"], "must be 'auto' or a number"),
        (["leiden", EXAMPLE, "--conf", "oops"], "KEY=VALUE"),
        (["leiden", EXAMPLE, "--weight", "size"], "no column 'size'"),
        (["leiden", ROOT / "LICENSE"], "LICENSE, line"),
        (["evaluate", EXAMPLE], "communities is required"),
        (["local", EXAMPLE], "--from"),
        (["local", EXAMPLE, "--from", "Valjean,Nobody"], "'Nobody'"),
    ],
)
def test_wrong_input_gets_one_message_and_writes_nothing(
    commdet_no_jvm, tmp_path, arguments, message
):
    status, out, log = commdet_no_jvm(*arguments, "--quiet", "-o", tmp_path / "out")
    assert (status, out, log.count("\n")) == (2, "", 1)
    assert message in log
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_jobs_chain_and_each_result_gets_a_page(commdet_no_jvm, tmp_path, kind):
    runs = {
        "bigclam": [EXAMPLE, "-k", 5],
        "louvain": [EXAMPLE],
        "leiden": [EXAMPLE, "--initial", tmp_path / "louvain"],
        "ties": [EXAMPLE],
        "local": [EXAMPLE, "--from", "Myriel,Gavroche"],
        "recommend": [EXAMPLE, "--model", tmp_path / "bigclam"],
        "evaluate": [
            EXAMPLE,
            "--communities",
            tmp_path / "leiden",
            "--truth",
            tmp_path / "louvain",
        ],
        "generate": ["agm", "--affiliations", tmp_path / "bigclam"],
        "triangles": [tmp_path / "generate"],
    }
    for job, arguments in runs.items():
        out = tmp_path / job
        assert commdet_no_jvm(job, *arguments, "--output-format", kind, "-o", out)[0] == 0
        assert {"format_version", "job", "graph", "parameters", "result", "seconds"} <= {
            *summary(out)
        }
        assert commdet_no_jvm("report", out)[0] == 0
        assert "The graph has" in (out / "report.html").read_text()
    assert summary(tmp_path / "evaluate")["result"]["f1"] == 1
    assert (
        summary(tmp_path / "triangles")["graph"]["edges"]
        == summary(tmp_path / "generate")["graph"]["edges"]
    )


def test_bad_lines_are_saved_when_skipped(commdet_no_jvm, tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 3\nx\n3 1\n")
    commdet_no_jvm("triangles", tmp_path / "g.txt", "--skip-bad-lines", "-o", tmp_path / "o")
    assert pq.read_table(tmp_path / "o" / "bad_lines")["line"].to_pylist() == [3]
    assert summary(tmp_path / "o")["input"]["detected"]["bad_lines"] == 1


def test_a_config_file_serves_several_jobs_and_flags_win(commdet_no_jvm, tmp_path):
    config = tmp_path / "c.toml"
    config.write_text("seed = 4\nk = 3\n[leiden]\nresolution = 2\nmax-levels = 2\n", "utf-16")
    commdet_no_jvm("leiden", EXAMPLE, "--config", config, "--max-levels", 3, "-o", tmp_path / "o")
    parameters = summary(tmp_path / "o")["parameters"]
    assert [parameters[name] for name in ("seed", "resolution", "max_levels")] == [4, 2, 3]
    config.write_text("[bigclam]\ntreshold = 2\n")
    log = commdet_no_jvm("leiden", EXAMPLE, "--config", config, "-o", tmp_path / "p")[2]
    assert "Did you mean 'threshold'?" in log
    example = ROOT / "conf" / "example.toml"
    assert commdet_no_jvm("leiden", EXAMPLE, "--config", example, "-o", tmp_path / "p")[0] == 0


def test_overwrite_replaces_only_a_result_that_is_not_an_input(commdet_no_jvm, tmp_path):
    out = tmp_path / "out"
    commdet_no_jvm("leiden", EXAMPLE, "-o", out)
    assert "exists" in commdet_no_jvm("triangles", EXAMPLE, "-o", out)[2]
    again = "-o", out, "--overwrite"
    assert "holds the input" in commdet_no_jvm("leiden", EXAMPLE, "--initial", out, *again)[2]
    assert "holds the input" in commdet_no_jvm("leiden", tmp_path / "o*" / "levels", *again)[2]
    assert "nor an earlier" in commdet_no_jvm("leiden", EXAMPLE, "-o", tmp_path, "--overwrite")[2]
    assert commdet_no_jvm("triangles", EXAMPLE, *again)[0] == 0
    assert sorted(path.name for path in out.iterdir()) == ["nodes", "summary.json"]
    assert list(tmp_path.iterdir()) == [out]


def test_overwrite_spares_the_config_file_and_a_functions_inputs(commdet_no_jvm, tmp_path):
    out, graph = tmp_path / "out", commdet_spark.read_graph(EXAMPLE)
    commdet_spark.leiden(graph).save(out)
    (config := out / "settings.toml").write_text("seed = 1\n")
    log = commdet_no_jvm("leiden", EXAMPLE, "--config", config, "-o", out, "--overwrite")[2]
    assert "holds the input" in log
    for keywords in ({"initial": out}, {"checkpoint": str(out / "rounds")}):
        with pytest.raises(commdet_spark.InputError, match="holds the input"):
            commdet_spark.leiden(graph, **keywords).save(out, overwrite=True)
    assert config.exists()


def test_every_option_that_names_a_file_is_declared_an_input():
    for name, spec in (item for command in COMMANDS for item in command.specs().items()):
        named = (spec.metavar or "").startswith(("PATH", "FILE", "DIR", "RUN"))
        assert spec.is_input == named, name


def test_a_full_disk_leaves_the_old_result_intact(commdet_no_jvm, tmp_path, monkeypatch):
    def fill(table, path, kind):
        path.write_bytes(b"PAR")
        raise OSError(errno.ENOSPC, "No space left on device")

    commdet_no_jvm("leiden", EXAMPLE, "-o", tmp_path / "out")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    monkeypatch.setattr(writers, "_write_file", fill)
    status, _, log = commdet_no_jvm("triangles", EXAMPLE, "-o", tmp_path / "out", "--overwrite")
    assert (status, "No space left" in log) == (1, True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
