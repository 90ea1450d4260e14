"""Splitting lines into fields, and reading numbers. Used wherever speed is not at stake."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

# The separator " " stands for any run of spaces and tabs.
SPACE = " "
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MOST_LINES_IN_FIELD = 100


class BadLine(ValueError):
    """What is wrong with a line. The caller adds where it is."""


class _OpenQuote(BadLine):
    pass


@functools.cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    if separator == SPACE:
        return re.compile(r'(?:"((?:[^"]|"")*)"|(?!")([^ \t]*))([ \t]+|\Z)')
    mark, pad = re.escape(separator), " " if separator == "\t" else "[ \t]"
    return re.compile(rf'{pad}*+(?:"((?:[^"]|"")*)"{pad}*|(?!")([^{mark}]*))({mark}|\Z)')


def split_fields(record: str, separator: str) -> list[str]:
    """The fields, without trailing empty ones. Padding goes, unless it is inside quotes."""
    record = record.strip(" \t\r\n") if separator == SPACE else record.rstrip("\r\n")
    if '"' not in record:
        parts = re.split(r"[ \t]+", record) if separator == SPACE else record.split(separator)
        fields = [part.strip() for part in parts]
    else:
        fields, position = [], 0
        while position < len(record):
            match = _field_pattern(separator).match(record, position)
            if match is None:
                if re.fullmatch(r'\s*"([^"]|"")*', record[position:]):
                    raise _OpenQuote("a quote is never closed")
                raise BadLine("there is text after a closing quote")
            fields.append(match[2].strip() if match[1] is None else match[1].replace('""', '"'))
            position = match.end()
    while fields and not fields[-1]:
        fields.pop()
    return fields


def records(lines: Sequence[str], separator: str | None) -> Iterator[tuple[int, str]]:
    """Each record with the index of its first line. A quoted field may hold line ends."""
    at = 0
    while at < len(lines):
        end = at + 1
        if separator and '"' in lines[at] and not lines[at].startswith(("#", "%")):
            ends = range(at + 1, min(at + _MOST_LINES_IN_FIELD, len(lines)) + 1)
            end = next((e for e in ends if _closed("".join(lines[at:e]), separator)), end)
        yield at, "".join(lines[at:end])
        at = end


def _closed(record: str, separator: str) -> bool:
    try:
        split_fields(record, separator)
    except BadLine as error:
        return not isinstance(error, _OpenQuote)
    return True


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.replace(",", ".")) is not None


def parse_weight(value: Any, decimal: str = ".") -> float:
    if value is None or value == "":
        raise BadLine("the weight is missing")
    text = str(value).strip()
    if ("," if decimal == "." else ".") in text and is_number(text):
        raise BadLine(f"the weight {text} has another decimal mark than expected (see --decimal)")
    if not is_number(text) or not math.isfinite(weight := float(text.replace(",", "."))):
        raise BadLine(f"the weight {text[:40]!r} is not a finite number")
    if weight < 0:
        raise BadLine(f"the weight {text} is negative")
    return weight


def unguard(name: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if re.match(r"'+[=+\-@\t\r\n]", name) else name
