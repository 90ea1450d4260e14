"""Which columns of a table hold the nodes and their communities."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.tables import ShardedTable
from commdet_spark.intake.columns.evidence import Kind
from commdet_spark.intake.columns.listing import (
    COMMUNITY_NAMES,
    ID_NAMES,
    Listing,
    announce,
    first_choice,
    node_column,
)
from commdet_spark.intake.columns.names import flag, in_words, plain_name
from commdet_spark.intake.ids import is_numeric, is_plain_id_type
from commdet_spark.intake.memberships import ROLES
from commdet_spark.intake.typed_table import Batch, TypedTable

# The parts of a sharded table have their own types, and perhaps no strength.
MEMBERSHIP_SCHEMA = pa.schema(dict.fromkeys(("node", "community", "strength"), pa.null()))


def choose_memberships(
    listing: Listing,
    column: str | None,
    option: str | None,
    known: Callable[[], pa.Array] | None,
    run: Run,
) -> pa.Table:
    """(node, community), and strength and role where there are such.

    `column` is the user's choice of the communities by `option`. `known` gives the graph's ids.
    """
    names = listing.names
    free = [at for at, name in enumerate(names) if name]
    free = free if len(free) > 1 else list(range(len(names)))
    if len(free) < 2:
        raise InputError(f"{listing.source} needs two columns: node and community.")
    strength = next(iter(listing.named(["strength"])), None) if len(free) > 2 else None
    # A label is a community in some tables, and a name in others.
    usual = listing.named(name for name in COMMUNITY_NAMES if name != "label")
    community = next(iter(usual), None) if column is None else listing.find(column, "communities")
    role = role_column(listing)
    taken = [community, strength, role]
    node = first_choice(listing, taken if community is not None else listing.named(["label"])[:1])
    if known and plain_name(names[node]) != "node":
        node = node_column(listing, known(), taken)
    certain = column is not None or (community is not None and len(usual) == 1)
    if community is None:
        others = [at for at in free if at not in (node, strength, role)]
        community = _community_column(listing, node, others, option)
    guessed = len(free) > 2 and not (certain and node in listing.named(ID_NAMES))
    chosen = {"nodes": node, "communities": community, "strengths": strength, "roles": role}
    announce(listing, chosen, guessed, option, run)
    columns = {"node": listing.ids(node), "community": listing.ids(community)}
    if strength in listing.columns and strength is not None:
        columns["strength"] = listing.columns[strength]
    return pa.table(columns if role is None else columns | {"role": listing.ids(role)})


def role_column(listing: Listing) -> int | None:
    """The column `role`, if it tells senders from receivers as CoDA's does."""
    for at in listing.named(["role"]):
        values = pc.unique(listing.columns[at]).to_pylist() if at in listing.columns else ()
        if len(listing.names) > 2 and values and all(value in ROLES for value in values):
            return at
    return None


def typed_memberships(table: TypedTable, column: str | None = None) -> ShardedTable | None:
    """The memberships, left in the partitions. None if names or types leave a doubt."""
    fields = {field.name: field.type for field in table.schema}
    roles = ["node", column or "community"]
    plain = all(name in fields and is_plain_id_type(fields[name]) for name in roles)
    if not plain or len(fields) < len(table.schema) or column == "node":
        return None
    roles += ["strength"] * is_numeric(fields.get("strength", pa.null()))
    batches = table.scan([table.schema.names.index(name) for name in roles]).cache()
    if problems := [text for text in batches.collect(_problem) if text]:
        raise InputError(problems[0])
    return ShardedTable(MEMBERSHIP_SCHEMA, batches.map(_with_roles))


def _problem(batch: Batch, state: None) -> str | None:
    return batch.rows if isinstance(batch.rows, str) else None


def _with_roles(batch: Batch, state: None) -> pa.Table:
    rows: pa.Table = batch.rows
    return rows.rename_columns(MEMBERSHIP_SCHEMA.names[: rows.num_columns])


def _community_column(listing: Listing, node: int, others: list[int], option: str | None) -> int:
    """The one column that puts several nodes together."""
    if len(others) == 1:
        return others[0]
    nodes = listing.judged(node).distinct if node in listing.columns else 0
    judged = {at: listing.judged(at) for at in others if at in listing.columns}
    groups = [at for at, c in judged.items() if c.kind in (Kind.IDS, Kind.OTHER) and not c.key]
    groups = [at for at in groups if 1 < judged[at].distinct < 0.9 * nodes] or groups
    groups = [at for at in listing.named(["label"]) if at in groups] or groups
    if len(groups) == 1:
        return groups[0]
    flags = [flag(option, listing.names, at) for at in (groups or others)[:4] if option]
    advice = f"Add {' or '.join(flags)}" if flags else "Keep one of them, or name it community"
    named = in_words(listing.names, groups or others)
    raise InputError(f"{listing.source}: any of {named} could hold the communities. {advice}.")
