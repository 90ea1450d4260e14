"""What a line means in each format: a quick way for a whole clean piece, and a careful one."""

from __future__ import annotations

import json
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from commdet_spark.graph.build import EdgeChunk
from commdet_spark.graph.frames import Columns, table_chunk
from commdet_spark.graph.ids import narrowed
from commdet_spark.io.dialect import ATTRIBUTES, CELL_ERROR, Dialect
from commdet_spark.io.fields import SPACE, BadLine, parse_weight, split_fields, unguard
from commdet_spark.io.source import Entry

# Where a comment or a spreadsheet's error value could begin.
_REMARK = re.compile(rb"(?<![^ \t\r\n])[#%]|#[DNRSV]")
_WEIGHT_ATTRIBUTE = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)", re.IGNORECASE)


class Grammar(ABC):
    skip: int = 0  # lines at the top of the file that are not records
    weighted: bool = False
    separator: str | None = None  # set where a quoted field may span lines

    def quick(self, data: bytes) -> EdgeChunk | None:
        """The piece's edges if it is plainly clean. Must agree with `entries`."""
        return None

    @abstractmethod
    def entries(self, record: str) -> list[Entry]:
        """Raises BadLine."""

    def hides_edge(self, record: str) -> bool:
        """Whether a record without entries could also be an edge."""
        return False


def weight_attribute(record: str) -> str | None:
    found = (attributes := ATTRIBUTES.search(record)) and _WEIGHT_ATTRIBUTE.search(attributes[1])
    return found[1] if found else None


@dataclass
class Delimited(Grammar):
    dialect: Dialect
    columns: Columns
    decimal: str = "."
    ragged: bool = False  # rows may have further fields
    attribute_weights: bool | None = None  # None where attributes are ignored
    guarded: bool = False  # a CSV of our own
    most_id: int | None = None  # ids must be numbers from 1 to this
    dst_prefix: str = ""

    def __post_init__(self) -> None:
        self.dialect = self.dialect._replace(sample=[])
        self.skip, self.separator = self.dialect.skip, self.dialect.separator
        self.weighted = self.columns.weight is not None or bool(self.attribute_weights)

    def entries(self, record: str) -> list[Entry]:
        dialect, (src, dst, weight) = self.dialect, self.columns
        if dialect.is_comment(record):
            return []
        fields = dialect.fields(ATTRIBUTES.sub("", record) if "{" in record else record)
        if not fields or tuple(fields) == dialect.names:
            return []
        if len(fields) > len(dialect.names) and not self.ragged:
            raise BadLine(
                f"it has {len(fields)} fields, and the others {len(dialect.names)}. Quote names "
                "that hold the separator, or give --src and --dst, or --format adjacency"
            )
        fields += [""] * (len(dialect.names) - len(fields))
        a, b = (unguard(fields[i]) if self.guarded else fields[i] for i in (src, dst))
        if not a or not b:
            raise BadLine("an edge needs two ends")
        if CELL_ERROR.fullmatch(a) or CELL_ERROR.fullmatch(b):
            raise BadLine("an end is a spreadsheet's error value")
        if self.most_id and not all(re.fullmatch(r"[1-9][0-9]*", end) for end in (a, b)):
            raise BadLine(f"nodes must be numbers from 1 to {self.most_id}")
        if self.most_id and max(int(a), int(b)) > self.most_id:
            raise BadLine(f"the file declares only {self.most_id} nodes")
        if self.attribute_weights is False and weight_attribute(record):
            raise BadLine("it has a weight, and the first edges have none. See --unweighted")
        text = weight_attribute(record) if weight is None else fields[weight]
        return [
            (a, self.dst_prefix + b, parse_weight(text, self.decimal) if self.weighted else None)
        ]

    def hides_edge(self, record: str) -> bool:
        named = re.match(r"[#%][^\W\d]", record) and '"' not in record
        return bool(named) and len(self.dialect.fields(record)) == len(self.dialect.names)

    def quick(self, data: bytes) -> EdgeChunk | None:
        unusual = [b"{", b"\0", b"\xef\xbb\xbf", b"\xef\xbf\xbd"]
        unusual += [mark.encode() for mark in self.dialect.comments if mark[0] not in "#%"]
        unusual += [b"'"] * self.guarded + [b'"'] * (self.separator == SPACE)
        # Finding one byte is several times quicker than finding a sequence.
        if self.dst_prefix or any(mark[:1] in data and mark in data for mark in unusual):
            return None
        if (b"#" in data or b"%" in data) and _REMARK.search(data):
            return None
        if self.attribute_weights or not (data.isascii() or _is_utf8(data)):
            return None
        if b'"' in data and not self._well_quoted(data):
            return None
        if self.separator != SPACE:
            return self._parsed(data)
        data = data.replace(b"\t", b" ")
        return self._parsed(data) or self._parsed(re.sub(rb"(?m)^ +| +(?= |\r|$)", b"", data))

    def _well_quoted(self, data: bytes) -> bool:
        """Arrow forgives stray and unclosed quotes, and would swallow lines."""
        mark = re.escape(self.dialect.separator).encode()
        field = rb'(?<![^%b\r\n])"(?:[^"]|"")*+"(?![^%b\r\n])' % (mark, mark)
        return b'"' not in re.sub(field, b"", data)

    def _parsed(self, data: bytes) -> EdgeChunk | None:
        names = [str(i) for i in range(len(self.dialect.names))]
        src, dst, weight = (None if i is None else names[i] for i in self.columns)
        kinds = {src: pa.string(), dst: pa.string()} | ({weight: pa.float64()} if weight else {})
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, newlines_in_values=b'"' in data),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=kinds,
                    include_columns=list(kinds),
                    decimal_point=self.decimal,
                ),
            )
        except pa.ArrowException:
            return None
        ends = [self._clean_ids(table, side, b'"' in data) for side in (0, 1)]
        if ends[0] is None or ends[1] is None:
            return None
        return _sound(pa.table([*ends, *table.columns[2:]], names=table.column_names))

    def _clean_ids(self, table: pa.Table, side: int, quoted: bool) -> pa.Array | None:
        ids = narrowed(table.column(side).combine_chunks())
        if not pa.types.is_integer(ids.type):
            trimmed = pc.utf8_trim_whitespace(ids)
            odd = pa.array(["", self.dialect.names[self.columns[side] or 0]])
            if (quoted and trimmed != ids) or pc.any(pc.is_in(trimmed, odd)).as_py():
                return None
            ids = narrowed(trimmed)
        if self.most_id and len(ids):
            numbers = np.asarray(ids) if pa.types.is_integer(ids.type) else np.zeros(1)
            return ids if numbers.min() >= 1 and numbers.max() <= self.most_id else None
        return ids


@dataclass
class Adjacency(Grammar):
    """A node, then its neighbours."""

    mark: str

    def entries(self, record: str) -> list[Entry]:
        if record.lstrip().startswith(("#", "%")):
            return []
        node, *others = [field for field in split_fields(record, self.mark) if field] or [""]
        node = node.removesuffix(":")
        if not others:
            return [(node, None, None)] if node else []
        return [(node, other, None) for other in others]


@dataclass
class JsonLines(Grammar):
    keys: list[str]  # of the two ends, and of the weight if there is one
    watch_weight: bool  # refuse a weight that the first records did not have

    def __post_init__(self) -> None:
        self.weighted = len(self.keys) > 2

    def quick(self, data: bytes) -> EdgeChunk | None:
        from pyarrow import json as arrow_json

        if not _is_utf8(data) or (self.watch_weight and b'"weight"' in data.lower()):
            return None
        for kind in (pa.int64(), pa.string()):
            schema = pa.schema(zip(self.keys, [kind, kind, pa.float64()], strict=False))
            parsing = arrow_json.ParseOptions(
                explicit_schema=schema, unexpected_field_behavior="ignore"
            )
            reading = arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1)
            try:
                table = arrow_json.read_json(pa.py_buffer(data), reading, parsing)
            except pa.ArrowException:
                continue
            texts = table.columns[:2] if kind == pa.string() else []
            if any(pc.any(pc.equal(text, "")).as_py() for text in texts):
                return None
            chunk = _sound(table)
            return chunk and chunk._replace(src=narrowed(chunk.src), dst=narrowed(chunk.dst))
        return None

    def entries(self, record: str) -> list[Entry]:
        if not record.strip():
            return []
        row = json_object(record)
        ends = [row.get(key) for key in self.keys[:2]]
        if any(type(end) not in (int, str) or end == "" or _broken(end) for end in ends):
            raise BadLine(f"{self.keys[0]!r} and {self.keys[1]!r} must be integers or names")
        if self.watch_weight and "weight" in map(str.lower, row):
            raise BadLine("it has a weight, and the first edges have none. See --unweighted")
        weight = parse_weight(row.get(self.keys[2])) if self.weighted else None
        return [(str(ends[0]), str(ends[1]), weight)]


def json_object(record: str) -> dict[str, Any]:
    try:
        row = json.loads(record.removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict):
        raise BadLine("it is not a JSON object")
    return row


def _broken(value: Any) -> bool:
    return re.search("[\ud800-\udfff]", str(value)) is not None


def _sound(table: pa.Table) -> EdgeChunk | None:
    chunk = table_chunk(table)
    return None if isinstance(chunk, str) else chunk


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
