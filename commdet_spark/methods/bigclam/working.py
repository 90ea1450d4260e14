"""A block's working copy of F, as the ascent and the search both use it."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array, spans
from commdet_spark.graph.views import View
from commdet_spark.methods.bigclam.factors import Factors, NewRows
from commdet_spark.methods.bigclam.rows import Rows, strongest

# A larger F outgrows the processor's cache, so rows are visited community by community. That is
# not done always, as it lets the first communities spread before the others have had a turn.
_CACHED_NODES = 500_000


def visiting_order(view: View, factors: Factors) -> Array:
    block = view.block
    if view.nodes <= _CACHED_NODES:
        return np.arange(len(block.nodes))
    main = strongest(block.nodes, factors.indptr, factors.columns, factors.values)
    return np.argsort(main, kind="stable")


def by_side(view: View, order: Array) -> list[Array]:
    """The sides take turns, so that each is fixed while the other moves."""
    if view.sides == 1:
        return [order]
    return [order[view.block.nodes[order] & 1 == side] for side in range(2)]


def working_rows(
    factors: Factors, sums: Array, nodes: Array, passes: int, growth: int
) -> list[Rows]:
    """A copy of F with room to write the rows of `nodes` anew in each pass, `growth` longer.

    `sums` has a row for each side, and the copy is returned as each side sees it.
    """
    sums = sums.copy()
    entries = int((factors.indptr[nodes + 1] - factors.indptr[nodes]).sum())
    spare = passes * (entries + growth * len(nodes))
    own = np.zeros(len(factors.indptr) - 1, np.bool_)
    own[nodes] = True
    rows = Rows(
        starts=factors.indptr[:-1].copy(),
        ends=factors.indptr[1:].copy(),
        columns=np.concatenate([factors.columns, np.empty(spare, np.int32)]),
        values=np.concatenate([factors.values, np.empty(spare, np.float32)]),
        used=np.array([len(factors.columns)]),
        sums=sums[0],
        facing=sums[-1],
        two_sides=len(sums) == 2,
        own=own,
        first_indptr=factors.indptr,
        first_columns=factors.columns,
        first_values=factors.values,
    )
    return [rows, rows._replace(sums=sums[-1], facing=sums[0])][: len(sums)]


def new_rows(view: View, rows: Rows, nodes: Array) -> NewRows:
    lengths = rows.ends[nodes] - rows.starts[nodes]
    entries = spans(rows.starts[nodes], lengths)
    columns, values = rows.columns[entries], rows.values[entries]
    return NewRows(view.numbers(nodes), lengths.astype(np.int32), columns, values)
