import math
import os
import sys

import pytest

from commdet_spark.engines import cgroups
from commdet_spark.engines.memory import machine_memory
from commdet_spark.engines.threads.engine import ThreadEngine, cores
from tests.graphs import ROOT
from tests.system.processes import run

MIB, NONE = 1 << 20, 9223372036854771712
SECOND = "30 23 0:26 / {} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
FIRST = """33 32 0:30 {root} {{0}}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
35 32 0:32 {root} {{0}}/cpuset rw - cgroup cgroup rw,cpuset
36 32 0:33 {root} {{0}}/memory rw master:9 - cgroup cgroup rw,memory
42 32 0:39 / {{0}}/unified rw - cgroup2 cgroup2 rw"""
MACHINES = {
    "a pod": (SECOND, "0::/", {"memory.max": 64 * MIB, "cpu.max": "200000 100000"}, 64, 2),
    "systemd, limited above the service": (
        SECOND,
        "0::/work.slice/job.service",
        {
            "work.slice/memory.max": 64 * MIB,
            "work.slice/cpu.max": "125000 50000",
            "work.slice/job.service/memory.max": "max",
            "work.slice/job.service/memory.high": 96 * MIB,
            "work.slice/job.service/cpu.max": "max 100000",
            "work.slice/other.service/memory.max": MIB,
        },
        64,
        3,
    ),
    "half a core": (SECOND, "0::/a", {"a/memory.high": 32 * MIB, "a/cpu.max": "5 10"}, 32, 1),
    "Slurm on version 1": (
        FIRST.format(root="/"),
        "5:memory:/slurm/job/step\n4:cpu,cpuacct:/user\n3:cpuset:/slurm\n0::/",
        {
            "memory/memory.limit_in_bytes": NONE,
            "memory/slurm/job/memory.limit_in_bytes": 48 * MIB,
            "memory/slurm/job/step/memory.limit_in_bytes": NONE,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/user/cpu.cfs_quota_us": 400000,
            "cpu,cpuacct/user/cpu.cfs_period_us": 100000,
        },
        48,
        4,
    ),
    "a container on version 1, limited out of its sight": (
        FIRST.format(root=r"/pods/a\134x2db"),
        "5:memory:/pods/a\\x2db\n4:cpu,cpuacct:/pods/a\\x2db/inner",
        {
            "memory/memory.limit_in_bytes": NONE,
            "memory/memory.stat": f"cache 1\nhierarchical_memory_limit {80 * MIB}\nrss 2",
            "cpu,cpuacct/inner/cpu.cfs_quota_us": 500000,
            "cpu,cpuacct/inner/cpu.cfs_period_us": 100000,
        },
        80,
        5,
    ),
    "a quota above the cores": (SECOND, "0::/", {"memory.max": MIB, "cpu.max": "99 1"}, 1, 64),
}


@pytest.fixture(autouse=True)
def node_of_64_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)


@pytest.mark.parametrize("name", MACHINES)
def test_the_tightest_limit_holds(tmp_path, name):
    mounts, groups, files, mebibytes, threads = MACHINES[name]
    (tmp_path / "mountinfo").write_text(mounts.format(tmp_path) + "\n")
    (tmp_path / "cgroup").write_text(groups + "\n")
    for path, text in files.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")
    assert (machine_memory(), ThreadEngine().threads) == (mebibytes * MIB, threads)


def test_without_control_groups_the_whole_machine_counts():
    assert (cgroups.memory_limit(), cores()) == (math.inf, 64)
    assert machine_memory() == os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


@pytest.mark.system
def test_embedded_spark_keeps_to_the_limits(java, tmp_path):
    (tmp_path / "mountinfo").write_text(SECOND.format(tmp_path))
    (tmp_path / "cgroup").write_text("0::/job")
    (tmp_path / "memory.max").write_text(str(3000 * MIB))
    (tmp_path / "cpu.max").write_text("100000 100000")
    program = f"""
from commdet_spark.core.progress import Progress
from commdet_spark.engines import cgroups
from commdet_spark.engines.spark.session import spark_engine

cgroups._PROCESS = cgroups.Path({str(tmp_path)!r})
with spark_engine("limited", None, {{}}, Progress(), False) as engine:
    (host,), heap = engine.hosts(), engine.context.getConf().get("spark.driver.memory")
    print(engine.context.defaultParallelism, heap, host.tasks, host.memory >> 20)
"""
    assert "1 1000m 1 3000" in run(sys.executable, "-c", program, cwd=ROOT)
