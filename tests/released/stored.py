"""The files that the releases wrote; see record.py."""

import json
import shutil
from pathlib import Path

from commdet_spark.io.read.tables import read_table
from commdet_spark.storage.paths import LocalPath
from tests.released.first import program as first
from tests.released.second import program as second

PROGRAMS = {"first": first, "second": second}


def every(kind):
    """(release, name) for each entry of the programs' `kind`, such as "COMMANDS"."""
    return [(release, name) for release in PROGRAMS for name in getattr(PROGRAMS[release], kind)]


def unpacked(release, folder):
    shutil.unpack_archive(Path(__file__).parent / release / "stored.tar.xz", folder)
    for summary in folder.rglob("summary.json"):
        summary.write_text(summary.read_text().replace("/FOLDER", str(folder)))
    return folder


def summary_of(result):
    return json.loads((result / "summary.json").read_text())


def tables_of(result):
    """By path, those of an analysis' parts too."""
    folders = {file.parent for file in result.rglob("part-*")}
    return {str(folder.relative_to(result)): read_table(LocalPath(folder)) for folder in folders}


def lost_keys(old, new):
    """The keys of `old` that `new` lacks, at any depth. The phases' names were never promised."""
    if not isinstance(old, dict):
        return []
    below = (lost_keys(old[key], new[key]) for key in old.keys() & new.keys() - {"seconds"})
    return [*(old.keys() - new.keys()), *(key for keys in below for key in keys)]
