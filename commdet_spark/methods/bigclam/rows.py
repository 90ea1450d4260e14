"""The rows of F as kernels read them: a block's working copy, and the products along its edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel, kernel
from commdet_spark.graph.model import Block
from commdet_spark.graph.rows import load_by_label, load_neighbours


class Rows(NamedTuple):
    """F while a block works on it: a changed row is written anew from `used[0]` on."""

    starts: Array
    ends: Array
    columns: Array
    values: Array
    used: Array
    sums: Array  # of the side whose rows are visited
    facing: Array  # those of their neighbours' side: with one side, the same array
    two_sides: bool
    own: Array  # by node: whether it is in the block
    first_indptr: Array  # F as the round began
    first_columns: Array
    first_values: Array


@kernel
def strongest(nodes: Array, indptr: Array, columns: Array, values: Array) -> Array:
    """Each node's strongest community, or -1."""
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


@inner_kernel
def edge_terms(
    block: Block,
    order: Array,
    indptr: Array,
    columns: Array,
    values: Array,
    dense: Array,
    products: Array,
) -> int:
    """Write Fu . Fv of the block's edges with v < u to `products`, and return their number."""
    made = 0
    for at, row in enumerate(order):
        load_ahead(block, order, at, indptr, indptr, columns, values)
        u = block.nodes[row]
        for i in range(indptr[u], indptr[u + 1]):
            dense[columns[i]] = values[i]
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            v = block.indices[entry]
            if v > u:
                break
            product = 0.0
            for i in range(indptr[v], indptr[v + 1]):
                product += dense[columns[i]] * values[i]
            products[made] = product
            made += 1
        for i in range(indptr[u], indptr[u + 1]):
            dense[columns[i]] = 0.0
    return made
