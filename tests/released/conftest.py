import json

import pytest

from tests.released.stored import PROGRAMS, unpacked


@pytest.fixture(params=PROGRAMS)
def release(request):
    return request.param


@pytest.fixture
def program(release):
    return PROGRAMS[release]


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """A copy of what the release wrote, as the working directory."""
    monkeypatch.chdir(unpacked(release, tmp_path))
    return tmp_path


@pytest.fixture
def offered(stored):
    return json.loads((stored / "interface.json").read_text())
