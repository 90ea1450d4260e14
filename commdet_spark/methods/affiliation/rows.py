"""A task's working copy of F, which the kernels of the search and of the fit change row by row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, spans
from commdet_spark.core.jit import inlined_kernel, kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.rows import load_by_label, load_neighbours
from commdet_spark.graph.views import View
from commdet_spark.methods.affiliation.factors import Factors, NewRows

# A larger F outgrows the processor's cache, so rows are visited community by community. That is
# not done always, as it lets the first communities spread before the others have had a turn.
_CACHED_NODES = 500_000


class Rows(NamedTuple):
    """Node u's entries are `starts[u]:ends[u]`. A row that grows moves to the free room."""

    starts: Array
    ends: Array
    columns: Array
    values: Array
    used: Array  # one number: where the free room begins
    sums: Array  # of each column, over the side whose rows are visited
    facing: Array  # the same over their neighbours' side: without direction, the same array
    two_sides: bool
    own: Array  # by node: whether it is in the block
    first: Factors  # F as the round began


def working_rows(
    factors: Factors, sums: Array, nodes: Array, passes: int, growth: int
) -> list[Rows]:
    """A copy of F in which each row of `nodes` can grow by `growth` entries in each pass.

    `sums` has a row for each side. The result has a `Rows` for each, and they share the entries.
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
        first=factors,
    )
    return [rows, rows._replace(sums=sums[-1], facing=sums[0])][: len(sums)]


def new_rows(view: View, rows: Rows, nodes: Array) -> NewRows:
    """The present rows of `nodes`, to be sent back to the driver."""
    lengths = rows.ends[nodes] - rows.starts[nodes]
    entries = spans(rows.starts[nodes], lengths)
    columns, values = rows.columns[entries], rows.values[entries]
    return NewRows(view.numbers(nodes), lengths.astype(np.int32), columns, values)


def visiting_order(view: View, factors: Factors) -> Array:
    if view.nodes <= _CACHED_NODES:
        return np.arange(len(view.block.nodes))
    return np.argsort(strongest(view.block.nodes, factors), kind="stable")


def by_side(view: View, order: Array) -> list[Array]:
    """CoDA's rows of F, then those of H. They take turns, so one is fixed while the other moves."""
    if view.sides == 1:
        return [order]
    return [order[view.block.nodes[order] & 1 == side] for side in range(2)]


@kernel
def strongest(nodes: Array, factors: Factors) -> Array:
    """Each node's strongest community, or -1."""
    indptr, columns, values, _ = factors
    found = np.full(len(nodes), -1, np.int32)
    for row, u in enumerate(nodes):
        if indptr[u] < indptr[u + 1]:
            found[row] = columns[indptr[u] + np.argmax(values[indptr[u] : indptr[u + 1]])]
    return found


@inlined_kernel
def load_ahead(
    block: Block, order: Array, at: int, starts: Array, ends: Array, columns: Array, values: Array
) -> None:
    """Prefetch the rows of F that the two visits after `order[at]` will read."""
    if at + 2 < len(order):
        load_neighbours(block, order[at + 2], starts)
        load_neighbours(block, order[at + 2], ends)
        load_by_label(block, order[at + 1], starts, columns)
        load_by_label(block, order[at + 1], starts, values)
