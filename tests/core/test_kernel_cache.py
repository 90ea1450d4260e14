import importlib
import os
import pkgutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import commdet_spark
from commdet_spark.core import cache, fingerprint, jit
from commdet_spark.core.cache import read_entry, write_entry
from tests.graphs import ROOT

SOURCES = {
    "caller": '''
import callee
from commdet_spark.core.jit import kernel
from shapes import Pair

@kernel
def total(pair):
    """A docstring."""
    return callee.scaled(pair.first) + Pair(1, 2).second  # a comment
''',
    "callee": """
import numpy as np
from numba import types
from numba.extending import intrinsic
from commdet_spark.core.jit import inner_kernel, kernel

FACTOR, TABLE, UNUSED = 10, np.array([100, 200]), 5

@intrinsic
def doubled(typing, value):
    return types.int64(types.int64), lambda context, builder, _, given: builder.add(*given * 2)

@kernel
def scaled(value, more=0):
    return FACTOR * doubled(value) + TABLE[0] + more
""",
    "shapes": """
from collections import namedtuple

Pair = namedtuple("Pair", "first second")
Given = namedtuple("Given", "first other")
""",
}


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    return tmp_path / "chosen" / "commdet-kernels"


@pytest.fixture
def load(tmp_path, monkeypatch, entries):
    """Imports the sources from a new folder or the given one, with one piece of text replaced."""

    def forget():
        for name in SOURCES:
            sys.modules.pop(name, None)

    def load(old="", new="", folder=None):
        folder = folder or tmp_path / f"checkout{len(names_in(tmp_path))}"
        folder.mkdir(exist_ok=True)
        assert any(old in source for source in SOURCES.values())
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source.replace(old, new))
        monkeypatch.syspath_prepend(folder)
        forget()
        return importlib.import_module("caller").total

    yield load
    forget()


def names_in(folder):
    return sorted(file.name for file in folder.iterdir())


def outcome(total):
    """The answer, and whether it came from the cache."""
    return total(sys.modules["shapes"].Given(3, 4)), bool(total.stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("+ Pair", "- Pair", (158, False)),
        ("+ TABLE[0]", "- TABLE[0]", (-38, False)),
        ("= 10,", "= 11,", (168, False)),
        ("[100,", "[101,", (163, False)),
        ("more=0", "more=7", (169, False)),
        ("builder.add", "builder.mul", (192, False)),
        ("first second", "second first", (161, False)),
        ("first other", "other first", (182, False)),
        ("@kernel\ndef scaled", "@inner_kernel\ndef scaled", (162, False)),
        ("# a comment", "# another\n\n", (162, True)),
        ("A docstring.", "Other\n    words.", (162, True)),
        ("200]), 5", "200]), 6\n\n\n", (162, True)),
    ],
)
def test_a_kernel_is_compiled_again_exactly_when_its_code_has_changed(load, old, new, expected):
    assert outcome(load()) == (162, False)
    assert outcome(load(old, new)) == expected


def test_the_files_that_numbas_own_cache_left_are_not_run(load, tmp_path, monkeypatch):
    """The first two releases used that cache, and pip leaves its files behind."""
    with monkeypatch.context() as released:
        released.setattr(numba.config, "CACHE_DIR", "")
        released.setattr(jit, "kernel", numba.njit(cache=True))
        assert outcome(load(folder=tmp_path / "installed")) == (162, False)
    assert list(tmp_path.glob("installed/__pycache__/caller.total*.nbi"))
    assert outcome(load("= 10,", "= 1000,", tmp_path / "installed")) == (6102, False)


def test_versions_settings_and_the_processor_have_their_own_entries(load, monkeypatch):
    total = load()
    names = [total._cache._entry((), {})]
    for owner, name, value in [
        (fingerprint, "_VERSIONS", ("another",)),
        (numba.config, "BOUNDSCHECK", 1),
        (type(total.targetctx.codegen()), "magic_tuple", lambda _: ("another", "processor")),
    ]:
        monkeypatch.setattr(owner, name, value)
        names.append(total._cache._entry((), {}))
    assert len(set(names)) == 4


def test_code_compiled_with_a_patched_constant_is_not_passed_on(load):
    total = load()
    outcome(total)
    sys.modules["callee"].FACTOR = 0
    assert total(sys.modules["shapes"].Given(np.int8(3), 4)) == 102
    assert load()(sys.modules["shapes"].Given(np.int8(3), 4)) == 162


def test_every_kernel_of_the_package_can_be_cached():
    names = [each.name for each in pkgutil.walk_packages(commdet_spark.__path__, "commdet_spark.")]
    modules = [importlib.import_module(name) for name in names if "__main__" not in name]
    values = (value for module in modules for value in vars(module).values())
    kernels = {value for value in values if isinstance(value, Dispatcher)}
    assert len(kernels) > 50
    assert [k for k in kernels if k._cache._entry((), {}) != k._cache._entry((), {})] == []


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-9], lambda whole: whole[:999] + b"?!" + whole[1001:]],
    ids=["empty", "truncated", "changed"],
)
def test_a_damaged_entry_is_replaced(load, entries, damage):
    outcome(load())
    for file in entries.iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert [outcome(load()), outcome(load())] == [(162, False), (162, True)]


def test_a_reader_among_writers_gets_a_whole_entry(entries):
    contents = [bytes([writer]) * 200_000 * (writer + 1) for writer in range(4)]

    def write_and_read(content):
        write_entry("same", content)
        return read_entry("same")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, contents * 25)) <= set(contents)
    assert names_in(entries) == ["same"]


def test_what_was_unused_the_longest_makes_room(entries, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 3500)
    for time, name in enumerate(["used", "left.draft", "old"]):
        write_entry(name, bytes(1000))
        os.utime(entries / name, (time, time))
    read_entry("used")
    write_entry("new", bytes(2000))
    assert names_in(entries) == ["new", "used"]


def test_a_folder_that_cannot_be_written_is_still_read(entries):
    write_entry("shipped", b"1")
    (entries / "later").mkdir()  # stops even root
    write_entry("later", b"2")
    assert [read_entry("shipped"), read_entry("later")] == [b"1", b"2"]
    assert names_in(entries) == ["later", "shipped"]


@pytest.mark.system
def test_processes_share_kernels_from_a_zip_file_without_a_home(tmp_path):
    with zipfile.ZipFile(tmp_path / "code.zip", "w") as packed:
        for name, source in SOURCES.items():
            packed.writestr(f"{name}.py", source)
    path = os.pathsep.join([str(tmp_path / "code.zip"), str(ROOT)])
    env = {"HOME": str(tmp_path / "code.zip"), "TMPDIR": str(tmp_path), "PYTHONPATH": path}
    code = "from caller import *; print(total(Pair(3, 4)), len(total.stats.cache_hits))"

    def run(_=None):
        return subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()

    with ThreadPoolExecutor(2) as pool:
        assert [answer for answer, _ in pool.map(run, range(2))] == ["162", "162"]
    assert run() == ["162", "1"]
    assert len(list(tmp_path.glob("commdet-*/kernels/*"))) == 2
