"""Weights as people write them: with a decimal point or comma, and thousands grouped or not."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.weights import Spread
from commdet_spark.io.read.fields import BadLine, Hint

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GAPS = " '’\xa0\u202f"
# Groups of two before the last one are India's.
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(([{other}][0-9]{{2,3}})*[{other}][0-9]{{3}}|([{_GAPS}][0-9]{{3}})+)"
        rf"([{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def is_number(text: str) -> bool:
    return _PLAIN.fullmatch(text.replace(",", ".")) is not None


def _value(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if other not in text and _PLAIN.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if _GROUPED[mark].fullmatch(text):
        return float(re.sub(f"[{other}{_GAPS}]", "", text).replace(",", "."))
    return None


def parse_weight(value: object, decimal: str | None = None) -> float:
    """While the decimal mark is not known, a point is taken for it, and 1,234 is refused."""
    if value is None or value == "":
        raise BadLine("the weight is missing")
    text = str(value).strip().replace("\u2212", "-")  # the typographic minus
    weight = _value(text, decimal or ".")
    mark = _mark(text) if weight is None or (decimal is None and "," in text) else ""
    if mark and (weight is None or mark != "."):
        fault = "could be in thousands" if "?" in mark else "has another decimal mark than expected"
        raise BadLine(f"the weight {text} {fault} (see --decimal)", Hint.MARKS)
    if weight is None or not math.isfinite(weight):
        raise BadLine(f"the weight {text[:40]!r} is not a finite number")
    return weight


def spread_of(cells: Iterable[object]) -> Spread:
    """One that is no number counts as empty."""
    texts = (str(cell).replace(",", ".") for cell in cells)
    return Spread.of(np.array([float(text) if is_number(text) else np.nan for text in texts]))


def _mark(text: str) -> str:
    """The decimal mark that the number needs; with "?", the mark it has if either would do."""
    if "." not in text and "," not in text:
        return ""
    if either := _EITHER.fullmatch(text):
        return f"{either[1]}?"
    return next((mark for mark in ".," if _value(text, mark) is not None), "")


def count_marks(texts: Iterable[str]) -> Counter[str]:
    """How many numbers need each decimal mark. ",?" and ".?" count those like 1,234 and 1.234."""
    return Counter(filter(None, map(_mark, texts)))


def decimal_mark(marks: Counter[str], separator: str, final: bool) -> str | None:
    """The mark that most numbers need. None if none says, or if further ones still could."""
    if marks["."] or marks[","]:
        return "," if marks[","] > marks["."] else "."
    # Semicolons come from places where the comma is decimal and the point groups thousands.
    doubtful = "." if separator == ";" else ","
    if final and marks[f"{doubtful}?"]:
        raise InputError(
            f"weights such as 1{doubtful}234 could be in thousands or have decimals. Save the "
            "numbers without grouping, or give --decimal point or --decimal comma."
        )
    return "," if final and marks[",?"] else None
