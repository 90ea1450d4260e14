import json
import shutil
import sys

import pytest

from tests.graphs import ROOT
from tests.system.processes import environment, result, run

pytestmark = pytest.mark.system


def test_the_dag_runs_two_days_in_a_row(graph, expected, tmp_path):
    programs, out = tmp_path / "venv" / "bin", tmp_path / "results"
    run(sys.executable, "-m", "venv", programs.parent)
    run(
        programs / "pip", "install", "--no-compile", "-r", ROOT / "conf" / "constraints-airflow.txt"
    )
    (tmp_path / "dags").mkdir()
    shutil.copy(ROOT / "jobs" / "airflow_dag.py", tmp_path / "dags")
    env = environment(
        AIRFLOW_HOME=tmp_path,
        AIRFLOW__CORE__LOAD_EXAMPLES=False,
        AIRFLOW_VAR_COMMDET_HOME=ROOT,
        AIRFLOW_VAR_COMMDET_INPUT=tmp_path / "{date}.txt",
        AIRFLOW_VAR_COMMDET_OUTPUT=out,
    )
    run(programs / "airflow", "db", "migrate", env=env)
    day = programs / "airflow", "dags", "test", "commdet_daily"
    assert "There is no Spark connection" in run(*day, "2026-03-01", env=env, status=1)

    env["AIRFLOW_CONN_COMMDET_SPARK"] = json.dumps({"conn_type": "spark", "host": "local[2]"})
    for date, more in (("2026-03-01", ""), ("2026-03-02", "0 999\n")):
        (tmp_path / f"{date}.txt").write_text(graph.read_text() + more)
        run(*day, date, env=env)
    assert result("leiden", out / "2026-03-01") == expected("leiden")
    second = json.loads((out / "2026-03-02" / "summary.json").read_text())
    assert (second["graph"]["nodes"], second["result"]["kept_share"]) == (401, 1)
