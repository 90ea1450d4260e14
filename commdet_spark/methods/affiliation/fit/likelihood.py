"""A block's part of the log-likelihood l(F), at a cost that follows its edges.

l(F) sums log(1 - exp(-Fu . Fv - eps)) over the edges and -Fu . Fv over all other pairs. The second
sum is that over all pairs, which `Factors.pair_mass` has from the column sums, less the edges'.
"""

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import kernel
from commdet_spark.graph.block import Block
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.rows import load_ahead


def edge_term(products: Array, epsilon: Array | float) -> float:
    """These edges' part of l(F), to which `-pair_mass()` is still to be added."""
    return float(np.log(-np.expm1(-products - epsilon)).sum() + products.sum())


@kernel
def edge_products(block: Block, factors: Factors, order: Array) -> tuple[Array, Array]:
    """Fu . Fv for the block's edges with v < u, and their weights if it has any.

    The rows are taken in this `order`.
    """
    indptr, columns, values, k = factors
    products, dense, made = np.empty(len(block.indices)), np.zeros(k), 0
    weights = np.empty(len(block.weights))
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
            if len(weights):
                weights[made] = block.weights[entry]
            made += 1
        for i in range(indptr[u], indptr[u + 1]):
            dense[columns[i]] = 0.0
    return products[:made], weights[:made]
