import pytest

from commdet_spark import InputError
from commdet_spark.io.results import read_summary, write_summary
from commdet_spark.io.write.output import OutputFolder
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import LocalPath

pytestmark = pytest.mark.xdist_group("spark")


@pytest.fixture(params=["local", "hadoop"])
def out(request, tmp_path):
    if request.param == "local":
        return LocalPath(tmp_path / "out")
    uri = request.getfixturevalue("mounted")[1]
    return locate(request.getfixturevalue("engine"), f"{uri}/out")


def fill(folder, job, version=1):
    write_summary(folder, {"format_version": version, "job": job, "result": {}})
    (folder / job).write(b"x")


def test_of_two_runs_at_one_folder_the_later_is_refused(out):
    with pytest.raises(InputError, match="exists"), OutputFolder(out, False).staged() as slow:
        fill(slow, "slow")
        with OutputFolder(out, False).staged() as quick:
            fill(quick, "quick")
    assert [child.name for child in out.children()] == ["quick", "summary.json"]
    assert [child.name for child in out.parent.children()] == ["out"]


def test_of_two_overwriting_runs_the_later_wins_whole(out):
    with OutputFolder(out, True).staged() as slow:
        fill(slow, "slow")
        with OutputFolder(out, True).staged() as quick:
            fill(quick, "quick")
    assert [child.name for child in out.children()] == ["slow", "summary.json"]
    assert [child.name for child in out.parent.children()] == ["out"]


def test_a_result_of_a_later_format_is_refused(tmp_path):
    fill(LocalPath(tmp_path), "leiden", version=2)
    with pytest.raises(InputError, match="Upgrade"):
        read_summary(LocalPath(tmp_path))
