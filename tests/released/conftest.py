import json

import pytest

from tests.released.stored import unpacked


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of what version 0.1.0 wrote, as the working directory."""
    monkeypatch.chdir(unpacked(tmp_path))
    return tmp_path


@pytest.fixture(scope="session")
def interface(tmp_path_factory):
    return json.loads((unpacked(tmp_path_factory.mktemp("stored")) / "interface.json").read_text())
