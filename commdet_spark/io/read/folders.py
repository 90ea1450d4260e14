"""Recognising folders of Delta, Iceberg, Hudi and Spark's streaming sinks.

Their log says which files hold the rows. Reading all that the folder lists would add old rows.
"""

from __future__ import annotations

import json
import re
from urllib.parse import unquote

from commdet_spark.core.errors import InputError
from commdet_spark.storage.paths import StoragePath

DELTA_LOG, SINK_LOG = "_delta_log", "_spark_metadata"
_MARKERS = (".hoodie", DELTA_LOG, SINK_LOG, "metadata")
_PARTITION = re.compile(r"([^=]+)=(.*)")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_ADVICE = (
    "Its files hold old and deleted rows too. Give Spark its connector and catalog with --conf, "
    "and the table's name with --format table; or export the table to Parquet."
)


def table_kind(folder: StoragePath, names: set[str]) -> str | None:
    """`names` are those of the folder's entries. Raises for the kinds that we cannot read."""
    if ".hoodie" in names:
        raise InputError(f"{folder} is a Hudi table. {_ADVICE}")
    if DELTA_LOG in names:
        return "delta"
    if "metadata" in names and (folder / "metadata").is_dir():
        entries = (entry.name for entry in (folder / "metadata").children())
        if any(re.search(r"metadata\.json(\.gz)?$|^version-hint", name) for name in entries):
            raise InputError(f"{folder} is an Iceberg table. {_ADVICE}")
    return "sink" if SINK_LOG in names else None


def enclosing_table(folder: StoragePath) -> tuple[StoragePath, str] | None:
    """The table of which this folder is the root, the data folder or a partition."""
    while not (kind := table_kind(folder, {name for name in _MARKERS if _has(folder, name)})):
        # Delta may scatter its files over folders with random names of two characters.
        inner = _PARTITION.fullmatch(folder.name) or folder.name == "data" or len(folder.name) == 2
        if not inner or folder.parent.uri == folder.uri:
            return None
        folder = folder.parent
    return folder, kind


def _has(folder: StoragePath, name: str) -> bool:
    try:
        return (folder / name).exists()
    except Exception:  # the user may have no right to look above the input; Hadoop's errors vary
        return False


def partition_values(uri: str) -> dict[str, str | None]:
    """What the folders named KEY=VALUE right above the file say, outermost first."""
    values: dict[str, str | None] = {}
    for name in reversed(uri.split("/")[:-1]):
        if not (found := _PARTITION.fullmatch(name)):
            break
        values = {
            unquote(found[1]): None if found[2] == _NULL_PARTITION else unquote(found[2])
        } | values
    return values


def committed_files(sink: StoragePath) -> list[StoragePath]:
    """The files in a streaming sink's log. A compacted batch repeats all before it."""
    logs = (re.fullmatch(r"(\d+)(\.compact)?", log.name) for log in (sink / SINK_LOG).children())
    batches = {int(log[1]): log[0] for log in sorted(filter(None, logs), key=lambda log: log[0])}
    first = max((n for n, name in batches.items() if name.endswith("compact")), default=0)
    paths: dict[str, None] = {}
    for number in range(first, max(batches, default=-1) + 1):
        try:
            version, *lines = (sink / SINK_LOG / batches[number]).read().decode().splitlines()
            if version != "v1":
                raise ValueError(version)
            for entry in map(json.loads, lines):
                paths[_within_sink(entry["path"])] = None
                if entry.get("action") == "delete":
                    del paths[_within_sink(entry["path"])]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"Batch {number} of {sink / SINK_LOG} is missing or damaged, so the sink's "
                "committed files are not known."
            ) from None
    files = [_below(sink, path) for path in sorted(paths)]
    if lost := next((file for file in files if not file.exists()), None):
        raise InputError(f"{lost} is in the log of the streaming sink, but does not exist.")
    return files


def _within_sink(uri: str) -> str:
    """The log has whole paths, and the folder may have moved since."""
    *folders, name = unquote(uri).split("/")
    while folders and _PARTITION.fullmatch(folders[-1]):
        name = f"{folders.pop()}/{name}"
    return name


def _below(sink: StoragePath, path: str) -> StoragePath:
    # The sink's own folder may be named like a partition.
    while "/" in path and not (sink / path).exists():
        path = path.partition("/")[2]
    return sink / path
