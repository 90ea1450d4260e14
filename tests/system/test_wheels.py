"""The pins can be installed without a compiler on each platform that the README names."""

import json
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.graphs import ROOT
from tests.system.processes import run

pytestmark = pytest.mark.system
GLIBC = ("2014", *(f"_2_{minor}" for minor in range(17, 37)))
TAGS = {
    ("linux", "x86_64"): [f"manylinux{version}_x86_64" for version in GLIBC],
    ("linux", "aarch64"): [f"manylinux{version}_aarch64" for version in GLIBC],
    ("darwin", "arm64"): ["macosx_14_0_arm64"],
    ("darwin", "x86_64"): ["macosx_14_0_x86_64"],
}


def chosen(lines, markers):
    """pip judges markers by the machine that it runs on, whatever its --platform says."""
    for each in (Requirement(line) for line in lines if not line.startswith("#")):
        # PySpark is pure Python, and comes as source only.
        if each.name != "pyspark" and (not each.marker or each.marker.evaluate(markers)):
            each.marker = None
            yield str(each)


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize(("system", "machine"), TAGS)
def test_every_pin_has_a_wheel(tmp_path, system, machine, python):
    markers = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = list(chosen((ROOT / "conf/constraints.txt").read_text().splitlines(), markers))
    if machine == "aarch64":  # there NetworKit, which the package does not need, is compiled
        pins = [pin for pin in pins if not pin.startswith("networkit")]
    run(
        *(sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--ignore-installed"),
        *("--only-binary=:all:", "--target", tmp_path, "--report", tmp_path / "report"),
        *(f"--platform={tag}" for tag in TAGS[system, machine]),
        *("--python-version", python, *pins, *chosen(project["dependencies"], markers)),
    )
    found = json.loads((tmp_path / "report").read_text())["install"]
    assert "llvmlite" in {each["metadata"]["name"] for each in found}
