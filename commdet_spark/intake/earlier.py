"""The partition that a run starts from, matched to the graph's ids range by range.

No process needs the whole table, so this serves graphs of any size.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, distinct, pack_pairs, unpack_pairs
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.tables import Table, sharded
from commdet_spark.graph.node_table import IdRange, ids_of
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.routing import Columns, scattered
from commdet_spark.graph.vectors.vector import Vector, by_piece
from commdet_spark.intake import memberships
from commdet_spark.intake.by_id import met_by_id
from commdet_spark.intake.community_ids import next_id_of
from commdet_spark.intake.ids import distinct_ids, in_type, numbers_of, sorted_ids
from commdet_spark.intake.memberships import Memberships

_WHAT = "the initial communities"


class Earlier(NamedTuple):
    """Community c has the id `names[c]`."""

    labels: Vector  # -1 for a new node
    names: pa.Array
    sizes: Array  # absent nodes included
    next_id: int  # see `community_ids`


class _Matched(NamedTuple):
    rows: Columns
    given: int
    digest: int


def earlier_of(graph: AnyGraph, given: Table, run: Run) -> Earlier:
    ids = graph.id_table
    table = sharded(ids.ranges.engine, given)
    counts = _checked(table.shards.collect(functools.partial(_caught, _counted)))
    names = sorted_ids(distinct_ids(*(own for own, _ in counts)))
    sizes = np.zeros(len(names), np.int64)
    if counts:
        places = numbers_of(names, pa.concat_arrays([own.cast(names.type) for own, _ in counts]))
        np.add.at(sizes, places, np.concatenate([rows for _, rows in counts]))

    met = met_by_id(ids, table.shards).map(functools.partial(_caught, _match), names).cache()
    found = _checked(met.collect(_without_rows))
    memberships.require_present(sum(some.given for some in found), _WHAT)
    memberships.tie_to_checkpoint(sum(some.digest for some in found), _WHAT, run)
    labels = scattered(
        graph.axis.full(-1, np.int32), graph.axis, met.map(lambda found, _: found.rows)
    )
    by_piece(len, labels)  # computes them, before their source goes
    met.release()
    return Earlier(labels, names, sizes, next_id_of(given, names))


def _caught(function: Callable[[Any, Any], Any], item: Any, state: Any) -> Any:
    """A task that raised would be tried again, and its message buried in Spark's."""
    try:
        return function(item, state)
    except InputError as error:
        return error


def _checked(replies: list[Any]) -> list[Any]:
    for reply in replies:
        if isinstance(reply, InputError):
            raise reply
    return replies


def _counted(table: pa.Table, state: None) -> tuple[pa.Array, Array]:
    names = memberships.community_names(table, _WHAT)
    return names, np.bincount(numbers_of(names, table["community"]), minlength=len(names))


def _match(item: tuple[int, IdRange, list[pa.Table]], names: pa.Array) -> _Matched:
    _, id_range, tables = item
    if not tables:
        return _Matched((np.empty(0, np.int32),) * 2, 0, 0)
    alike = (t.set_column(1, "community", in_type(t["community"], names.type)) for t in tables)
    table = pa.concat_tables(alike, promote_options="permissive")
    given = memberships.matched(ids_of(id_range), table, names, _WHAT)
    (nodes, communities), first = _one_each(given, ids_of(id_range)), np.int32(id_range.first)
    digest = memberships.digest_of(given._replace(nodes=given.nodes + first))
    return _Matched((nodes + first, communities), len(nodes), digest)


def _one_each(given: Memberships, ids: pa.Array) -> Columns:
    nodes, communities = unpack_pairs(distinct(pack_pairs(given.nodes, given.communities)))
    repeated = nodes[1:][nodes[1:] == nodes[:-1]]
    if len(repeated):
        raise InputError(
            f"The initial communities overlap: node {ids[int(repeated[0])].as_py()!r} is in "
            "several. Louvain and Leiden need one community for each node."
        )
    return nodes, communities


def _without_rows(found: _Matched | InputError, state: None) -> _Matched | InputError:
    return found if isinstance(found, InputError) else found._replace(rows=())
