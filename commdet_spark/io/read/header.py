"""Telling a header, and any title above it, from the first rows of data."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.names import are_twins, declared_ends, is_id, plain_name
from commdet_spark.io.read.numbers import is_number

Row = Sequence[str]

_TITLE_ROWS = 10
# Enough rows to judge by, and the share of them with a recurring node that makes one without odd.
_ENOUGH_ROWS, _MOSTLY = 10, 0.9
_COLUMN_WORD = re.compile(
    r"((source|target|src|dst|dest|destination|from|to|start|end|origin|head|tail|parent|child"
    r"|sender|receiver|recipient|follower|followee|citing|cited|node|vertex|id|name|user|person"
    r"|friend|author|coauthor|actor|character|gene|protein|item|member|community|label|cluster"
    r"|group|class)s?)+[12ab]?"
)


class Header(NamedTuple):
    names: tuple[str, ...]  # empty where there is no header
    rows: int  # before the data
    doubt: str | None = None


def names_columns(row: Row, wanted: Sequence[str] = ()) -> bool:
    """Whether the row holds the usual names of two ends or of weights, or a name in `wanted`."""
    plain = {plain_name(cell) for cell in row}
    asked = {plain_name(name) for name in wanted if not name.isdecimal()}
    return any(declared_ends(row)) or bool(plain & asked) or ("weight" in plain and len(row) > 2)


def find_header(
    rows: Sequence[Row],
    given: str | None,
    wanted: Sequence[str] = (),
    known: Row = (),
    full_width: int = 0,
) -> Header:
    """`given` is the user's "yes" or "no". `known` is the header of an earlier part file.

    `full_width` is the usual number of fields, with the empty ones at a row's end that `rows` lack.
    """
    if not rows or given == "no":
        return Header((), 0)
    width = Counter(len(row) for row in rows[::-1]).most_common(1)[0][0]
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        body = rows[at + 1 :]
        if width < len(row) <= full_width:  # its last columns are mostly empty
            width = len(row)
            body = [[*other, *[""] * (width - len(other))] for other in body]
        if tuple(row) == tuple(known) or _is_header(row, body, width, wanted):
            # A title can have the look of a header, but then the real one follows it.
            if body and names_columns(body[0], wanted) and not names_columns(row, wanted):
                continue
            return Header(tuple(row), at + 1)
        if given is None and len(row) == width and _stands_out(row, body):
            if any(map(is_id, row)):
                return Header(tuple(row), at + 1)
            doubt = f"The first row ({', '.join(row[:4])}) was read as a header. If it is data, "
            return Header(tuple(row), at + 1, doubt + "give --header no.")
        if len(row) == width or is_number(row[0]):  # it cannot be a title
            return Header(tuple(row), at + 1) if given == "yes" else _no_header(rows, at, wanted)
    return _no_header(rows, 0, wanted)


def _numeric_columns(body: Sequence[Row], width: int) -> list[bool]:
    body = [row for row in body[:200] if len(row) == width]
    return [
        bool(body) and sum(is_number(row[i]) for row in body) >= _MOSTLY * len(body)
        for i in range(width)
    ]


def _is_header(row: Row, body: Sequence[Row], width: int, wanted: Sequence[str]) -> bool:
    if len(row) < 2:
        return False
    if len(row) != width:
        return names_columns(row, wanted)
    if width > 2 and not row[0]:
        return all(other[0] for other in body)
    if names_columns(row, wanted) and (width > 2 or set(row) & set(wanted)):
        return not any(map(is_number, row))
    if any(map(is_number, row)):
        # pandas numbers the columns that have no names.
        numbered = list(row) == [str(at) for at in range(width)] and len(body) > 1
        return numbered and not any(is_number(cell) for other in body for cell in other[:2])
    ids = {cell for other in body if other != row for cell in other[:2]}
    numeric = _numeric_columns(body, width)
    if any(numeric[2:]):
        return True
    if ids & set(row[:2]):
        return False
    if all(numeric[:2]):
        return True
    # Among user3 and user4, or among single letters, user1 and u are nodes too.
    shapes = {_shape(cell) for cell in ids}
    wordy = names_columns(row) or all(_COLUMN_WORD.fullmatch(plain_name(c)) for c in row[:2])
    wordy = wordy or any(are_twins(*pair, False) for pair in itertools.combinations(row[:20], 2))
    return wordy and not any(_shape(cell) in shapes for cell in row[:2])


def _stands_out(row: Row, body: Sequence[Row]) -> bool:
    """Words that never recur, one of them above a column of numbers, dates or codes like T17."""
    body = [other for other in body[:200] if len(other) == len(row)]
    if (
        len(body) < 3
        or any(map(is_number, row))
        or {cell for other in body for cell in other} & set(row)
    ):
        return False
    shapes = [{_shape(other[at]) for other in body} for at in range(len(row))]
    if any(_shape(cell) in own for cell, own in zip(row, shapes, strict=True)):
        return False
    return any(
        len(own) == 1 and "0" in min(own) and not re.search(r"\d", cell)
        for cell, own in zip(row, shapes, strict=True)
    )


def _shape(name: str) -> str:
    return "letter" if len(name) == 1 and name.isalpha() else re.sub(r"\d+", "0", name)


def _no_header(rows: Sequence[Row], at: int, wanted: Sequence[str]) -> Header:
    ids = Counter(cell for row in rows for cell in row[:2])
    for row in rows[at + 1 : _TITLE_ROWS]:
        if names_columns(row, wanted) and all(ids[cell] == 1 and len(cell) > 1 for cell in row[:2]):
            if any(_shape(cell) != cell for cell in row[:2]):
                continue
            if any(_numeric_columns(rows[rows.index(row) + 1 :], len(row))):
                return Header(tuple(row), rows.index(row) + 1)
            raise InputError(
                f"the row {', '.join(row)} looks like a header, but other rows come before it. "
                "Give --skip-lines to pass over them, or --header no."
            )
    # Among numbers, words on top are a title. Among names, they may be a damaged edge.
    title = at if all(map(is_number, rows[at][:2])) else 0
    first, body = rows[at], rows[at + 1 :]
    recurring = sum(any(ids[cell] > 1 for cell in row[:2]) for row in body)
    odd = all(ids[cell] == 1 and not is_number(cell) for cell in first[:2])
    if odd and len(body) >= _ENOUGH_ROWS and recurring >= _MOSTLY * len(body):
        doubt = f"The first row ({', '.join(first[:2])}) was read as data. If it is a header, "
        return Header((), title, doubt + "give --header yes.")
    return Header((), title)
