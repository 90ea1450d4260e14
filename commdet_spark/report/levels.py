"""The finer levels of a hierarchy, by which the explorer opens a community into its parts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array, by_part
from commdet_spark.intake.ids import as_ids, numbers_of


class Level(NamedTuple):
    number: int  # as in the table `levels`
    names: pa.Array
    labels: Array  # by node
    parents: Array  # by community: the one that holds it on the level before


def levels_below(ids: pa.Array, top: Array, table: pa.Table) -> list[Level]:
    """Coarsest first, those that divide the partition `top` further.

    A dendrogram also has levels above its best cut, which are left out.
    """
    levels: list[Level] = []
    above, count = top, int(top.max()) + 1
    for number, rows in reversed(list(by_part(np.asarray(table["level"])))):
        part = table.select(["node", "community"]).take(rows)
        column = as_ids(part["community"])
        names = pc.unique(column).sort()
        if len(names) <= count or len(rows) != len(ids):
            continue
        labels = numbers_of(names, column, ordered=False)
        if not (nodes := as_ids(part["node"])).equals(ids):
            labels = labels[numbers_of(nodes, ids, ordered=False)]
        parents = np.empty(len(names), np.int32)
        parents[labels] = above
        if np.array_equal(parents[labels], above):
            levels.append(Level(number, names, labels, parents))
            above, count = labels, len(names)
    return levels
