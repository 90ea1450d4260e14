"""Config files: TOML with options at the top, a table for each job, and `[conf]` for Spark."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from commdet_spark.cli.command import Command
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import refuse_unknown
from commdet_spark.io.read.text import read_text
from commdet_spark.storage.paths import LocalPath

_LIMIT = 1 << 20


def read_config(path: str, command: Command, commands: Sequence[Command]) -> dict[str, Any]:
    """The file's values for `command`. Its own table wins over the top level.

    One file can serve several jobs, so a top-level option needs only some job that takes it.
    """
    if not LocalPath(path).exists():
        raise InputError(f"The config file {path} does not exist.")
    text = read_text(LocalPath(path), _LIMIT, "a config file")
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    conf = document.pop("conf", {})
    if not isinstance(conf, dict):
        raise InputError(f"{path}: conf must be a table, written [conf].")

    sections: dict[str, dict[str, Any]] = {}
    for (*table, key), value in _leaves(document):
        sections.setdefault(" ".join(table), {})[key.replace("-", "_")] = value
    by_name = {other.name: other.specs() for other in commands}
    by_name[""] = {name: spec for specs in by_name.values() for name, spec in specs.items()}
    refuse_unknown(sections, by_name, path, "table")
    for name, section in sections.items():
        known = by_name[name].keys() - {"config"}
        refuse_unknown(section, known, f"{path} [{name}]" if name else path)

    specs = command.specs()
    values = sections.get("", {}) | sections.get(command.name, {})
    values = {name: value for name, value in values.items() if name in specs}
    for name, value in values.items():
        for item in value if specs[name].many and isinstance(value, list) else [value]:
            specs[name].checked(f"{path}: {name}", item)
    return {**values, "conf": [f"{'.'.join(keys)}={_spark_text(v)}" for keys, v in _leaves(conf)]}


def _leaves(table: Mapping[str, Any], *above: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, *above, key)
        else:
            yield (*above, key), value


def _spark_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
