"""Config files: TOML with options at the top, a table for each job, and `[conf]` for Spark."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from commdet_spark.cli.job import Job
from commdet_spark.errors import InputError
from commdet_spark.options import Spec, refuse_unknown


def read_config(path: str, job: Job, jobs: Sequence[Job]) -> dict[str, Any]:
    """The file's values for `job`. Its own table wins over the top level."""
    try:
        document = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the config file {path}: {error}.") from None
    settings = [f"{key}={value}" for key, value in _settings(document.pop("conf", {}), "")]
    specs = {n: s for groups in job.groups().values() for g in groups for n, s in g.specs().items()}
    tables = {other.name.split()[0] for other in jobs}
    own: Any = document
    for word in job.name.split():
        own = own.get(word, {})
    top = {key: value for key, value in document.items() if key not in tables}
    values = {key.replace("-", "_"): value for key, value in {**top, **own}.items()}
    refuse_unknown(values, {*specs, *tables}, path)
    _check(values, specs, path)
    return {**values, "conf": settings}


def _check(values: Mapping[str, Any], specs: Mapping[str, Spec], path: str) -> None:
    for name, value in values.items():
        for item in value if specs[name].many and isinstance(value, list) else [value]:
            specs[name].checked(f"{path}: {name}", item)


def _settings(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    """TOML takes the dots of an unquoted `spark.a.b` for nested tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)
