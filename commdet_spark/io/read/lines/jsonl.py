"""The grammar of JSON Lines: an object for each edge."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.choice import Columns
from commdet_spark.intake.columns.joined import Joins, joined_column, joined_text
from commdet_spark.intake.ids import narrowed, one_array
from commdet_spark.io.read.fields import BadLine
from commdet_spark.io.read.lines.grammars import (
    Grammar,
    Names,
    Seen,
    both_arcs,
    is_utf8,
    sound_chunk,
)
from commdet_spark.io.read.numbers import parse_weight
from commdet_spark.io.read.source import Entry

_KINDS = {int: pa.int64(), float: pa.float64(), str: pa.string()}


@dataclass
class JsonLines(Grammar):
    names: Names = ()
    columns: Columns = Columns(0, 1, None)
    kinds: dict[str, type] = field(default_factory=dict)  # of the values in the first lines
    watch_weight: bool = False  # refuse a weight that the first records did not have
    constants: dict[str, str | None] = field(default_factory=dict)
    watched: Sequence[int] = ()
    joins: Joins = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.weighted = self.columns.weight is not None
        # The keys that make up each end.
        self._ends = [[self.names[at] for at in self.joins.get(e, [e])] for e in self.columns[:2]]

    def quick(self, data: bytes, seen: Seen) -> EdgeChunk | None:
        if not is_utf8(data) or (self.watch_weight and b'"weight"' in data.lower()):
            return None
        if self.joins:
            return self._joined(data)
        keys = [self.names[at] for at in self.columns if at is not None]
        others = [self.names[at] for at in self.watched]
        if self.constants.keys() & keys:
            return None
        for kind in (pa.int64(), pa.string()):
            kinds = {key: _KINDS.get(self.kinds.get(key, str), pa.string()) for key in others}
            table = _read(data, kinds | dict(zip(keys, [kind, kind, pa.float64()], strict=False)))
            if table is None:
                continue
            ends = table.select(keys)
            texts = ends.columns[:2] if kind == pa.string() else []
            if any(pc.any(pc.equal(text, "")).as_py() for text in texts):
                return None
            if chunk := sound_chunk(ends):
                for key, value in self.constants.items():
                    table = table.drop_columns([key] * (key in others))
                    table = table.append_column(key, pa.repeat(value or "", len(table)))
                self.profile({at: table[self.names[at]] for at in self.watched}, seen)
            return chunk and chunk._replace(src=narrowed(chunk.src), dst=narrowed(chunk.dst))
        return None

    def _joined(self, data: bytes) -> EdgeChunk | None:
        ends = self._ends
        weight = [self.names[at] for at in self.columns[2:] if at is not None]
        kinds = {
            k: pa.int64() if self.kinds.get(k) is int else pa.string() for e in ends for k in e
        }
        if (table := _read(data, kinds | dict.fromkeys(weight, pa.float64()))) is None:
            return None
        ids = [narrowed(joined_column([one_array(table[key]) for key in end])) for end in ends]
        return sound_chunk(pa.table([*ids, *table.select(weight).columns], ["", "", *weight]))

    def entries(self, record: str, seen: Seen) -> list[Entry]:
        if not record.strip():
            return []
        row, weight = self.constants | json_object(record), self.columns.weight
        if self.watched:
            seen.rows.append([cell_text(row.get(self.names[at])) for at in self.watched])
        ends = self._ends
        a, b = (joined_text([id_text(row.get(key)) for key in end]) for end in ends)
        if not a or not b:
            keys = " and ".join(repr(key) for end in ends for key in end)
            raise BadLine(f"{keys} must be integers or names")
        if self.watch_weight and "weight" in map(str.lower, row):
            raise BadLine("it has a weight, and the first edges have none. See --unweighted")
        entry = a, b, None if weight is None else parse_weight(row.get(self.names[weight]))
        return both_arcs(entry, None if self.kind is None else row.get(self.names[self.kind]))


def _read(data: bytes, kinds: dict[str, pa.DataType]) -> pa.Table | None:
    from pyarrow import json as arrow_json

    parsing = arrow_json.ParseOptions(
        explicit_schema=pa.schema(kinds), unexpected_field_behavior="ignore"
    )
    reading = arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1)
    try:
        return arrow_json.read_json(pa.py_buffer(data), reading, parsing)
    except pa.ArrowException:
        return None


def json_object(record: str) -> dict[str, object]:
    try:
        row = json.loads(record.removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict) or ("\\u" in record and any(map(is_broken, row))):
        raise BadLine("it is not a JSON object")
    return row


def id_text(value: object) -> str:
    """A JSON value as an id, or "" if it can be none."""
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value) if type(value) in (int, str) and not is_broken(value) else ""


def cell_text(value: object) -> str:
    return id_text(value) or (str(value) if type(value) in (float, bool) else "")


def is_broken(value: object) -> bool:
    """Whether it has half of a surrogate pair, which JSON allows and UTF-8 does not."""
    return isinstance(value, str) and re.search("[\ud800-\udfff]", value) is not None
