"""Memberships from an earlier run, matched to today's graph."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.ids import as_ids, distinct_ids, numbers_of, sorted_ids
from commdet_spark.graph.model import Graph
from commdet_spark.runtime.arrays import Array, pack_pairs
from commdet_spark.runtime.hashing import hashed
from commdet_spark.runtime.run import Run


class Earlier(NamedTuple):
    """The rows whose nodes are still in the graph. Community c had the id `names[c]`."""

    nodes: Array
    communities: Array
    strengths: Array | None
    names: pa.Array
    sizes: Array  # vanished nodes included

    def names_for(self, inherited: Array) -> pa.Array:
        """Ids for communities that each continue an earlier one, or none (-1) and get a new id."""
        needed = int(np.count_nonzero(inherited < 0))
        if pa.types.is_integer(self.names.type):
            fresh = pa.array(max(self.names[-1].as_py() + 1, 0) + np.arange(needed))
        else:
            taken = set(self.names.to_pylist())
            free = (name for i in itertools.count() if (name := f"new-{i}") not in taken)
            fresh = pa.array(list(itertools.islice(free, needed)), self.names.type)
        places = np.where(inherited < 0, len(self.names) + np.cumsum(inherited < 0) - 1, inherited)
        return pa.concat_arrays([self.names, fresh]).take(places)


def match_earlier(graph: Graph, table: pa.Table, run: Run) -> Earlier:
    """Match a table of (node, community) or (node, community, strength) to the graph."""
    if table["node"].null_count or table["community"].null_count:
        raise InputError("The initial communities hold a null node or community.")
    names = sorted_ids(distinct_ids(as_ids(table["community"])))
    nodes, communities = numbers_of(graph.ids, table["node"]), numbers_of(names, table["community"])
    present = nodes >= 0
    if not present.any():
        raise InputError("No node of the initial communities is in the graph. Check their ids.")
    strengths = None
    if "strength" in table.column_names:
        strengths = np.array(table["strength"].cast(pa.float64()))[present]
        if not (np.isfinite(strengths) & (strengths >= 0)).all():
            raise InputError("The initial communities hold a negative or missing strength.")
    earlier = Earlier(
        nodes[present], communities[present], strengths, names, np.bincount(communities)
    )
    if run.checkpoint:
        slot, digest = run.checkpoint.next_slot(), _digest(earlier)
        if (saved := slot.load(digest)) is None:
            slot.save(0, digest)
        elif saved[1] != digest:
            raise InputError(
                "The checkpoint belongs to a run from other initial communities. "
                "Delete it or give another folder."
            )
    return earlier


def _digest(earlier: Earlier) -> int:
    rows = hashed(pack_pairs(earlier.nodes, earlier.communities), 0)
    if earlier.strengths is not None:
        rows = hashed(rows ^ earlier.strengths.view(np.uint64), 1)
    return int(rows.sum()) >> 1
