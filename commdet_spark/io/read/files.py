"""Finding the files that a user's path means: a file, a folder, a glob or a partitioned table."""

from __future__ import annotations

from typing import NamedTuple

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.folders import (
    DELTA_LOG,
    committed_files,
    enclosing_table,
    partition_values,
    table_kind,
)
from commdet_spark.io.results import require_finished
from commdet_spark.storage.paths import StoragePath


class File(NamedTuple):
    place: StoragePath
    constants: dict[str, str | None]  # further columns of all its rows, from its table's partitions


def is_delta(place: StoragePath) -> bool:
    return place.is_dir() and (place / DELTA_LOG).exists()


def table_files(place: StoragePath, most: int | None = None) -> list[File]:
    """`input_files` with the values of the Hive partitions that they all have."""
    files = input_files(place)[:most]
    values = [{} if file.uri == place.uri else partition_values(file.uri) for file in files]
    shared = set(values[0]).intersection(*values)
    keys = [key for key in values[0] if key in shared]
    return [File(f, {key: own[key] for key in keys}) for f, own in zip(files, values, strict=True)]


def input_files(place: StoragePath) -> list[StoragePath]:
    """The non-empty files of a file, folder or glob, but for those that Spark passes over."""
    roots = [place] if place.exists() else [p for p in place.matches() if not _hidden(p)]
    if not roots:
        raise InputError(f"{place} does not exist. Check the path.")
    require_finished(roots[0])
    tables: dict[str, set[str] | None] = {}
    files = []
    for root in roots:
        named = root is place and not root.is_dir()
        if named and not root.name.endswith((".parquet", ".orc")):
            files.append(root)
            continue
        folder = root if root.is_dir() else root.parent
        if folder.uri not in tables:
            tables[folder.uri] = _committed(folder)
        committed = None if named else tables[folder.uri]
        files += [file for file in _files_under(root) if committed is None or file.uri in committed]
    if not (files := [file for file in files if file.size()]):
        raise InputError(f"{place} is empty.")
    return files


def _committed(folder: StoragePath) -> set[str] | None:
    """The files that count, if the folder lies in a table."""
    root, kind = enclosing_table(folder) or (folder, None)
    if kind == "delta":
        raise _raw_delta(root)
    return {file.uri for file in committed_files(root)} if kind else None


def _raw_delta(root: StoragePath) -> InputError:
    return InputError(
        f"{root} is a Delta table, whose files hold old rows too. Give just its folder."
    )


def _hidden(place: StoragePath) -> bool:
    name = place.name
    return name[:1] == "." or (name[:1] == "_" and "=" not in name) or name.endswith("._COPYING_")


def _files_under(place: StoragePath) -> list[StoragePath]:
    if not place.is_dir():
        return [place]
    children = place.children()
    kind = table_kind(place, {child.name for child in children})
    if kind == "delta":
        raise _raw_delta(place)
    if kind:
        return committed_files(place)
    return [file for child in children if not _hidden(child) for file in _files_under(child)]
