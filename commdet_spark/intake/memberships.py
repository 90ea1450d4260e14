"""Memberships that the user gives, such as an earlier result or the truth, matched to the graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array, pack_pairs
from commdet_spark.core.errors import InputError
from commdet_spark.core.hashing import hashed
from commdet_spark.core.run import Run
from commdet_spark.graph.cover import Cover
from commdet_spark.intake.community_ids import next_id_of
from commdet_spark.intake.ids import as_ids, distinct_ids, numbers_of, sorted_ids

# The values of a column `role`, by side: see `Graph.sides`.
ROLES = ("out", "in")


class Memberships(NamedTuple):
    """The rows whose nodes are in the graph. Community c has the id `names[c]`."""

    nodes: Array
    communities: Array
    strengths: Array | None
    names: pa.Array
    sizes: Array  # absent nodes included
    absent: int  # nodes that the graph lacks
    next_id: int = 0  # see `community_ids`

    def cover(self, nodes: int) -> Cover:
        return Cover.from_pairs(self.nodes, self.communities, nodes, len(self.names))


def match(ids: pa.Array, table: pa.Table, what: str, run: Run, sides: int = 1) -> Memberships:
    """Match a table of (node, community) or (node, community, strength) to the graph's ids.

    For two sides, a row is on that of its `role`, or without that column on both.
    """
    names = community_names(table, what)
    given = matched(ids, table, names, what) if sides == 1 else _by_side(ids, table, names, what)
    require_present(len(given.nodes), what)
    tie_to_checkpoint(digest_of(given), what, run)
    return given._replace(next_id=next_id_of(table, names))


def community_names(table: pa.Table, what: str) -> pa.Array:
    if table["node"].null_count or table["community"].null_count:
        raise InputError(f"There is a null node or community in {what}.")
    return sorted_ids(distinct_ids(as_ids(table["community"])))


def matched(ids: pa.Array, table: pa.Table, names: pa.Array, what: str) -> Memberships:
    nodes, communities = numbers_of(ids, table["node"]), numbers_of(names, table["community"])
    present, strengths = nodes >= 0, None
    if "strength" in table.column_names:
        strengths = np.array(table["strength"].cast(pa.float64()))[present]
        if not (np.isfinite(strengths) & (strengths >= 0)).all():
            raise InputError(f"There is a negative or missing strength in {what}.")
    absent = len(distinct_ids(as_ids(table["node"].filter(pa.array(~present)))))
    sizes = np.bincount(communities, minlength=len(names))
    return Memberships(nodes[present], communities[present], strengths, names, sizes, absent)


def has_roles(table: pa.Table) -> bool:
    return "role" in table.column_names


def with_role(table: pa.Table, role: str) -> pa.Table:
    return table.filter(pc.equal(table["role"], role)) if has_roles(table) else table


def _by_side(ids: pa.Array, table: pa.Table, names: pa.Array, what: str) -> Memberships:
    out, into = (matched(ids, with_role(table, role), names, what) for role in ROLES)
    strengths = [each.strengths for each in (out, into) if each.strengths is not None]
    return Memberships(
        nodes=np.append(2 * out.nodes, 2 * into.nodes + 1),
        communities=np.append(out.communities, into.communities),
        strengths=np.concatenate(strengths) if strengths else None,
        names=names,
        sizes=out.sizes + into.sizes,
        absent=max(out.absent, into.absent),
    )


def require_present(rows: int, what: str) -> None:
    if not rows:
        raise InputError(f"No node of {what} is in the graph. Check their ids.")


def digest_of(given: Memberships) -> int:
    """Those of a table's parts add up to that of the whole."""
    rows = hashed(pack_pairs(given.nodes, given.communities), 0)
    if given.strengths is not None:
        rows = hashed(rows ^ given.strengths.view(np.uint64), 1)
    return int(rows.sum())


def tie_to_checkpoint(digest: int, what: str, run: Run) -> None:
    if run.checkpoint:
        slot, digest = run.checkpoint.next_slot(), digest % 2**64 >> 1
        if (saved := slot.load(digest)) is None:
            slot.save(0, digest)
        elif saved[1] != digest:
            raise InputError(
                f"The checkpoint belongs to another run: it differs in {what}. "
                "Delete it or give another folder."
            )
