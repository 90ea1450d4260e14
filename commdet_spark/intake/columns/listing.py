"""Listings: users' tables with about a row for each node, held whole on the driver.

They give nodes and labels, communities or attributes. This module finds their columns of ids and
labels, by the names and by how many of the graph's ids a column holds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.intake.columns.evidence import Column, Kind, judge_column
from commdet_spark.intake.columns.names import find_column, flag, in_words, is_index, plain_name
from commdet_spark.intake.columns.profile import profile_of
from commdet_spark.intake.ids import (
    as_ids,
    can_hold_ids,
    distinct_ids,
    is_numeric,
    numbers_of,
    whole_numbers,
)

Content: TypeAlias = Literal["nodes", "communities", "attributes"]

ID_NAMES = (":id", "~id", "node", "id", "nodeid", "vertex", "vertexid")
NODE_NAMES = (*ID_NAMES, "name", "nodes", "ids", "start")
COMMUNITY_NAMES = (
    *("community", "communityid", "cluster", "clusterid", "modularityclass"),
    *("group", "class", "label"),
)
# Neo4j's :LABEL and Gremlin's ~label are types of nodes, and no names.
LABEL_NAMES = ("label", "name", "displayname", "fullname", "title")
# Beyond this many, only columns with a usual or a given name are read.
_MOST_COLUMNS, _FEW_COLUMNS = 100, 6


class Listing(NamedTuple):
    source: str
    names: Sequence[str]  # empty strings where there is no header
    columns: Mapping[int, pa.Array]  # by position, of those that were read; null where empty
    where: Callable[[int], str] | None = None  # a row's place in the source

    def ids(self, at: int) -> pa.Array:
        """The column as long or string. Other types are refused, as casting could merge ids."""
        column = whole_numbers(self.columns[at]) if at in self.columns else None
        if column is None or (is_numeric(column.type) and not pa.types.is_integer(column.type)):
            name = in_words(self.names, [at])
            raise InputError(f"{self.source}: {name} must hold integers or strings. Cast it.")
        if column.null_count:
            row = pc.index(column.is_null(), True).as_py()
            where = self.where(row) if self.where else f"{self.source}, a row with a null"
            raise InputError(f"{where}: column {at + 1} is empty.")
        return as_ids(column)

    def judged(self, at: int) -> Column:
        """What the column's values look like."""
        profile = profile_of({at: self.columns[at]}, self.names)
        return judge_column(self.names[at], profile.columns[at], profile.rows)

    def named(self, usual: Iterable[str], but: Sequence[int | None] = ()) -> list[int]:
        """The columns with these names, in the names' order."""
        plain = [plain_name(name) for name in self.names]
        return [
            at for name in usual for at, own in enumerate(plain) if own == name and at not in but
        ]

    def find(self, wanted: str, role: str) -> int:
        try:
            return find_column(self.names, wanted, role)
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind))


def is_readable(kind: pa.DataType, content: Content) -> bool:
    if content == "attributes" and is_list(kind):
        kind = kind.value_type
    return can_hold_ids(kind) or kind == pa.bool_()


def columns_to_read(
    names: Sequence[str], given: Iterable[str | None], content: Content
) -> list[int]:
    """A table of nodes may be long and wide, so with its ids named, little else is read."""
    if content == "attributes":
        return list(range(len(names)))
    plain = [plain_name(name) for name in names]
    usual = {*NODE_NAMES, *COMMUNITY_NAMES, *LABEL_NAMES, "strength"}
    usual |= {plain_name(name) for name in given if name}
    most = _FEW_COLUMNS if content == "nodes" and {*ID_NAMES} & {*plain} else _MOST_COLUMNS
    return [at for at, name in enumerate(plain) if at < most or {name, str(at + 1)} & usual]


def first_choice(listing: Listing, but: Sequence[int | None] = ()) -> int:
    """The column of ids, as far as the names tell."""
    free = [at for at, name in enumerate(listing.names) if at not in but]
    titled = [at for at in free if listing.names[at] and not is_index(listing.names[at])]
    return [*listing.named(NODE_NAMES, but), *titled, *free][0]


def node_column(
    listing: Listing, known: pa.Array, but: Sequence[int | None] = (), option: str | None = None
) -> int:
    """The first choice, unless another column names far more of the `known` ids."""
    first = first_choice(listing, but)
    others = [at for at in listing.columns if at != first and at not in but]
    own = _covered(listing, first, known) if others else 0
    if not others or 2 * own > len(known):
        return first
    covered = {at: _covered(listing, at, known) for at in others}
    best, rows = max(others, key=covered.__getitem__), len(listing.columns[others[0]])
    if covered[best] <= max(2 * own, 1) or 2 * covered[best] <= min(len(known), rows):
        return first
    if option and first in listing.named(ID_NAMES):
        linked = f"only {own:,} listed nodes have" if own else "no listed node has"
        raise InputError(
            f"{listing.source}: {linked} an edge if {in_words(listing.names, [first])} holds the "
            f"ids, but {in_words(listing.names, [best])} matches the edges. Add "
            f"{flag(option, listing.names, best)}, or {flag(option, listing.names, first)}."
        )
    if option:
        return best
    # Numbered communities can collide with many ids, but then most of them match none.
    mostly = 2 * covered[best] > listing.judged(best).distinct
    return best if mostly and (not own or first not in listing.named(ID_NAMES)) else first


def _covered(listing: Listing, at: int, known: pa.Array) -> int:
    if at not in listing.columns:
        return 0
    column = whole_numbers(listing.columns[at]).drop_null()
    return int(np.count_nonzero(numbers_of(known, distinct_ids(as_ids(column))) >= 0))


def choose_nodes(
    listing: Listing, wanted: ColumnOptions, linked: pa.Array, run: Run
) -> tuple[pa.Array, pa.Array | None]:
    """The ids and any labels of a table of nodes. `linked` are the graph's other ids, sorted."""
    label = None if wanted.label is None else listing.find(wanted.label, "the labels")
    if wanted.node_id is None:
        at = node_column(listing, linked, [label] * (len(listing.names) > 1), "--node-id")
    else:
        at = listing.find(wanted.node_id, "the nodes' ids")
    ids, label = listing.ids(at), _label_column(listing, at) if label is None else label
    if len(ids) and not (numbers_of(linked, ids) >= 0).any():
        problem = f"{listing.source}: no listed node has an edge"
        if wanted.node_id is None and len(listing.names) > 1 and len(ids) >= len(linked):
            raise InputError(
                f"{problem}. Name the column that holds the edges' ids with --node-id, or add "
                f"{flag('--node-id', listing.names, at)} if all are nodes without edges."
            )
        run.notice(f"{problem}, so all were added as nodes without edges.")
    if label is not None and label not in listing.columns:
        raise InputError(f"{listing.source}: {in_words(listing.names, [label])} cannot be labels.")
    guessed = wanted.node_id is None and at not in listing.named(ID_NAMES)
    announce(listing, {"ids": at, "labels": label}, guessed, "--node-id and --label", run)
    return ids, None if label is None else whole_numbers(listing.columns[label])


def described_by_name(listing: Listing, wanted: ColumnOptions) -> str:
    """What `choose_nodes` takes, unless the graph's ids speak for another column."""
    label = None if wanted.label is None else listing.find(wanted.label, "the labels")
    at = listing.find(wanted.node_id, "the ids") if wanted.node_id else first_choice(listing)
    label = _label_column(listing, at) if label is None else label
    return described(listing, {"ids": at, "labels": label})


def _label_column(listing: Listing, ids: int) -> int | None:
    """Of the usual names, the one that tells most nodes apart. Else the one column of names."""
    judged = {at: listing.judged(at) for at in listing.columns if at != ids}
    usual = [at for at in listing.named(LABEL_NAMES) if at in judged and judged[at].distinct]
    if usual:
        most = max(judged[at].distinct for at in usual)
        return next(at for at in usual if 2 * judged[at].distinct > most)
    texts = [at for at, c in judged.items() if c.kind is Kind.IDS and c.largest is None]
    texts = [at for at in texts if judged[at].distinct >= 0.8 * len(listing.columns[at]) > 1]
    return texts[0] if len(texts) == 1 else None


def described(listing: Listing, chosen: dict[str, int | None]) -> str:
    used = (
        f"{role} in {in_words(listing.names, [at])}"
        for role, at in chosen.items()
        if at is not None
    )
    return f"{listing.source}: {', '.join(used)}"


def announce(
    listing: Listing, chosen: dict[str, int | None], guessed: bool, options: str | None, run: Run
) -> None:
    """Say which columns were taken: as a notice if that was a guess that left some unused."""
    text = described(listing, chosen)
    unused = [at for at in range(len(listing.names)) if at not in chosen.values()]
    if guessed and unused:
        advice = f" See {options}." if options else ""
        run.notice(f"{text}. Not used: {in_words(listing.names, unused)}.{advice}")
    else:
        run.progress.line(text)
