import json
import os
import shutil
import subprocess
import uuid

import pytest

from tests.graphs import ROOT
from tests.system.processes import environment, result, run

pytestmark = pytest.mark.system


def test_a_small_cluster_gives_the_embedded_answer(graph, expected, tmp_path):
    if (
        not shutil.which("docker")
        or subprocess.run(["docker", "info"], capture_output=True).returncode
    ):
        pytest.skip("no Docker engine answers")
    shared, project = tmp_path / "shared", f"commdet-test-{uuid.uuid4().hex[:8]}"
    shared.mkdir()
    shared.chmod(0o777)
    shutil.copy(graph, shared)
    settings = {"WORKERS": 2, "SHARED": shared, "PROJECT": project, "UI_PORT": ""}
    env = environment(**{f"COMMDET_{name}": value for name, value in settings.items()})
    logging = {"enabled": "true", "dir": "/data", "compress": "false", "rolling.enabled": "false"}
    flags = [f"--conf=spark.eventLog.{key}={value}" for key, value in logging.items()]
    job = "leiden", "graph.txt", "--partitions", 4, "-o", "out"
    run(ROOT / "scripts" / "cluster", "run", *job, *flags, env=env)

    assert result("leiden", shared / "out") == expected("leiden", "--partitions", 4)
    assert (shared / "out").stat().st_uid == (os.getuid() or 1000)
    (log,) = shared.glob("app-*")
    events = map(json.loads, log.read_text().splitlines())
    assert (
        len({e["Task Info"]["Host"] for e in events if e["Event"] == "SparkListenerTaskEnd"}) == 2
    )
    assert run("docker", "ps", "--all", "--quiet", "--filter", f"name={project}") == ""
