"""Plans for JSON Lines, whose columns are the keys of its first objects."""

from __future__ import annotations

import contextlib

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.fields import BadLine
from commdet_spark.io.read.lines.jsonl import JsonLines, cell_text, json_object
from commdet_spark.io.read.lines.plans import Plan
from commdet_spark.io.read.lines.tabular import FirstRows, HeaderGroup, TablePlanner


class JsonPlanner(TablePlanner):
    def first_rows(self) -> list[FirstRows]:
        tables, self._kinds = [], dict[str, type]()
        for top in self.tops:
            rows: list[dict[str, object]] = []
            for line in top.lines[:1000]:
                with contextlib.suppress(BadLine):
                    rows.append(json_object(line))
            if not rows:
                raise InputError(
                    f"{top.name}: this is not JSON Lines, with an object for each edge."
                )
            tables.append(json_rows(rows, top.constants))
            for key, value in (item for row in rows for item in row.items() if item[1] is not None):
                self._kinds[key] = float if self._kinds.get(key) is float else type(value)
        return tables

    def plan(self, number: int, group: HeaderGroup) -> Plan:
        columns, constants = group.choice.columns, self.tops[number].constants
        watch_weight = columns.weight is None and not self.wanted.ignores_weights
        names = group.table.names
        grammar = JsonLines(
            names, columns, self._kinds, watch_weight, constants, group.watched, group.choice.joins
        )
        return Plan(grammar, group.choice.described())


def json_rows(rows: list[dict[str, object]], constants: dict[str, str | None]) -> FirstRows:
    names = tuple(dict.fromkeys([*(key for row in rows for key in row), *constants]))
    nested = {key for row in rows for key, value in row.items() if isinstance(value, list | dict)}
    cells = [[cell_text(row.get(key, constants.get(key))) for key in names] for row in rows]
    return FirstRows(names, cells, [at for at, key in enumerate(names) if key in nested])
