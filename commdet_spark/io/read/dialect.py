"""Detecting a delimited file's separator, quoting, comments and header from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from commdet_spark.io.options import SEPARATORS, ReadOptions
from commdet_spark.io.read.fields import (
    BACKSLASH,
    QUOTE,
    SPACE,
    BadLine,
    Hint,
    needs_backslashes,
    records,
    split_fields,
)
from commdet_spark.io.read.header import find_header, names_columns

# NetworkX writes each edge's attributes as a Python dict.
ATTRIBUTES = re.compile(r"(?<![ \t,;])[ \t,;]++(\{('.*)?\})\s*$")
CELL_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE|SPILL)!)")
_CANDIDATES = ("\t", ";", ",", "|", SPACE)
_SAMPLE_LINES, _SAMPLE_WIDTH = 2000, 1 << 16
# Any other mark in such a line is a decimal comma or the like.
_PLAINLY_SPACED = re.compile(r"\s*(-?\d+[ \t]+-?\d+(\s.*)?|[^\s,;|]+ +[^\s,;|]+( +\d+,\d+)+)\s*")


class Dialect(NamedTuple):
    separator: str
    comments: tuple[str, ...]  # what comment lines begin with
    skip: int  # lines before the first row of data
    names: tuple[str, ...]  # of the columns; empty strings where there is no header
    sample: list[list[str]]  # the first rows of data
    doubt: str | None = None
    escape: str = QUOTE

    def is_comment(self, record: str) -> bool:
        return _is_comment(record, self.comments)

    def records(self, lines: Sequence[str]) -> Iterator[tuple[int, str]]:
        return records(lines, self.separator, self.escape)

    def fields(self, record: str) -> list[str]:
        remarked = "#" in record and "#" in self.comments and '"' not in record
        if remarked and self.separator in (SPACE, "\t"):
            record = re.sub(r"[ \t]#(\s.*)?$", "", record.rstrip("\r\n"))
        return split_fields(record.removeprefix("\ufeff"), self.separator, self.escape)

    def describe(self) -> dict[str, object]:
        words = {mark: word for word, mark in SEPARATORS.items()}
        found = {"separator": words.get(self.separator, self.separator), "header": any(self.names)}
        return found | ({"escape": "backslash"} if self.escape == BACKSLASH else {})


def detect_dialect(
    lines: Sequence[str],
    options: ReadOptions,
    wanted: Sequence[str] = (),
    like: Dialect | None = None,
    hints: Collection[Hint] = (),
) -> Dialect:
    """`wanted` are column names that the user gave. `like` is the dialect of an earlier part."""
    start = options.skip_lines or 0
    lines, separator = lines[: start + _SAMPLE_LINES], options.separator
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', "".join(lines[start : start + 1]), re.I):
        separator, start = separator or declared[1], start + 1
    given, lines = options.header, lines[start:]
    # A line with attributes is an edge, whatever its ends are called.
    given = given or ("no" if lines and ATTRIBUTES.search(lines[0]) else None)
    lines = [ATTRIBUTES.sub("\n", line) if "}" in line else line for line in lines]
    comments = _comment_marks(lines, options.comment, Hint.HASHTAGS in hints)
    content = [line for line in lines if line.strip() and not _is_comment(line, comments)]
    escape = _escape(content, separator, options.escape, Hint.BACKSLASHES in hints)
    separator = separator or _best_separator(content, like.separator if like else None, escape)
    plain = Dialect(separator, comments, 0, (), [], escape=escape)

    rows: list[tuple[int, list[str]]] = []
    remarks: list[str] = []
    widths: Counter[int] = Counter()
    for at, record in plain.records(lines):
        if plain.is_comment(record):
            remarks += [] if rows else [record.strip().lstrip("".join(comments))]
        elif fields := _lenient(plain, record):
            rows.append((at, fields))
            widths[len(fields) + _trailing_empties(record, separator)] += 1

    known = like.names if like and any(like.names) else ()
    full_width = max(widths, key=widths.__getitem__, default=0)
    header = find_header([fields for _, fields in rows], given, wanted, known, full_width)
    names, sample = header.names, [fields for _, fields in rows[header.rows :]]
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else len(names)
    # A column that the user asks for exists, even if few rows reach it.
    widest = max(map(len, sample), default=0)
    asked = [int(name) for name in wanted if name.isdecimal() and int(name) <= widest]
    fits = (width, full_width, widest) if wanted else (width, full_width)
    if not names and options.header != "no":
        hidden = (_lenient(plain._replace(comments=()), remark) for remark in reversed(remarks))
        fitting = (r for r in hidden if len(r) in fits and names_columns(r, wanted))
        names = tuple(next(fitting, known))
    if names and len(names) == width - 1 and header.rows:
        names = _with_index(names, sample)
    skip = start + (rows[header.rows][0] if sample else len(lines))
    names = names or ("",) * max(width, full_width, *asked)
    return plain._replace(skip=skip, names=names, sample=sample, doubt=header.doubt)


def _trailing_empties(record: str, separator: str) -> int:
    record = record.rstrip("\r\n")
    return 0 if separator == SPACE else len(record) - len(record.rstrip(separator))


def _escape(lines: Sequence[str], separator: str | None, given: str | None, seen: bool) -> str:
    if given:
        return BACKSLASH if given == "backslash" else QUOTE
    marks = [separator] if separator else _CANDIDATES
    for line in (line for line in lines if '\\"' in line):
        mark = max(marks, key=lambda mark: (mark != SPACE and mark in line, line.count(mark)))
        seen = seen or needs_backslashes(line, mark)
    return BACKSLASH if seen else QUOTE


def _is_comment(record: str, comments: tuple[str, ...]) -> bool:
    record = record.lstrip(" \ufeff")
    return record.startswith(comments) and not CELL_ERROR.match(record)


def _with_index(names: tuple[str, ...], sample: list[list[str]]) -> tuple[str, ...]:
    """R and pandas' `to_string` leave the column of row numbers out of the header."""
    firsts = [row[0] for row in sample]
    counted = any({*firsts} == {*map(str, range(first, len(firsts) + first))} for first in (0, 1))
    # Rows that were sorted or filtered keep their numbers.
    counted |= len(set(firsts)) == len(firsts) > 9 and all(map(str.isdecimal, firsts))
    return ("", *names) if counted else names


def _comment_marks(lines: Sequence[str], given: str | None, hashtags: bool) -> tuple[str, ...]:
    """`#` and `%`, unless names begin with one, as hashtags do. Then it needs a space after it."""
    if given is not None:
        return tuple(given)
    marks: list[str] = []
    for mark in "#%":
        second_name = re.compile(rf"(?!\s*{mark}\s)\s*[^\s,;]+(\s*[,;\t]\s*| +)\"?{mark}\w")
        named = any(mark in line and second_name.match(line) for line in lines)
        named = named or (hashtags and mark == "#")
        marks += [f"{mark} ", f"{mark}\n", f"{mark}\r"] if named else [mark]
    return tuple(marks)


def _lenient(dialect: Dialect, record: str) -> list[str]:
    """A bad line is for the parser to report; here it counts as one field."""
    try:
        return dialect.fields(record)
    except BadLine:
        return [record.strip()]


def _best_separator(lines: Sequence[str], earlier: str | None, escape: str) -> str:
    """The mark that splits the most lines; among equals, the one least likely to be in a name."""
    lines = [line if '"' in line else line[:_SAMPLE_WIDTH] for line in lines[:200]]
    shares = {}
    for mark in _CANDIDATES:
        dialect = Dialect(mark, ("#",), 0, (), [], escape=escape)
        widths = [len(_lenient(dialect, record)) for _, record in dialect.records(lines)]
        shares[mark] = sum(width > 1 for width in widths) / max(len(widths), 1)
    body = lines[len(lines) // 2 :]
    if shares["\t"] < 1 and body and all(_PLAINLY_SPACED.fullmatch(line) for line in body):
        return SPACE
    if earlier and shares.get(earlier, 1) >= 0.5:
        return earlier
    best = max(_CANDIDATES[:-1], key=lambda mark: shares[mark])
    return best if shares[best] >= 0.5 or shares[best] > shares[SPACE] else SPACE
