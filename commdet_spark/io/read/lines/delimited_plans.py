"""Plans for CSV and its kin: each part file's dialect, and how all of them write weights."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from commdet_spark.core.errors import InputError, naming
from commdet_spark.intake.columns.names import are_twins
from commdet_spark.io.read.dialect import Dialect, detect_dialect
from commdet_spark.io.read.fields import Hint
from commdet_spark.io.read.header import names_columns
from commdet_spark.io.read.lines.delimited import Delimited, weight_attribute
from commdet_spark.io.read.lines.grammars import Names, Seen
from commdet_spark.io.read.lines.plans import Plan, Top
from commdet_spark.io.read.lines.tabular import FirstRows, HeaderGroup, TablePlanner
from commdet_spark.io.read.numbers import count_marks, decimal_mark, is_number


class DelimitedPlanner(TablePlanner):
    def first_rows(self) -> list[FirstRows]:
        named = [name for name in (self.wanted.src, self.wanted.dst, self.wanted.weight) if name]
        named += [part.strip() for name in named if "," in name for part in name.split(",")]
        self._dialects: list[Dialect] = []
        tables, like = [], None
        for top in self.tops:
            options = self.options
            if top.constants and not re.search(r"[,;|\t ]", "".join(top.lines[:1])):
                options = replace(options, separator=options.separator or ",")  # one column
            with naming(top.name):
                dialect = detect_dialect(top.lines, options, named, like, self.hints)
            if not dialect.sample and not top.whole:
                raise InputError(f"{top.name}: its first {len(top.lines):,} lines hold no edge.")
            if len(dialect.names) < 2:
                dialect = self._narrow(top, dialect, named)
            like = like or (dialect if dialect.sample else None)
            self._dialects.append(dialect)
            width, constants = len(dialect.names), _new_columns(top, dialect.names)
            values = [value or "" for value in constants.values()]
            rows = [r + [""] * (width - len(r)) + values for r in dialect.sample if len(r) <= width]
            tables.append(FirstRows((*dialect.names, *constants), rows))
        return tables

    def _narrow(self, top: Top, dialect: Dialect, named: list[str]) -> Dialect:
        """A file of one column is a table only with those of its partitions."""
        if top.constants and any(dialect.names):
            return dialect
        if not top.constants or not dialect.sample:
            return dialect._replace(names=("", ""))
        (first, *_), *rest = dialect.sample
        twinned = any(are_twins(first, key) for key in top.constants)
        in_all = not is_number(first) and all(t.lines[:1] == top.lines[:1] for t in self.tops)
        worded = twinned or in_all or names_columns([first, *top.constants], named)
        if self.options.header == "yes" or (self.options.header is None and worded):
            return dialect._replace(names=(first,), sample=rest, skip=dialect.skip + 1)
        return dialect

    def start(self) -> None:
        super().start()
        if len({dialect.escape for dialect in self._dialects}) > 1:  # one writer made all parts
            self.hints.add(Hint.BACKSLASHES)
            super().start()
        marks: Counter[str] = Counter()
        for group in self.groups.values():
            if (at := group.choice.columns.weight) is not None:
                marks += count_marks(row[at] for row in group.table.rows)
        separator, given = self._dialects[0].separator, self.options.decimal_mark()
        self._decimal = given or decimal_mark(marks, separator, final=False)
        unknown = self._decimal is None and (separator == ";" or bool(marks[",?"]))
        self._counting = not given and (unknown or Hint.MARKS in self.hints)
        lines = (line for top in self.tops for line in top.lines[:2000])
        self._attributes = Hint.WEIGHTS in self.hints or any(map(weight_attribute, lines))

    def plan(self, number: int, group: HeaderGroup) -> Plan:
        top, dialect, columns = self.tops[number], self._dialects[number], group.choice.columns
        attributes = (
            None if columns.weight is not None or self.wanted.ignores_weights else self._attributes
        )
        rows = group.table.rows[:200]
        grammar = Delimited(
            dialect,
            columns,
            self._decimal,
            ragged=bool(self.wanted.src and self.wanted.dst),
            attribute_weights=attributes,
            guarded=top.guarded,
            constants=_new_columns(top, dialect.names),
            watched=group.watched,
            integers=[at for at in group.watched if all(row[at].isdecimal() for row in rows)],
            counts_marks=self._counting and columns.weight is not None,
            joins=group.choice.joins,
        )
        detected = dialect.describe() | group.choice.described()
        detected |= {"weight": "attribute"} if attributes else {}
        detected |= {"decimal": "comma"} if self._decimal == "," else {}
        return Plan(grammar, detected, [dialect.doubt] if dialect.doubt else [])

    def revise(self, seen: Seen) -> bool:
        if self.options.decimal or self._counting:
            seen.hints.discard(Hint.MARKS)
        if self.options.comment is not None:
            seen.hints.discard(Hint.HASHTAGS)
        if seen.hints - self.hints or seen.cut_short or not self._counting:
            return super().revise(seen)
        before, self._counting = self._decimal, False
        self.hints.add(Hint.MARKS)
        with naming(self.tops[0].name):
            self._decimal = decimal_mark(seen.marks, self._dialects[0].separator, final=True)
        return super().revise(seen) | (self._decimal != before)


def _new_columns(top: Top, names: Names) -> dict[str, str | None]:
    return {key: value for key, value in top.constants.items() if key not in names}
