"""Reading a table of nodes, communities or attributes, in any format, whole on the driver."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from commdet_spark.core.errors import InputError, naming
from commdet_spark.engines.shards import Engine, itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.columns.listing import (
    COMMUNITY_NAMES,
    NODE_NAMES,
    Content,
    Listing,
    columns_to_read,
    is_readable,
)
from commdet_spark.intake.columns.names import plain_name
from commdet_spark.intake.ids import narrowed
from commdet_spark.intake.typed_table import TypedTable
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.columnar import file_table
from commdet_spark.io.read.delta import delta_table
from commdet_spark.io.read.detect import detect_format
from commdet_spark.io.read.dialect import Dialect, detect_dialect
from commdet_spark.io.read.documents.workbook import sheet_lines
from commdet_spark.io.read.fields import SPACE, BadLine
from commdet_spark.io.read.files import File, is_delta, table_files
from commdet_spark.io.read.lines.jsonl import cell_text, json_object
from commdet_spark.io.read.lines.jsonl_plans import json_rows
from commdet_spark.io.read.request import PREVIEW_LINES
from commdet_spark.io.read.source import text_column
from commdet_spark.io.read.tables import read_table
from commdet_spark.io.read.text import read_head, read_text, read_top, read_whole, split_lines
from commdet_spark.io.results import in_result
from commdet_spark.storage.paths import LocalPath, StoragePath

_LIMIT = 1 << 30
_WHAT = "a list of nodes, communities or attributes"


class Text(NamedTuple):
    """A part file's lines."""

    file: File
    lines: list[str]
    dialect: Dialect

    def read_as(self, options: ReadOptions, wanted: Sequence[str] = ()) -> Text:
        with naming(self.file.place):
            return self._replace(dialect=detect_dialect(self.lines, options, wanted))

    def with_header(self, wanted: Sequence[str]) -> Text:
        """A usual name that never recurs below it makes a header, also above a single column."""
        dialect, usual = self.dialect, {plain_name(name) for name in wanted if not name.isdecimal()}
        first, *rest = dialect.sample or [[]]
        titles = {cell for cell in first if plain_name(cell) in usual}
        if (
            not any(dialect.names)
            and titles
            and not any(titles & {*row} or len(row) > len(first) for row in rest)
        ):
            dialect = dialect._replace(names=tuple(first), sample=rest, skip=dialect.skip + 1)
        return self._replace(dialect=dialect._replace(names=dialect.names or ("",)))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each with the number of its line."""
        dialect = self.dialect
        for at, record in dialect.records(self.lines[dialect.skip :]):
            try:
                if not dialect.is_comment(record) and (row := dialect.fields(record)):
                    yield dialect.skip + at + 1, row
            except BadLine as error:
                raise InputError(
                    f"{self.file.place}, line {dialect.skip + at + 1}: {error}."
                ) from None


def open_listing(
    engine: Engine,
    place: StoragePath,
    given: Sequence[str | None],
    content: Content,
    preview: bool = False,
) -> Listing | list[Text]:
    """The table if its format has columns, else its lines.

    `given` are the user's column names.
    """
    engine = ThreadEngine() if isinstance(place, LocalPath) else engine
    if is_delta(place):
        return from_typed(delta_table(engine, place, preview), given, content)
    files = table_files(place, 1 if preview else None)
    first = files[0].place
    if in_result(first):
        table = read_table(place)
        return Listing(str(place), table.column_names, dict(enumerate(table.columns)))
    head = read_head(first, 1 << 16)
    kind = detect_format(str(first), head.data, head.name)
    if kind in ("parquet", "orc"):
        return from_typed(file_table(engine, files, kind, str(place), preview), given, content)
    if kind == "jsonl":
        return _from_json(place, files, content, preview)
    if kind in ("graphml", "gexf", "gml", "json", "npz", "pajek"):
        raise InputError(f"{first} is {kind}, and no table. Save its {content} as CSV or Parquet.")
    wanted = [*NODE_NAMES, *COMMUNITY_NAMES, *filter(None, given)]
    options = ReadOptions(separator="comma" if kind == "xlsx" else None)
    blank = Dialect(SPACE, (), 0, (), [])
    texts = [
        Text(file, _lines(file.place, preview, content * (kind == "xlsx")), blank) for file in files
    ]
    return [text.read_as(options, wanted).with_header(wanted) for text in texts]


def _lines(file: StoragePath, preview: bool, sheet: str = "") -> list[str]:
    """Of text, or with `sheet` of a workbook."""
    if preview and not sheet:
        return read_top(file, None)[2]
    if not sheet:
        return split_lines(read_text(file, _LIMIT, _WHAT, by_line=True))
    data = read_whole(file, _LIMIT, _WHAT)
    with naming(file):
        return sheet_lines(data, None, sheet, PREVIEW_LINES if preview else None)


def from_typed(table: TypedTable, given: Sequence[str | None], content: Content) -> Listing:
    names, kinds = table.schema.names, table.schema.types
    positions = [
        at for at in columns_to_read(names, given, content) if is_readable(kinds[at], content)
    ]
    parts: list[pa.Table] = (
        [batch.rows for batch in table.scan(positions).collect(itself)] if positions else []
    )
    if problem := next((part for part in parts if isinstance(part, str)), None):
        raise InputError(problem)
    columns = {at: _joined([part.column(i) for part in parts]) for i, at in enumerate(positions)}
    return Listing(table.name, names, columns)


def _joined(parts: list[pa.ChunkedArray]) -> pa.Array:
    """Part files may differ in a column's type."""
    arrays = [chunk for part in parts for chunk in part.chunks if len(chunk)]
    arrays = [a.dictionary_decode() if pa.types.is_dictionary(a.type) else a for a in arrays]
    if len({array.type for array in arrays}) != 1 or arrays[0].type == pa.bool_():
        texts = [array.cast(pa.large_string()) for array in arrays]
        return narrowed(pa.chunked_array(texts, pa.large_string()).combine_chunks())
    return pa.concat_arrays(arrays)


def _from_json(
    place: StoragePath, files: Sequence[File], content: Content, preview: bool
) -> Listing:
    rows = []
    for file, constants in files:
        for number, line in enumerate(_lines(file, preview), 1):
            try:
                rows += [constants | json_object(line)] if line.strip() else []
            except BadLine as error:
                raise InputError(f"{file}, line {number}: {error}.") from None
    names, cells, nested = json_rows(rows, {})
    columns = {at: _column([row[at] for row in cells]) for at in range(len(names))}
    if content == "attributes":
        columns |= {at: _lists([row.get(names[at]) for row in rows]) for at in nested}
    return Listing(str(place), names, columns)


def _lists(values: list[object]) -> pa.Array:
    lists = (value if isinstance(value, list | None) else [value] for value in values)
    texts = [own and [cell_text(each) for each in own] for own in lists]
    return pa.array(texts, pa.list_(pa.large_string()))


def _column(cells: list[str]) -> pa.Array:
    return text_column([cell or None for cell in cells])


def from_texts(
    place: StoragePath, texts: Sequence[Text], given: Sequence[str | None], content: Content
) -> Listing:
    """Part files may order their columns differently. Rows of nodes may have further fields."""
    filled = [text for text in texts if text.dialect.sample] or texts
    names = (*filled[0].dialect.names, *filled[0].file.constants)
    positions = columns_to_read(names, given, content)
    cells: dict[int, list[str]] = {at: [] for at in positions}
    numbers: list[int] = []
    ends = []
    for text in filled:
        own, constants = text.dialect.names, [value or "" for value in text.file.constants.values()]
        order = (*own, *text.file.constants)
        if len(order) != len(names) or (
            any(own) and any(names[: len(own)]) and {*order} != {*names}
        ):
            raise InputError(f"{text.file.place} has other columns than {filled[0].file.place}.")
        moved = order != names and {*order} == {*names}
        places = [(cells[at], order.index(names[at]) if moved else at) for at in positions]
        for number, row in text.rows():
            if len(row) > len(own) and content != "nodes":
                raise InputError(
                    f"{text.file.place}, line {number}: it has more fields than the other lines."
                )
            if len(row) != len(own) or constants:
                row = [*row[: len(own)], *[""] * (len(own) - len(row)), *constants]
            numbers.append(number)
            for column, at in places:
                column.append(row[at])
        ends.append(len(numbers))

    def where(row: int) -> str:
        return f"{filled[bisect.bisect_right(ends, row)].file.place}, line {numbers[row]}"

    return Listing(str(place), names, {at: _column(column) for at, column in cells.items()}, where)
