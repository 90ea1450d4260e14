"""The files that version 0.1.0 wrote; see record.py."""

import json
import shutil
from pathlib import Path

from commdet_spark.io.read.tables import read_table
from commdet_spark.storage.paths import LocalPath

# Since then, `recommend` also counts common neighbours unless it is told not to.
MODEL_ALONE = "--neighbour-weight 0"


def unpacked(folder):
    shutil.unpack_archive(Path(__file__).parent / "stored.tar.xz", folder)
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
