"""From a user's path to the files that it means."""

from __future__ import annotations

from commdet_spark.errors import InputError
from commdet_spark.runtime.places import Place


def input_files(place: Place) -> list[Place]:
    """The non-empty files of a file, folder or glob. Like Spark, skips `_*` and `.*` in folders."""
    roots = [place] if place.exists() else [p for p in place.matches() if not _hidden(p)]
    if not roots:
        raise InputError(f"{place} does not exist. Check the path.")
    files = [file for root in roots for file in _files_under(root) if file.size()]
    if not files:
        raise InputError(f"{place} is empty.")
    return files


def _hidden(place: Place) -> bool:
    return place.name.startswith(("_", "."))


def _files_under(place: Place) -> list[Place]:
    if not place.is_dir():
        return [place]
    return [
        file for child in place.children() if not _hidden(child) for file in _files_under(child)
    ]
