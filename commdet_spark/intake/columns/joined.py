"""Ends that are made of several columns, as in `--src table,id`.

Such an end is a further column after the table's own. Its ids are the parts with colons between
them. In all parts but the last, a backslash guards colons and itself, so that no two ids merge.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.names import find_column

# For each further column, the positions of its parts.
Joins: TypeAlias = dict[int, tuple[int, ...]]


def find_parts(names: Sequence[str], wanted: str, role: str) -> tuple[int, ...]:
    """The column with that very name, or else those that it lists."""
    with contextlib.suppress(InputError):
        return (find_column(names, wanted, role),)
    return tuple(find_column(names, part.strip(), role) for part in wanted.split(","))


def joined_text(parts: Sequence[str]) -> str:
    """Empty if any part is."""
    guarded = (part.replace("\\", "\\\\").replace(":", "\\:") for part in parts[:-1])
    return ":".join([*guarded, parts[-1]]) if all(parts) else ""


def joined_column(parts: Sequence[pa.Array]) -> pa.Array:
    """Like `joined_text` for each row, with null in place of the empty text."""
    texts = [part.cast(pa.large_string()) for part in parts]
    *first, last = (pc.if_else(pc.equal(text, ""), None, text) for text in texts)
    first = [pc.replace_substring(pc.replace_substring(t, "\\", "\\\\"), ":", "\\:") for t in first]
    return pc.binary_join_element_wise(*first, last, pa.scalar(":", pa.large_string()))


def joined_sql(parts: Sequence[str]) -> str:
    """The same for Spark. `parts` are plain names of columns."""
    slash = "char(92)"  # how a literal spells it depends on a setting
    guard = f"replace(replace(string({{}}), {slash}, {slash} || {slash}), ':', {slash} || ':')"
    return " || ':' || ".join([*map(guard.format, parts[:-1]), f"string({parts[-1]})"])
