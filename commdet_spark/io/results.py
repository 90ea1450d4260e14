"""Recognising and reading earlier results."""

from __future__ import annotations

import json
import re
from typing import Any

from commdet_spark.core.errors import InputError
from commdet_spark.storage.paths import StoragePath

FORMAT_VERSION = 1
SUMMARY = "summary.json"
# On an object store, this stands in a folder from before its first file until after its summary.
UNFINISHED = "_UNFINISHED"
_DEEPEST_PART = 3  # OUT/leiden/memberships/part-0


def write_summary(folder: StoragePath, summary: dict[str, Any]) -> None:
    (folder / SUMMARY).write(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")


def is_result(folder: StoragePath) -> bool:
    """Whether the folder holds a summary of ours, of any format version."""
    try:
        present = folder.is_dir() and (folder / SUMMARY).exists()
        summary = json.loads((folder / SUMMARY).read()) if present else None
    except (OSError, ValueError):
        return False
    return isinstance(summary, dict) and {"format_version", "job", "result"} <= summary.keys()


def is_unfinished(folder: StoragePath) -> bool:
    """Such a result counts as absent."""
    try:
        return folder.is_dir() and (folder / UNFINISHED).exists() and not is_result(folder)
    except (OSError, InputError):  # the user may have no right to look above the input
        return False


def require_finished(place: StoragePath) -> None:
    """For a result, or anything inside one."""
    for _ in range(_DEEPEST_PART + 1):
        if is_unfinished(place):
            raise InputError(
                f"{place} has no {SUMMARY}: its run has not finished, or was stopped. "
                "Wait for it, or run it again."
            )
        place = place.parent


def in_result(file: StoragePath) -> bool:
    """Whether the file is a part of a result's table."""
    return file.name.startswith("part-") and is_result(file.parent.parent)


def latest_before(out: StoragePath) -> StoragePath | None:
    """Of the results beside `out` whose names differ from its own only in digits, the last before.

    A rerun therefore starts from the same one, whatever has been written since.
    """
    shape = re.sub(r"[0-9]", "0", out.name)
    beside = out.parent.children() if out.parent.is_dir() else []
    alike = (p for p in reversed(beside) if re.sub(r"[0-9]", "0", p.name) == shape)
    return next((place for place in alike if place.name < out.name and is_result(place)), None)


def read_summary(folder: StoragePath) -> dict[str, Any]:
    if not is_result(folder):
        require_finished(folder)  # which tells the likelier cause
        raise InputError(f"{folder} is not a result of commdet: it has no readable {SUMMARY}.")
    summary: dict[str, Any] = json.loads((folder / SUMMARY).read())
    if summary["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has format version {summary['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}. Upgrade commdet-spark."
        )
    return summary
