"""How a delimited text file is written, judged from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from commdet_spark.errors import InputError
from commdet_spark.io.fields import SPACE, BadLine, records, split_fields
from commdet_spark.io.header import find_header, names_columns
from commdet_spark.io.options import SEPARATORS, ReadOptions

# NetworkX writes each edge's attributes as a Python dict.
ATTRIBUTES = re.compile(r"[ \t,;]+(\{('.*)?\})\s*$")
CELL_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE|SPILL)!)")
_CANDIDATES = ("\t", ";", ",", "|", SPACE)
_SAMPLE_LINES = 2000
# Any other mark in such a line is a decimal comma or the like.
_PLAINLY_SPACED = re.compile(r"\s*(-?\d+[ \t]+-?\d+(\s.*)?|[^\s,;|]+ +[^\s,;|]+( +\d+,\d+)+)\s*")


class Dialect(NamedTuple):
    separator: str
    comments: tuple[str, ...]  # what comment lines begin with
    skip: int  # lines before the first row of data
    names: tuple[str, ...]  # of the columns; empty strings where there is no header
    sample: list[list[str]]  # the first rows of data
    doubt: str | None = None

    def is_comment(self, record: str) -> bool:
        return _is_comment(record, self.comments)

    def fields(self, record: str) -> list[str]:
        return _fields(record, self.separator, self.comments)

    def describe(self) -> dict[str, object]:
        words = {mark: word for word, mark in SEPARATORS.items()}
        return {"separator": words.get(self.separator, self.separator), "header": any(self.names)}


def detect_dialect(
    lines: Sequence[str],
    options: ReadOptions,
    wanted: Sequence[str] = (),
    like: Dialect | None = None,
) -> Dialect:
    """`wanted` are column names that the user gave. `like` is the dialect of an earlier part."""
    start = options.skip_lines or 0
    lines, separator = lines[: start + _SAMPLE_LINES], options.separator
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', "".join(lines[start : start + 1]), re.I):
        separator, start = separator or declared[1], start + 1
    lines = [ATTRIBUTES.sub("\n", line) for line in lines[start:]]
    comments = _comment_marks(lines, options.comment)
    content = [line for line in lines if line.strip() and not _is_comment(line, comments)]
    separator = separator or _best_separator(content, like.separator if like else None)

    rows: list[tuple[int, int, list[str]]] = []
    remarks: list[str] = []
    for at, record in records(lines, separator):
        if _is_comment(record, comments):
            remarks += [] if rows else [record.strip().lstrip("".join(comments))]
        elif fields := _lenient(record, separator, comments):
            rows.append((at, at + max(len(re.findall(r"\r\n|\r|\n", record)), 1), fields))

    known = like.names if like and any(like.names) else ()
    header = find_header([fields for _, _, fields in rows], options.header, wanted, known)
    names, sample = header.names, [fields for _, _, fields in rows[header.rows :]]
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else len(names)
    if not names and options.header != "no":
        hidden = (_lenient(remark, separator, ()) for remark in reversed(remarks))
        fitting = (row for row in hidden if len(row) == width and names_columns(row, wanted))
        names = tuple(next(fitting, known))
    if names and len(names) == width - 1 and header.rows:
        names = _with_index(names, sample)
    skip = rows[header.rows][0] if sample else len(lines)
    return Dialect(separator, comments, start + skip, names or ("",) * width, sample, header.doubt)


def _is_comment(record: str, comments: tuple[str, ...]) -> bool:
    record = record.lstrip(" \ufeff")
    return record.startswith(comments) and not CELL_ERROR.match(record)


def _with_index(names: tuple[str, ...], sample: list[list[str]]) -> tuple[str, ...]:
    """R leaves its column of row numbers out of the header."""
    counted = all(row[0] == str(number) for number, row in enumerate(sample, 1))
    return ("", *names) if counted else names


def _comment_marks(lines: Sequence[str], given: str | None) -> tuple[str, ...]:
    """`#` and `%`, unless names begin with one, as hashtags do. Then it needs a space after it."""
    if given is not None:
        return tuple(given)
    marks: list[str] = []
    for mark in "#%":
        second_name = re.compile(rf"(?!\s*{mark}\s)\s*[^\s,;]+(\s*[,;\t]\s*| +)\"?{mark}\w")
        named = any(second_name.match(line) for line in lines)
        marks += [f"{mark} ", f"{mark}\n", f"{mark}\r"] if named else [mark]
    return tuple(marks)


def _fields(record: str, separator: str, comments: tuple[str, ...]) -> list[str]:
    if "#" in comments and '"' not in record and separator in (SPACE, "\t"):
        record = re.sub(r"[ \t]#(\s.*)?$", "", record.rstrip("\r\n"))
    return split_fields(record.removeprefix("\ufeff"), separator)


def _lenient(record: str, separator: str, comments: tuple[str, ...]) -> list[str]:
    """A bad line is for the parser to report; here it counts as one field."""
    try:
        return _fields(record, separator, comments)
    except BadLine:
        return [record.strip()]


def _best_separator(lines: Sequence[str], earlier: str | None) -> str:
    """The mark that splits the most lines; among equals, the one least likely to be in a name."""
    lines = lines[:200]
    shares = {}
    for mark in _CANDIDATES:
        widths = [len(_lenient(record, mark, ("#",))) for _, record in records(lines, mark)]
        shares[mark] = sum(width > 1 for width in widths) / max(len(widths), 1)
    body = lines[len(lines) // 2 :]
    if shares["\t"] < 1 and body and all(_PLAINLY_SPACED.fullmatch(line) for line in body):
        return SPACE
    if earlier and shares.get(earlier, 1) >= 0.5:
        return earlier
    best = max(_CANDIDATES[:-1], key=lambda mark: shares[mark])
    return best if shares[best] >= 0.5 or shares[best] > shares[SPACE] else SPACE


def decimal_mark(values: Sequence[str], separator: str, given: str | None) -> str:
    if given:
        return "," if given == "comma" else "."
    with_comma = [value for value in values if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", value)]
    grouped = r"[1-9]\d{0,2}[.,]\d{3}"
    with_point = [value for value in values if "." in value]
    # Semicolons come from places where the comma is decimal and the point groups thousands.
    doubtful = with_point if separator == ";" else with_comma
    if doubtful and all(re.fullmatch(grouped, value) for value in doubtful):
        raise InputError(
            f"the weight {doubtful[0]} could be in thousands or have decimals. Save the numbers "
            "without grouping, or give --decimal point or --decimal comma."
        )
    return "," if len(with_comma) > len(with_point) else "."
