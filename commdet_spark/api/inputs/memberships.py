"""Arguments with about a row for each node: memberships, and the tables that other readers share.

They are brought to the driver, but for the memberships of a graph that is too large for that.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

import pyarrow as pa

from commdet_spark.api.placement import engine_of, is_spark_frame, on_spark, path_text
from commdet_spark.api.result import Result
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.tables import ShardedTable, Table, gathered
from commdet_spark.intake.columns.listing import Listing
from commdet_spark.intake.columns.memberships import role_column, typed_memberships
from commdet_spark.intake.community_ids import NEXT_ID
from commdet_spark.intake.frames import frame_listing, frame_table
from commdet_spark.intake.ids import can_hold_ids, one_array
from commdet_spark.io.read.history import stored_next_id
from commdet_spark.io.read.lists import read_memberships
from commdet_spark.io.read.objects.kinds import is_sparse
from commdet_spark.io.read.objects.networks import igraph_ids
from commdet_spark.io.read.objects.tables import arrow_table, as_column, is_instance
from commdet_spark.io.read.sharded import sharded_memberships

_COLUMNS = ("node", "community", "strength")


def as_table(given: Any) -> tuple[Any, list[str]]:
    """A Spark DataFrame or an Arrow table, and its columns' names. None if it is no table."""
    if is_spark_frame(given):
        return given, given.columns
    table = arrow_table(given)
    return table, [] if table is None else table.column_names


def listing_of(
    table: Any,
    name: str,
    positions: Sequence[int],
    usable: Callable[[pa.DataType], bool] = can_hold_ids,
) -> Listing:
    """Those of the columns at `positions` whose types are `usable`."""
    if is_spark_frame(table):
        return frame_listing(engine_of(table.sparkSession), table, name, positions, usable)
    fit = [at for at in positions if usable(table.field(at).type)]
    return Listing(name, table.column_names, {at: one_array(table.column(at)) for at in fit})


def memberships_of(
    engine: Engine, given: Any, name: str, run: Run, preferred: str, **of_files: Any
) -> pa.Table:
    """(node, community[, strength, role]). Of a result, the `preferred` table is taken.

    `of_files` are the further arguments of `read_memberships`.
    """
    if isinstance(given, str | os.PathLike):
        return read_memberships(engine, path_text(engine, given), run, preferred, **of_files)
    if isinstance(given, Result):
        given = gathered(_table_of(given, preferred))
    table, names = as_table(_tabulated(given))
    if not {"node", "community"} <= set(names):
        raise InputError(
            f"{name} must be a result with memberships, or a DataFrame of (node, community). "
            "A dict of communities by node and a list of sets of nodes will do too."
        )
    places = {own: names.index(own) for own in (*_COLUMNS, "role") if own in names}
    listing = listing_of(table, name, list(places.values()))
    columns = {own: listing.ids(places[own]) for own in _COLUMNS[:2]}
    if places.get("strength") in listing.columns:
        columns["strength"] = listing.columns[places["strength"]]
    if (role := role_column(listing)) is not None:
        columns["role"] = listing.ids(role)
    return pa.table(columns)


def _table_of(result: Result, preferred: str = "memberships") -> Table | None:
    stored = result._tables
    return next((stored[t] for t in (preferred, "memberships", "truth") if t in stored), None)


def sharded_memberships_of(
    engine: Engine, given: Any, name: str, column: str | None
) -> ShardedTable | None:
    """The same in the partitions, or None if they must be seen whole to be read."""
    if isinstance(given, str | os.PathLike):
        return sharded_memberships(engine, path_text(engine, given), column)
    if is_spark_frame(given) and (spark := on_spark(engine)):
        return typed_memberships(frame_table(spark, given, name))
    table = _table_of(given) if isinstance(given, Result) else None
    return table if isinstance(table, ShardedTable) else None


def next_id_behind(engine: Engine, given: object) -> int:
    """The first id that the chain of runs behind these memberships has not used, or 0."""
    if isinstance(given, str | os.PathLike):
        return stored_next_id(engine, path_text(engine, given))
    return int(given.summary["result"].get(NEXT_ID, 0)) if isinstance(given, Result) else 0


def _tabulated(given: Any) -> Any:
    """The forms that NetworkX, igraph and SciPy give communities in, as a table."""
    if is_sparse(given) and given.ndim == 2:
        cells = given.tocsr().tocoo()
        return pa.table([cells.row, cells.col, cells.data * 1.0], _COLUMNS).filter(
            pa.array(cells.data != 0)
        )
    if is_instance(given, "igraph", "VertexClustering") or is_instance(
        given, "igraph", "VertexCover"
    ):
        ids = igraph_ids(given.graph).to_pylist()
        given = [[ids[at] for at in members] for members in given]
    if isinstance(given, Mapping) or is_instance(given, "pandas", "Series"):
        pairs = list(given.items())
    elif isinstance(given, list | tuple) and all(isinstance(c, Set | list) for c in given):
        pairs = [(node, number) for number, members in enumerate(given) for node in members]
    else:
        return given
    return pa.table([as_column([pair[at] for pair in pairs]) for at in (0, 1)], _COLUMNS[:2])
