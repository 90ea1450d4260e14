"""The grammar of CSV and its kin: a row of fields for each edge."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.choice import Columns, end_flags
from commdet_spark.intake.columns.joined import Joins, joined_column, joined_text
from commdet_spark.intake.ids import narrowed, one_array
from commdet_spark.io.read.dialect import ATTRIBUTES, CELL_ERROR, Dialect
from commdet_spark.io.read.fields import BACKSLASH, SPACE, BadLine, Hint, needs_backslashes, unguard
from commdet_spark.io.read.lines.grammars import Grammar, Seen, both_arcs, is_utf8, sound_chunk
from commdet_spark.io.read.matrices.symmetry import asymmetry_of
from commdet_spark.io.read.numbers import count_marks, is_number, parse_weight
from commdet_spark.io.read.source import Entry

# Where a comment or a spreadsheet's error value could begin.
_REMARK = re.compile(rb"(?<![^ \t\r\n])[#%]|#[DNRSV]")
_WEIGHT_ATTRIBUTE = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)", re.IGNORECASE)


def weight_attribute(record: str) -> str | None:
    attributes = ATTRIBUTES.search(record) if "}" in record else None
    found = attributes and _WEIGHT_ATTRIBUTE.search(attributes[1])
    return found[1] if found else None


@dataclass
class Delimited(Grammar):
    dialect: Dialect
    columns: Columns
    decimal: str | None = None
    ragged: bool = False  # rows may have further fields
    attribute_weights: bool | None = None  # None where attributes are ignored
    guarded: bool = False  # a CSV of our own, with names that `unguard` restores
    constants: dict[str, str | None] = field(default_factory=dict)  # see `File`
    watched: Sequence[int] = ()
    integers: Collection[int] = ()  # watched columns that began with nothing else
    counts_marks: bool = False
    shape: tuple[int, int] | None = None  # of a matrix: the ends are numbers from 1 to these
    checks_symmetry: bool = False
    joins: Joins = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._if_too_wide = _remedy_for_width(self.dialect, self.columns)
        self.dialect = self.dialect._replace(sample=[])
        self.skip, self.names = self.dialect.skip, (*self.dialect.names, *self.constants)
        self.weighted = self.columns.weight is not None or bool(self.attribute_weights)

    def records(self, lines: Sequence[str]) -> Iterator[tuple[int, str]]:
        return self.dialect.records(lines)

    def entries(self, record: str, seen: Seen) -> list[Entry]:
        if not (fields := self._fields(record, seen)):
            return []
        entry = self._entry(record, fields, seen)
        return [entry] if self.kind is None else both_arcs(entry, fields[self.kind])

    def _entry(self, record: str, fields: list[str], seen: Seen) -> Entry:
        src, dst, weight = self.columns
        if self.watched:
            seen.rows.append([fields[at] for at in self.watched])
        if self.counts_marks and weight is not None:
            seen.marks.update(count_marks([fields[weight]]))
        a, b = (unguard(fields[i]) if self.guarded else fields[i] for i in (src, dst))
        if not a or not b:
            raise BadLine("an edge needs two ends")
        if CELL_ERROR.fullmatch(a) or CELL_ERROR.fullmatch(b):
            raise BadLine("an end is a spreadsheet's error value")
        for end, most in zip((a, b), self.shape or (), strict=False):
            if not re.fullmatch(r"[1-9][0-9]{0,17}", end) or int(end) > most:
                raise BadLine(f"the file declares only the numbers from 1 to {most}")
        if weight is not None:
            return a, b, parse_weight(fields[weight], self.decimal)
        text = None if self.attribute_weights is None else weight_attribute(record)
        if not self.attribute_weights:
            seen.hints.update([Hint.WEIGHTS] if text else [])
            return a, b, None
        seen.weightless += text is None
        return a, b, 1.0 if text is None else parse_weight(text)

    def _fields(self, record: str, seen: Seen) -> list[str]:
        """One for each of `names`, or none if the record is no row."""
        dialect, width = self.dialect, len(self.dialect.names)
        if dialect.is_comment(record):
            named = re.match(r"[#%][^\W\d]", record) and '"' not in record
            seen.hidden += bool(named) and len(dialect.fields(record)) == width
            return []
        try:
            fields = dialect.fields(ATTRIBUTES.sub("", record) if "{" in record else record)
        except BadLine as error:
            spark = needs_backslashes(record.splitlines()[0], dialect.separator)
            raise BadLine(str(error), Hint.BACKSLASHES if spark else None) from None
        if not fields or tuple(fields) == dialect.names:
            return []
        if len(fields) > width and not self.ragged:
            reason = f"it has {len(fields)} fields, and the others {width}"
            raise BadLine(reason, remedy=self._if_too_wide)
        fields = fields[:width] + [""] * (width - len(fields))
        if self.constants:
            fields += [value or "" for value in self.constants.values()]
        for parts in self.joins.values():
            fields.append(joined_text([fields[at] for at in parts]))
        return fields

    def finish(self, chunk: EdgeChunk, seen: Seen) -> None:
        super().finish(chunk, seen)
        if self.checks_symmetry:
            seen.asymmetry = asymmetry_of(chunk)
        texts = "#" in self.dialect.comments and not pa.types.is_integer(chunk.dst.type)
        if texts and pc.any(pc.starts_with(chunk.dst, "#")).as_py():
            seen.hints.add(Hint.HASHTAGS)

    def quick(self, data: bytes, seen: Seen) -> EdgeChunk | None:
        spaced, quoted = self.dialect.separator == SPACE, b'"' in data
        if spaced and b"}" in data:  # NetworkX's edges without attributes
            data = data.replace(b" {}\n", b"\n")
        unusual = [b"{", b"\0", b"\xef\xbb\xbf", b"\xef\xbf\xbd"]
        unusual += [mark.encode() for mark in self.dialect.comments if mark[0] not in "#%"]
        unusual += [b"'"] * self.guarded + [b"\\"] * (quoted and self.dialect.escape == BACKSLASH)
        # Finding one byte is several times quicker than finding a sequence.
        if any(mark[:1] in data and mark in data for mark in unusual):
            return None
        if (b"#" in data or b"%" in data) and _REMARK.search(data):
            return None
        if self.attribute_weights or not is_utf8(data):
            return None
        if quoted and (spaced or not self._well_quoted(data)):
            return None
        if not spaced:
            return self._parsed(data, seen)
        data = data.replace(b"\t", b" ")
        return self._parsed(data, seen) or self._parsed(
            re.sub(rb"(?m)^ +| +(?= |\r|$)", b"", data), seen
        )

    def _well_quoted(self, data: bytes) -> bool:
        """Arrow forgives stray and unclosed quotes, and would swallow lines."""
        mark = re.escape(self.dialect.separator).encode()
        field = rb'(?<![^%b\r\n])"(?:[^"]|"")*+"(?![^%b\r\n])' % (mark, mark)
        return b'"' not in re.sub(field, b"", data)

    def _parsed(self, data: bytes, seen: Seen) -> EdgeChunk | None:
        src, dst, weight = self.columns
        try:
            cells = self._read(data, [at for at in self.integers if at not in self.columns])
            weights = [] if weight is None else [cells[weight]]
            if self.counts_marks and weights:
                # Whole numbers say nothing of the mark, and others need a closer look.
                weights = [weights[0].cast(pa.int64())]
            texts = {*self._parts(src), *self._parts(dst), *self.watched}
            cells = {at: self._trimmed(cells[at], at, b'"' in data) for at in texts}
            for at, parts in self.joins.items():
                cells[at] = joined_column([cells[part] for part in parts])
        except (pa.ArrowException, BadLine):
            return None
        if not all(map(_are_ends, (cells[src], cells[dst]), self.shape or (None, None))):
            return None
        columns = [cells[src], cells[dst], *weights]
        if chunk := sound_chunk(pa.table(columns, Columns._fields[: len(columns)])):
            self.profile({at: cells[at] for at in self.watched}, seen)
        return chunk

    def _read(self, data: bytes, integers: list[int]) -> dict[int, pa.Array]:
        """The columns that are needed. `integers` are quicker to read as such, if they are."""
        width, weight = len(self.dialect.names), self.columns.weight
        wanted = {
            *self._parts(self.columns.src),
            *self._parts(self.columns.dst),
            weight,
            *self.watched,
        }
        kinds = {
            at: pa.int64() if at in integers else pa.string() for at in range(width) if at in wanted
        }
        if weight in kinds and not self.counts_marks:
            kinds[weight] = pa.float64()
        names = {str(at): kind for at, kind in kinds.items()} or {"0": pa.string()}
        reading = pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1)
        reading.column_names = list(map(str, range(width)))
        parsing = pyarrow.csv.ParseOptions(delimiter=self.dialect.separator)
        parsing.newlines_in_values = b'"' in data
        converting = pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=names,
            include_columns=list(names),
            null_values=[""],
            decimal_point=self.decimal or ".",
        )
        try:
            table = pyarrow.csv.read_csv(pa.py_buffer(data), reading, parsing, converting)
        except pa.ArrowInvalid as error:
            if not integers or "int64" not in str(error):
                raise
            return self._read(data, [])
        cells = {at: one_array(table[str(at)]) for at in kinds}
        for at, value in enumerate(self.constants.values(), width):
            cells |= {at: pa.repeat(value or "", len(table))} if at in wanted else {}
        return cells

    def _parts(self, end: int) -> Sequence[int]:
        return self.joins.get(end, [end])

    def _trimmed(self, cells: pa.Array, at: int, quoted: bool) -> pa.Array:
        """Raises where the careful way could see something else."""
        cells = narrowed(cells)
        if pa.types.is_integer(cells.type):
            return cells
        trimmed = pc.utf8_trim_whitespace(cells)
        repeated = (at in self.columns or self.joins) and pc.any(
            pc.equal(trimmed, self.names[at])
        ).as_py()
        if repeated or (quoted and trimmed != cells):
            raise BadLine("the header may be repeated, or quotes protect padding")
        return narrowed(trimmed)


def _remedy_for_width(dialect: Dialect, columns: Columns) -> str:
    """What the first rows suggest for one that has more fields than the others."""
    width, rows = len(dialect.names), dialect.sample
    further = [cell for row in rows for cell in row[width:]]
    nodes = {cell for row in rows for cell in row[:2]}
    if 2 * sum(cell in nodes for cell in further) > len(further) > 2:
        return "If each line has a node and its neighbours, add --format adjacency."
    few = max(map(len, rows), default=0) <= width + 2
    if further and few and all(map(is_number, further)) and max(columns[:2]) < width:
        return f"To pass over further fields, add {end_flags(dialect.names, columns[:2])}."
    return "Quote names that hold the separator, or name both ends to pass over further fields."


def _are_ends(ids: pa.Array, most: int | None) -> bool:
    if not pa.types.is_integer(ids.type):
        return most is None and pc.min(pc.binary_length(ids)).as_py() != 0
    return most is None or not len(ids) or 1 <= np.min(ids) <= np.max(ids) <= most
