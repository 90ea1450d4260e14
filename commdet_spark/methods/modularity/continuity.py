"""Continuing an earlier partition (`--initial`): the start, the inherited ids, and what changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, pack_pairs, sum_by_key, unpack_pairs
from commdet_spark.graph.vectors.lookups import take, tally
from commdet_spark.graph.vectors.routing import joined
from commdet_spark.graph.vectors.vector import Vector, by_piece, each, stored
from commdet_spark.intake.community_ids import names_for
from commdet_spark.intake.earlier import Earlier


class Continued(NamedTuple):
    names: pa.Array  # of the new communities
    changes: pa.Table
    kept_share: float
    next_id: int


def within_size(earlier: Earlier, max_size: int | None) -> Earlier:
    """The members of a community that is too large count as new."""
    if max_size is None:
        return earlier
    # Shifted by one, for the nodes that are new already.
    labels = earlier.labels + 1
    sizes = take(tally(labels, None, len(earlier.names) + 1), labels)
    return earlier._replace(labels=stored(each(np.where, sizes > max_size, -1, earlier.labels)))


def starting_labels(earlier: Earlier, numbers: Vector) -> Vector:
    """New nodes start alone."""
    return each(
        np.where, earlier.labels >= 0, earlier.labels, len(earlier.names) + numbers.astype(np.int64)
    )


def _overlaps(before: Array, labels: Array) -> tuple[Array, Array]:
    return np.unique(pack_pairs(before[before >= 0], labels[before >= 0]), return_counts=True)


def carry_over(earlier: Earlier, labels: Vector, sizes: Array) -> Continued:
    """Largest overlaps first, a community inherits an id if the two share at least half of the
    nodes of either. Nodes that are new or gone do not count.
    """
    keys, shared = sum_by_key(*joined(by_piece(_overlaps, earlier.labels, labels)))
    order = np.argsort(-shared, kind="stable")
    (old, new), shared = unpack_pairs(keys[order]), shared[order]
    most_of_old = 2 * shared >= np.bincount(old, shared)[old]
    most_of_new = 2 * shared >= np.bincount(new, shared)[new]

    heir = np.full(len(earlier.names), -1)
    inherited = np.full(len(sizes), -1)
    for i in np.flatnonzero(most_of_old | most_of_new):
        if heir[old[i]] < 0 and inherited[new[i]] < 0:
            heir[old[i]], inherited[new[i]] = new[i], old[i]
    names, next_id = names_for(earlier.names, earlier.next_id, inherited)

    merged = most_of_old & (heir[old] < 0)
    split = most_of_new & (inherited[new] < 0)
    born = np.setdiff1d(np.flatnonzero(inherited < 0), new[split])
    died = np.setdiff1d(np.flatnonzero(heir < 0), old[merged])
    events = [
        ("born", None, born, sizes[born]),
        ("died", died, None, earlier.sizes[died]),
        ("merged", old[merged], new[merged], shared[merged]),
        ("split", old[split], new[split], shared[split]),
    ]
    rows = [
        {
            "event": pa.array([event] * len(nodes), pa.string()),
            "previous": _named(earlier.names, previous, len(nodes)),
            "community": _named(names, community, len(nodes)),
            "nodes": nodes,
        }
        for event, previous, community, nodes in events
    ]
    changes = pa.concat_tables([pa.table(columns) for columns in rows])
    return Continued(names, changes, float(shared[heir[old] == new].sum() / shared.sum()), next_id)


def _named(names: pa.Array, numbers: Array | None, count: int) -> pa.Array:
    return pa.nulls(count, names.type) if numbers is None else names.take(numbers)
