"""Plans for tables whose columns must be chosen.

The first lines give a guess. The tasks that parse by it also profile what could overturn it, so
the answer rests on all rows, in whatever order, and a clean file is still read once.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from commdet_spark.core.errors import InputError, naming
from commdet_spark.core.options import ColumnOptions
from commdet_spark.intake.columns.choice import Choice
from commdet_spark.intake.columns.profile import profile_of
from commdet_spark.intake.columns.question import Question
from commdet_spark.io.read.fields import Hint
from commdet_spark.io.read.lines.grammars import Names, Seen, by_column
from commdet_spark.io.read.lines.plans import Plan, Planner, Top
from commdet_spark.io.read.numbers import spread_of


class FirstRows(NamedTuple):
    """A part file's columns and first rows, those of its partitions included."""

    names: Names
    rows: list[list[str]]
    unfit: Sequence[int] = ()


@dataclass
class HeaderGroup:
    """The part files with one header."""

    file: str
    table: FirstRows
    question: Question
    choice: Choice
    watched: list[int]
    settled: bool = False

    def notices(self) -> list[str]:
        columns = list(zip(*self.table.rows, strict=True))
        spreads = {at: spread_of(columns[at]) for at in self.choice.possible_weights()}
        return self.choice.notices(spreads, [at for at, own in enumerate(columns) if not any(own)])


@dataclass
class TablePlanner(Planner):
    def __post_init__(self) -> None:
        self.hints: set[Hint] = set()
        self.start()

    @abstractmethod
    def first_rows(self) -> list[FirstRows]:
        """Those of each part file, read by the hints so far."""

    @abstractmethod
    def plan(self, number: int, group: HeaderGroup) -> Plan:
        """The plan of one part file."""

    def start(self) -> None:
        """Guess anew from the first lines."""
        self._first_rows, self.groups = self.first_rows(), dict[Names, HeaderGroup]()
        parts = zip(self.tops, self._first_rows, strict=True)
        for top, table in sorted(parts, key=lambda part: not part[1].rows):
            if table.names not in self.groups:
                self.groups[table.names] = self._group(top, table)

    def _group(self, top: Top, table: FirstRows) -> HeaderGroup:
        # Without two columns or a row, any line is bad, and the parser will say so.
        blank = not any(table.names) and not table.rows
        with naming(top.name):
            wanted = ColumnOptions() if blank else self.wanted
            question = Question(table.names, wanted, table.unfit, self.kind == "edges")
        profile = None
        if question.watched():
            cells = [[row[at] for at in question.candidates] for row in table.rows]
            profile = profile_of(by_column(cells, question.candidates), table.names)
        watched = question.watched(profile)
        return HeaderGroup(top.name, table, question, question.guess(profile), watched)

    def plans(self) -> list[Plan]:
        groups = [self.groups[table.names] for table in self._first_rows]
        found = [self.plan(number, group) for number, group in enumerate(groups)]
        filled = [number for number, table in enumerate(self._first_rows) if table.rows] or [0]
        model = found[filled[0]]
        for number in filled:
            if found[number].grammar.weighted != model.grammar.weighted:
                name = self.tops[number].name
                raise InputError(f"{name}: only some part files have weights. See --unweighted.")
        for plan in found:
            plan.grammar.weighted, plan.detected = model.grammar.weighted, model.detected
        # The first plan speaks for all.
        found[0].two_kinds = groups[filled[0]].choice.two_kinds()
        for group in self.groups.values():
            found[0].notices += group.notices() if group.table.rows else []
        return found

    def revise(self, seen: Seen) -> bool:
        if seen.hints - self.hints:
            self.hints |= seen.hints
            self.start()
            return True
        again = False
        for names, group in self.groups.items():
            if group.settled or seen.cut_short or (group.watched and names not in seen.profiles):
                continue
            with naming(group.file):
                choice = group.question.answer(seen.profiles.get(names))
            again |= choice is None or choice.columns != group.choice.columns
            group.watched = [] if choice else group.question.candidates
            group.choice, group.settled = choice or group.choice, choice is not None
        return again
