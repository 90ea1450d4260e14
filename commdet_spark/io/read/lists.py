"""Reading the files beside a graph: lists of nodes, their attributes, and memberships."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import AttributeOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.catalogs import catalog_name
from commdet_spark.engines.shards import Engine
from commdet_spark.intake.attributes import Attributes, match_attributes
from commdet_spark.intake.columns.attributes import attribute_pairs
from commdet_spark.intake.columns.listing import COMMUNITY_NAMES, NODE_NAMES, Listing
from commdet_spark.intake.columns.memberships import choose_memberships
from commdet_spark.intake.columns.names import plain_name
from commdet_spark.intake.ids import is_numeric, narrowed, numbers_of
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.columnar import catalog_table
from commdet_spark.io.read.detect import ending
from commdet_spark.io.read.fields import SPACE, BadLine, NegativeWeight
from commdet_spark.io.read.listings import Text, from_texts, from_typed, open_listing
from commdet_spark.io.read.numbers import is_number, parse_weight
from commdet_spark.io.results import is_result, read_summary
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath


def read_listing(
    engine: Engine, path: str, given: Sequence[str | None] = (), preview: bool = False
) -> Listing:
    """A table of nodes. In a file of one column, a line is a name."""
    place = locate(engine, path)
    found = open_listing(engine, place, given, "nodes", preview)
    if isinstance(found, Listing):
        return found
    return from_texts(place, [_as_nodes(text) for text in found], given, "nodes")


def _as_nodes(text: Text) -> Text:
    """Without a header, spaces belong to the names, unless each line begins with a number."""
    dialect, tabbed = text.dialect, ReadOptions(separator="tab", header="no")
    if dialect.separator != SPACE or (any(dialect.names) and len(dialect.names) > 1):
        return text
    if not dialect.sample or not all(row[0].isdecimal() for row in dialect.sample):
        return text.read_as(tabbed).with_header(NODE_NAMES)
    if len({len(row) for row in dialect.sample}) == 1 or any('"' in line for line in text.lines):
        return text
    lines = ["\t".join(line.split(None, 1)) for line in text.lines]
    return text._replace(lines=lines).read_as(tabbed)


def read_memberships(
    engine: Engine,
    path: str,
    run: Run,
    preferred: str = "memberships",
    layout: str = "auto",
    column: str | None = None,
    option: str | None = None,
    known: Callable[[], pa.Array] | None = None,
) -> pa.Table:
    """(node, community), and strength where given. Of a result, the `preferred` table is read.

    See `choose_memberships` for the last three.
    """
    found: Listing | list[Text]
    if name := catalog_name(path):
        found = from_typed(catalog_table(engine, name), [column], "communities")
    else:
        place = memberships_place(locate(engine, path), preferred)
        found = open_listing(engine, place, [column], "communities")
    if not isinstance(found, Listing):
        guessing = layout == "auto" and column is None
        if layout == "lines" or (guessing and any(_one_community_a_line(t, known) for t in found)):
            run.progress.line(f"{path}: one community a line")
            return _from_lines(path, found)
        if not any(text.dialect.sample for text in found):
            raise InputError(f"{place} holds no memberships.")
        found = [_by_the_graph(text, known, run) for text in found] if known else found
        found = from_texts(place, found, [column], "communities")
    table = choose_memberships(found, column, option, known, run)
    if "strength" in table.column_names and not is_numeric(table["strength"].type):
        table = table.set_column(2, "strength", _strengths(found, table["strength"]))
    return table


def read_attributes(
    engine: Engine, path: str, wanted: AttributeOptions, ids: pa.Array, run: Run
) -> Attributes:
    """Of the nodes `ids`. A generator's result stands for its table `attributes`."""
    given = [wanted.attribute_id, *wanted.attribute_column]
    if name := catalog_name(path):
        listing = from_typed(catalog_table(engine, name), given, "attributes")
    else:
        place = locate(engine, path)
        if is_result(place):
            if read_summary(place)["job"] != "generate cesna":
                raise InputError(f"{place} is a result without attributes of nodes.")
            place = place / "attributes"
        found = open_listing(engine, place, given, "attributes")
        if not isinstance(found, Listing):
            found = [_by_the_graph(text, lambda: ids, run) for text in found]
            found = from_texts(place, found, given, "attributes")
        listing = found
    return match_attributes(ids, attribute_pairs(listing, wanted, ids, run), listing.source, run)


def memberships_place(place: StoragePath, preferred: str = "memberships") -> StoragePath:
    """In a result, that of its table."""
    if not is_result(place):
        return place
    read_summary(place)
    tables = [place / name for name in (preferred, "memberships", "truth")]
    if not any(table.exists() for table in tables):
        raise InputError(f"{place} is a result without memberships. Give one that has them.")
    return next(table for table in tables if table.exists())


def _one_community_a_line(text: Text, known: Callable[[], pa.Array] | None) -> bool:
    name, sample = text.file.place.name, text.dialect.sample
    if ending(name) == "circles" or "cmty" in name.lower():
        return True
    if text.file.constants:
        return False
    if any(text.dialect.names):
        # In lists of names, the first line can have the look of a header.
        usual = any(
            plain_name(name) in (*NODE_NAMES, *COMMUNITY_NAMES) for name in text.dialect.names
        )
        if usual or all(len(row) <= len(text.dialect.names) for row in sample):
            return False
    if sum(len(row) == 2 for row in sample) >= 0.95 * len(sample):
        return False
    if known is None or len({len(row) for row in sample}) > 1:
        return True
    # Communities of one size have nodes in every column, and a table has them in one.
    shares = [_known(cells, known()).mean() for cells in zip(*sample[:200], strict=True)]
    return not (max(shares) > 0.5 and min(shares) == 0 and len(sample) > 2)


def _known(cells: Sequence[str], ids: pa.Array) -> Array:
    return numbers_of(ids, narrowed(pa.array(cells, pa.large_string()))) >= 0


def _by_the_graph(text: Text, known: Callable[[], pa.Array], run: Run) -> Text:
    """A first row that names no node, and whose words never recur, is a header of any wording."""
    first, *rest = text.dialect.sample or [[]]
    below = {cell for row in rest for cell in row}
    if any(text.dialect.names) or len(rest) < 2 or below & {*first} or any(map(is_number, first)):
        return text
    found = _known([*first, *below], known())
    if found[: len(first)].any() or 2 * found.sum() < len(rest):
        return text
    run.notice(f"{text.file.place}: the first row ({', '.join(first[:4])}) was read as a header.")
    return text.read_as(ReadOptions(header="yes"))


def _from_lines(path: str, texts: Sequence[Text]) -> pa.Table:
    nodes, names = [], []
    for number, (text, row) in enumerate((t, row) for t in texts for row in _member_rows(t)):
        circle = ending(text.file.place.name) == "circles"
        members = [member for member in row[circle:] if member]
        nodes += members
        names += [row[0] if circle else str(number)] * len(members)
    if not nodes:
        raise InputError(f"{path} holds no memberships.")
    columns = {"node": nodes, "community": names}
    return pa.table({k: narrowed(pa.array(v, pa.large_string())) for k, v in columns.items()})


def _member_rows(text: Text) -> Iterator[list[str]]:
    ours = "cmtyvv" in text.file.place.name
    tabbed = ours or any("\t" in line for line in text.lines)
    options = ReadOptions(
        separator="tab" if tabbed else None, header="no", comment="" if ours else None
    )
    return (row for _, row in text.read_as(options).rows())


def _strengths(listing: Listing, texts: pa.ChunkedArray) -> pa.Array:
    values = []
    for row, text in enumerate(texts.to_pylist()):
        try:
            values.append(parse_weight(text, "," if "," in str(text) else "."))
            if values[-1] < 0:
                raise NegativeWeight(values[-1])
        except BadLine as error:
            where = listing.where(row) if listing.where else listing.source
            raise InputError(f"{where}: {error}.") from None
    return pa.array(values, pa.float64())
