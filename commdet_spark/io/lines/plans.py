"""From a file's first lines to the grammar that reads it."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from commdet_spark.errors import InputError
from commdet_spark.graph.frames import Columns, choose_columns
from commdet_spark.io.dialect import Dialect, decimal_mark, detect_dialect
from commdet_spark.io.fields import SPACE, BadLine
from commdet_spark.io.lines.grammars import (
    Adjacency,
    Delimited,
    Grammar,
    JsonLines,
    json_object,
    weight_attribute,
)
from commdet_spark.io.options import ReadOptions
from commdet_spark.options import ColumnOptions

_MOST_DECLARED_NODES = 2**31 - 1


@dataclass
class Plan:
    grammar: Grammar
    detected: dict[str, Any] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    dialect: Dialect | None = None
    nodes: int = 0  # the nodes 1 to this are declared
    entries: int | None = None  # the number that the file declares


def plan_edges(
    lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions, like: Plan | None = None
) -> Plan:
    named = [name for name in (wanted.src, wanted.dst, wanted.weight) if name]
    dialect = detect_dialect(lines, options, named, like.dialect if like else None)
    notices = [dialect.doubt] if dialect.doubt else []
    if len(dialect.names) < 2:
        # Every line is bad, and the parser will say so.
        dialect, wanted = dialect._replace(names=("", "")), ColumnOptions(unweighted=True)
    columns = choose_columns(dialect.names, wanted)
    _refuse_matrix(dialect, wanted)
    at = columns.weight
    weights = [] if at is None else [row[at] for row in dialect.sample if len(row) > at]
    decimal = decimal_mark(weights, dialect.separator, options.decimal)
    attributes = None
    if columns.weight is None and not wanted.unweighted:
        attributes = any(weight_attribute(line) for line in lines[:2000] if "{" in line)
        notices += _unused_columns(dialect, columns)
    grammar = Delimited(dialect, columns, decimal, bool(wanted.src and wanted.dst), attributes)
    src, dst, weight = (i if i is None else dialect.names[i] or i + 1 for i in columns)
    detected = {**dialect.describe(), "src": src, "dst": dst, "weight": weight}
    detected |= {"weight": "attribute"} if attributes else {}
    detected |= {"decimal": "comma"} if decimal == "," else {}
    return Plan(grammar, detected, notices, dialect)


def _unused_columns(dialect: Dialect, columns: Columns) -> list[str]:
    others = [i for i in range(len(dialect.names)) if i not in columns]
    if others and not any(dialect.names):
        return [
            f"Column {others[0] + 1} is ignored. If it holds weights, add --weight {others[0] + 1}."
        ]
    return []


def _refuse_matrix(dialect: Dialect, wanted: ColumnOptions) -> None:
    """A square table whose header repeats its first column, or of zeros and ones."""
    rows, width = dialect.sample, len(dialect.names)
    labelled = width > 3 and [row[0] for row in rows] == list(dialect.names[1:])
    bare = len(rows) == width > 3 and all(cell in ("0", "1") for row in rows for cell in row)
    if (labelled or bare) and not wanted.src:
        raise InputError("this is an adjacency matrix. Convert it to a list of edges.")


def plan_adjacency(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    content = "".join(line for line in lines if not line.startswith(("#", "%")))
    marks = [mark for mark in ";," if mark in content] + ["\t"] * bool(re.search(r"\t.* ", content))
    grammar = Adjacency(options.separator or next(iter(marks), SPACE))
    grammar.skip = options.skip_lines or 0
    return Plan(grammar)


def plan_jsonl(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    keys: dict[str, Any] = {}
    for line in lines[:1000]:
        with contextlib.suppress(BadLine):
            keys |= json_object(line)
    if any(isinstance(keys.get(name), list) for name in ("links", "edges")) or not keys:
        raise InputError("this is not JSON Lines of edges. Write one JSON object for each edge.")
    names = list(keys)
    chosen = [names[i] for i in choose_columns(names, wanted) if i is not None]
    grammar = JsonLines(chosen, len(chosen) == 2 and not wanted.unweighted)
    return Plan(grammar, dict(zip(("src", "dst", "weight"), [*chosen, None], strict=False)))


def plan_konect(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    """The first line names the kind of graph and of weights; the third column is the weight."""
    kind, weights, *_ = [*"".join(lines[:1]).lstrip("% ").lower().split(), "", ""]
    if weights == "dynamic":
        raise InputError("a dynamic KONECT network also removes edges. Export one point in time.")
    spaced = dataclasses.replace(options, separator=SPACE, header="no", decimal="point")
    wide = len(detect_dialect(lines, spaced).names) > 2
    if weights != "unweighted" and wide and not wanted.unweighted and not wanted.weight:
        wanted = dataclasses.replace(wanted, weight="3")
    plan = plan_edges(lines, wanted, spaced)
    assert isinstance(plan.grammar, Delimited)
    plan.notices = []
    if kind == "bip":
        plan.grammar.dst_prefix = "right:"
        plan.notices = ["Both sides of this bipartite graph count from 1: the second is right:N."]
    return plan


def plan_matrix_market(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    banner = next((line.lower().split() for line in lines if line.strip()), [])
    if banner[1:3] != ["matrix", "coordinate"] or {"complex", "skew-symmetric"} & set(banner):
        raise InputError("only a Matrix Market coordinate matrix of real weights is a graph.")
    content = (i for i, line in enumerate(lines) if line.strip() and line.lstrip()[0] != "%")
    at = next(content, None)
    size = [] if at is None else lines[at].split()
    if at is None or len(size) != 3 or not all(n.isascii() and n.isdecimal() for n in size):
        raise InputError("the Matrix Market size line (rows, columns, entries) is missing.")
    rows, columns, entries = map(int, size)
    if rows != columns or not 0 < rows <= min(_MOST_DECLARED_NODES, 1000 * (entries + 1000)):
        raise InputError(f"line {at + 1}: a {rows} by {columns} matrix is no graph's adjacency.")
    width = 2 if "pattern" in banner else 3
    weight = 2 if width == 3 and not wanted.unweighted else None
    dialect = Dialect(SPACE, ("%",), at + 1, ("",) * width, [])
    grammar = Delimited(dialect, Columns(0, 1, weight), most_id=rows)
    return Plan(grammar, {"weight": weight and 3}, nodes=rows, entries=entries)
