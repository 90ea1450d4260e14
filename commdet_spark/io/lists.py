"""Lists of nodes, and of memberships: ground truth, initial communities and results."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.frames import plain_name
from commdet_spark.graph.ids import as_ids, narrowed
from commdet_spark.io.detect import ending
from commdet_spark.io.dialect import Dialect, detect_dialect
from commdet_spark.io.fields import SPACE, BadLine, parse_weight, records
from commdet_spark.io.files import input_files
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.results import is_result, read_summary
from commdet_spark.io.tables import is_stored_table, read_table
from commdet_spark.io.text import read_text, split_lines
from commdet_spark.runtime.places import Place, locate
from commdet_spark.runtime.run import Run
from commdet_spark.runtime.shards import Engine

_LIMIT = 1 << 30
_NODE_NAMES = ("node", "id", "nodeid", "vertex", "name", "nodes", "ids", "start")
_COMMUNITY_NAMES = ("community", "cluster", "modularityclass", "group", "class", "label")


def read_nodes(engine: Engine, path: str) -> pa.Array:
    """The column `node` or `id`, else the first. In a file of one column, a line is a name."""
    place = locate(engine, path)
    files = input_files(place)
    if is_stored_table(files):
        table = read_table(place)
        return _ids(table, _position(table.column_names, _NODE_NAMES, 0), place)
    nodes: list[str] = []
    for file in files:
        lines = _lines(file)
        dialect = _dialect(file, lines, ReadOptions(), _NODE_NAMES)
        numbered = all(row[0].isdecimal() for row in dialect.sample)
        if dialect.separator == SPACE and not any(dialect.names) and not numbered:
            dialect = _dialect(file, lines, ReadOptions(separator="tab", header="no"))
        column = _position(dialect.names, _NODE_NAMES, 0)
        names = [_cell(file, n, row, column) for n, row in _rows(file, lines, dialect)]
        titled = not any(dialect.names) and names and plain_name(names[0]) in _NODE_NAMES
        nodes += names[1:] if titled else names
    return narrowed(pa.array(nodes, pa.large_string()))


def read_memberships(
    engine: Engine, path: str, run: Run, preferred: str = "memberships", layout: str = "auto"
) -> pa.Table:
    """(node, community), and strength where given. Of a result, the `preferred` table is read."""
    place = locate(engine, path)
    if is_result(place):
        read_summary(place)
        tables = [place / name for name in (preferred, "memberships", "truth")]
        if not any(table.exists() for table in tables):
            raise InputError(f"{place} is a result without memberships. Give one that has them.")
        place = next(table for table in tables if table.exists())
    files = input_files(place)
    if is_stored_table(files):
        return _named_columns(read_table(place), place)

    entries: list[tuple[str, str, float | None]] = []
    for file in files:
        lines = _lines(file)
        dialect = _dialect(file, lines, ReadOptions(), _COMMUNITY_NAMES)
        by_line = layout == "lines" or (layout == "auto" and _one_community_a_line(file, dialect))
        first = int(entries[-1][1]) + 1 if by_line and entries and entries[-1][1].isdecimal() else 0
        entries += _from_lines(file, lines, first) if by_line else _from_pairs(file, lines, dialect)
    if not entries:
        raise InputError(f"{place} holds no memberships.")
    run.progress.line(f"{path}: {'one community a line' if by_line else '(node, community) rows'}")
    nodes, communities, strengths = zip(*entries, strict=True)
    columns = {"node": nodes, "community": communities}
    table = pa.table({k: narrowed(pa.array(v, pa.large_string())) for k, v in columns.items()})
    return table if None in strengths else table.append_column("strength", pa.array(strengths))


def _one_community_a_line(file: Place, dialect: Dialect) -> bool:
    if ending(file.name) == "circles" or "cmty" in file.name.lower():
        return True
    if any(plain_name(name) in _COMMUNITY_NAMES + _NODE_NAMES for name in dialect.names):
        return False
    return sum(len(row) == 2 for row in dialect.sample) < 0.95 * len(dialect.sample)


def _from_lines(file: Place, lines: list[str], first: int) -> Iterator[tuple[str, str, None]]:
    tabbed = "cmtyvv" in file.name or any("\t" in line for line in lines)
    comment = "" if "cmtyvv" in file.name else None
    options = ReadOptions(separator="tab" if tabbed else None, header="no", comment=comment)
    rows = _rows(file, lines, _dialect(file, lines, options))
    for number, (_, row) in enumerate(rows, first):
        name, members = (row[0], row[1:]) if ending(file.name) == "circles" else (str(number), row)
        yield from ((member, name, None) for member in members if member)


def _from_pairs(
    file: Place, lines: list[str], dialect: Dialect
) -> Iterator[tuple[str, str, float | None]]:
    node, community, strength = _columns(dialect.names, file)
    for number, row in _rows(file, lines, dialect):
        if len(row) > len(dialect.names):
            raise InputError(f"{file}, line {number}: it has more fields than the other lines.")
        value = None
        if strength is not None:
            text = _cell(file, number, row, strength)
            try:
                value = parse_weight(text, "," if "," in text else ".")
            except BadLine as error:
                raise InputError(f"{file}, line {number}: {error}.") from None
        yield _cell(file, number, row, node), _cell(file, number, row, community), value


def _columns(names: Sequence[str], place: Place) -> tuple[int, int, int | None]:
    free = [i for i, name in enumerate(names) if name or not any(names)]
    if len(free) < 2:
        raise InputError(f"{place} needs two columns: node and community.")
    community = _position(names, _COMMUNITY_NAMES, -1)
    node = _position(names, _NODE_NAMES, next(i for i in free if i != community))
    community = community if community >= 0 else next(i for i in free if i != node)
    strength = _position(names, ("strength",), -1)
    return node, community, strength if strength >= 0 else None


def _named_columns(table: pa.Table, place: Place) -> pa.Table:
    node, community, strength = _columns(table.column_names, place)
    columns = {"node": _ids(table, node, place), "community": _ids(table, community, place)}
    return pa.table(columns | ({} if strength is None else {"strength": table.column(strength)}))


def _ids(table: pa.Table, position: int, place: Place) -> pa.Array:
    column, name = table.column(position), table.column_names[position]
    if column.null_count or not (pa.types.is_integer(column.type) or "string" in str(column.type)):
        raise InputError(f"{place}: column {name!r} must hold integers or text, and no nulls.")
    return as_ids(column)


def _position(names: Sequence[str], usual: Sequence[str], otherwise: int) -> int:
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in usual if name in plain), otherwise)


def _lines(file: Place) -> list[str]:
    return split_lines(read_text(file, _LIMIT, "a list of nodes or communities"))


def _dialect(
    file: Place, lines: list[str], options: ReadOptions, wanted: Sequence[str] = ()
) -> Dialect:
    try:
        return detect_dialect(lines, options, wanted)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _rows(file: Place, lines: list[str], dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    for at, record in records(lines[dialect.skip :], dialect.separator):
        try:
            if not dialect.is_comment(record) and (row := dialect.fields(record)):
                yield dialect.skip + at + 1, row
        except BadLine as error:
            raise InputError(f"{file}, line {dialect.skip + at + 1}: {error}.") from None


def _cell(file: Place, number: int, row: list[str], column: int) -> str:
    if column >= len(row) or not row[column]:
        raise InputError(f"{file}, line {number}: column {column + 1} is empty.")
    return row[column]
