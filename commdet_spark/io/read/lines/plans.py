"""Planning how to parse a file from its first lines, with the plans for fixed-column formats."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from commdet_spark.core.errors import InputError, naming
from commdet_spark.core.options import ColumnOptions
from commdet_spark.intake.columns.choice import Columns
from commdet_spark.intake.columns.question import Question
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.dialect import Dialect, detect_dialect
from commdet_spark.io.read.fields import SPACE
from commdet_spark.io.read.lines.delimited import Delimited
from commdet_spark.io.read.lines.grammars import Adjacency, Grammar, Seen
from commdet_spark.io.read.matrices.grid import most_nodes
from commdet_spark.io.read.matrices.source import TWO_MODES
from commdet_spark.io.read.numbers import is_number


class Top(NamedTuple):
    """The first lines of a part file."""

    name: str
    lines: Sequence[str]
    whole: bool = True
    constants: dict[str, str | None] = {}  # noqa: RUF012
    guarded: bool = False  # a CSV of our own, with names that `unguard` restores


@dataclass
class Plan:
    """How to parse one part file, and what its first lines say about the graph."""

    grammar: Grammar
    detected: dict[str, object] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    shape: tuple[int, int] | None = None  # the declared numbers of rows and columns
    entries: int | None = None  # the number that the file declares
    two_mode: bool = False
    two_kinds: str | None = None
    mutual: bool = False  # the format declares its edges undirected


@dataclass
class Planner:
    """Makes a plan for each part file, as each has its own header."""

    tops: Sequence[Top]
    kind: str
    wanted: ColumnOptions
    options: ReadOptions

    def plans(self) -> list[Plan]:
        found = []
        for top in self.tops:
            with naming(top.name):
                found.append(_FIXED[self.kind](top.lines, self.wanted, self.options))
        return found

    def revise(self, seen: Seen) -> bool:
        """Take in what all lines showed. Returns whether they must be read again."""
        return False


def _adjacency(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    skip = options.skip_lines or 0
    filled = [i for i in range(skip, len(lines)) if lines[i].strip() and lines[i][0] not in "#%"]
    content = "".join(lines[i] for i in filled)
    marks = [mark for mark in ";," if mark in content] + ["\t"] * bool(re.search(r"\t.* ", content))
    grammar = Adjacency(options.separator or next(iter(marks), SPACE))
    first, *rest = [re.findall(r"[^\s;,|:\"]+", lines[i]) for i in filled[:2000]] or [[]]
    above_numbers = rest and all(cell.isdecimal() for row in rest for cell in row)
    worded = above_numbers and len(first) > 1 and not any(map(is_number, first))
    header = bool(filled) and (options.header == "yes" or bool(options.header is None and worded))
    grammar.skip = filled[0] + 1 if header else skip
    return Plan(grammar, {"header": True} if header else {})


def _sif(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    """Names may hold spaces only in a file that has tabs."""
    tabbed = any("\t" in line for line in lines)
    grammar = Adjacency(options.separator or ("\t" if tabbed else SPACE), typed=True)
    grammar.skip = (options.skip_lines or 0) + (options.header == "yes")
    return Plan(grammar)


def _konect(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    """The first line names the kind of graph and of weights; the third column is the weight."""
    kind, weights, *_ = [*"".join(lines[:1]).lstrip("% ").lower().split(), "", ""]
    if weights == "dynamic":
        raise InputError("a dynamic KONECT network also removes edges. Export one point in time.")
    dialect = detect_dialect(lines, dataclasses.replace(options, separator=SPACE, header="no"))
    dialect = dialect._replace(names=("",) * max(len(dialect.names), 2))
    if (
        weights != "unweighted"
        and len(dialect.names) > 2
        and not (wanted.ignores_weights or wanted.weight)
    ):
        wanted = dataclasses.replace(wanted, weight="3")
    choice = Question(dialect.names, wanted).guess()
    grammar = Delimited(dialect, choice.columns, ragged=bool(wanted.src and wanted.dst))
    grammar.joins = choice.joins
    plan = Plan(grammar, dialect.describe() | choice.described(), two_mode=kind == "bip")
    plan.mutual = kind == "sym"
    if plan.two_mode:
        plan.notices = ["Both sides of this bipartite graph count from 1: the second is right:N."]
    return plan


def _matrix_market(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    content = [i for i, line in enumerate(lines[:10_000]) if line.strip()[:1] not in "#%"]
    banner = next((line.lower().split() for line in lines if line.strip()[:1] not in "#"), [])
    if "matrixmarket" not in "".join(banner):
        narrow = any(len(lines[at].split()) == 2 for at in content[1:2])
        banner = ["matrix", "coordinate", "pattern" if narrow else "real", "general"]
    if not {"matrix", "coordinate"} <= set(banner) or {"complex", "skew-symmetric"} & set(banner):
        raise InputError("only a Matrix Market matrix of real weights is a graph.")
    size = lines[content[0]].split() if content else []
    if len(size) != 3 or not all(re.fullmatch(r"[0-9]{1,18}", number) for number in size):
        raise InputError("the Matrix Market size line (rows, columns, entries) is missing.")
    at, (rows, columns, entries) = content[0], map(int, size)
    general, two_mode = "general" in banner, rows != columns or wanted.two_mode
    if not 0 < min(rows, columns) <= max(rows, columns) <= most_nodes(entries):
        raise InputError(f"line {at + 1}: a {rows} by {columns} matrix is no graph's adjacency.")
    if two_mode and not general:
        raise InputError("a two-mode matrix must be stored as general, not as symmetric.")
    width = 2 if "pattern" in banner else 3
    weight = 2 if width == 3 and not wanted.ignores_weights else None
    dialect = Dialect(SPACE, ("%",), at + 1, ("",) * width, [])
    grammar = Delimited(dialect, Columns(0, 1, weight), shape=(rows, columns))
    grammar.checks_symmetry = general and not two_mode and weight is not None
    notices = [TWO_MODES] * (rows != columns)
    detected: dict[str, object] = {"weight": weight and 3}
    return Plan(grammar, detected, notices, (rows, columns), entries, two_mode, mutual=not general)


def _dimacs(lines: Sequence[str], wanted: ColumnOptions, options: ReadOptions) -> Plan:
    """`p PROBLEM NODES EDGES`, and then `a U V WEIGHT` or `e U V`."""
    problem = next((line.split() for line in lines if line.startswith("p")), [])
    first = next((at for at, line in enumerate(lines) if line.startswith(("a", "e"))), None)
    if first is None or len(problem) != 4 or not re.fullmatch(r"[0-9]{1,9}", problem[2]):
        raise InputError("a DIMACS file has a line `p PROBLEM NODES EDGES`, and edges below it.")
    nodes, width = int(problem[2]), max(len(lines[first].split()), 3)
    entries = int(problem[3]) if re.fullmatch(r"[0-9]{1,18}", problem[3]) else 0
    if nodes > most_nodes(entries) or width > 4:
        raise InputError("its sizes or arcs are not those of a graph with one weight for an edge.")
    weight = 3 if width == 4 and not wanted.ignores_weights else None
    dialect = Dialect(SPACE, ("c", "n"), first, ("",) * width, [])
    grammar = Delimited(dialect, Columns(1, 2, weight), shape=(nodes, nodes))
    grammar.checks_symmetry = weight is not None
    mutual = lines[first].startswith("e")
    return Plan(grammar, {"weight": weight and 4}, shape=(nodes, nodes), mutual=mutual)


_FIXED = {
    "adjacency": _adjacency,
    "dimacs": _dimacs,
    "konect": _konect,
    "mtx": _matrix_market,
    "sif": _sif,
}
