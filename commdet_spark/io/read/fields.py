"""Splitting delimited lines into fields in Python, for first lines and those that Arrow refuses."""

from __future__ import annotations

import enum
import functools
import re
from collections.abc import Iterator, Sequence

from commdet_spark.core.errors import ONLY_CPM

# The separator " " stands for any run of spaces and tabs.
SPACE = " "
# What stands before a quote inside quotes: another one, as in RFC 4180, or Spark's backslash.
QUOTE, BACKSLASH = '"', "\\"
_INSIDE = {QUOTE: r'(?:[^"]++|"")*+', BACKSLASH: r'(?:[^"\\]++|\\(?s:.))*+'}
# A name that a spreadsheet would run as a formula, behind the apostrophe that our CSV files add.
GUARDED = r"^'('*[=+\-@\t\r\n])"
MOST_LINES_IN_FIELD = 100
_GAP = re.compile(r"[ \t]+")


class Hint(enum.Enum):
    """What a later line can show about the whole file, and its first lines did not."""

    BACKSLASHES = enum.auto()
    HASHTAGS = enum.auto()  # names begin with #
    MARKS = enum.auto()  # the decimal mark is in doubt
    WEIGHTS = enum.auto()  # attributes hold weights


class BadLine(ValueError):
    """What is wrong with a line. The caller adds where it is, and a `remedy` if there is none."""

    def __init__(self, reason: str, hint: Hint | None = None, remedy: str = "") -> None:
        super().__init__(reason)
        self.hint, self.remedy = hint, remedy


class NegativeWeight(BadLine):
    def __init__(self, weight: float) -> None:
        super().__init__(f"the weight {weight:.15g} is negative", remedy=ONLY_CPM)


class _OpenQuote(BadLine):
    pass


@functools.cache
def _field_pattern(separator: str, escape: str) -> re.Pattern[str]:
    quoted = f'"({_INSIDE[escape]})"'
    if separator == SPACE:
        return re.compile(rf'(?:{quoted}|(?!")([^ \t]*))([ \t]+|\Z)')
    mark, pad = re.escape(separator), " " if separator == "\t" else "[ \t]"
    return re.compile(rf'{pad}*+(?:{quoted}{pad}*|(?!")([^{mark}]*))({mark}|\Z)')


def split_fields(record: str, separator: str, escape: str = QUOTE) -> list[str]:
    """The fields, without trailing empty ones. Padding goes, unless it is inside quotes."""
    record = record.strip(" \t\r\n") if separator == SPACE else record.rstrip("\r\n")
    if '"' not in record:
        parts = _GAP.split(record) if separator == SPACE else record.split(separator)
        fields = [part.strip() for part in parts]
    else:
        fields, position = [], 0
        while position < len(record):
            match = _field_pattern(separator, escape).match(record, position)
            if match is None:
                if re.fullmatch(rf'\s*"{_INSIDE[escape]}', record[position:]):
                    raise _OpenQuote("a quote is never closed")
                raise BadLine("there is text after a closing quote")
            fields.append(match[2].strip() if match[1] is None else _unescaped(match[1], escape))
            position = match.end()
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _unescaped(text: str, escape: str) -> str:
    return text.replace('""', '"') if escape == QUOTE else re.sub(r'\\(["\\])', r"\1", text)


def needs_backslashes(line: str, separator: str) -> bool:
    """Whether the line is well quoted as Spark writes it, and not as RFC 4180 has it."""
    if '\\"' not in line:
        return False
    return _fault(line, separator, QUOTE) is not None and _fault(line, separator, BACKSLASH) is None


def records(lines: Sequence[str], separator: str, escape: str = QUOTE) -> Iterator[tuple[int, str]]:
    """Each record with the index of its first line. A quoted field may hold line ends."""
    at = 0
    while at < len(lines):
        end = at + 1
        if '"' in lines[at] and not lines[at].startswith(("#", "%")):
            last = min(at + MOST_LINES_IN_FIELD, len(lines))
            ends = (e for e in range(at + 1, last + 1) if '"' in lines[e - 1])
            end = next(
                (e for e in ends if not is_open("".join(lines[at:e]), separator, escape)), end
            )
        yield at, "".join(lines[at:end])
        at = end


def is_open(record: str, separator: str, escape: str) -> bool:
    """Whether it ends inside quotes."""
    return '"' in record and isinstance(_fault(record, separator, escape), _OpenQuote)


def _fault(record: str, separator: str, escape: str) -> BadLine | None:
    try:
        split_fields(record, separator, escape)
    except BadLine as error:
        return error
    return None


def unguard(name: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if re.match(GUARDED, name) else name
