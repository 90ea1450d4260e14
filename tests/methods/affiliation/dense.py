"""Dense matrices, and the slow, obvious likelihood."""

import itertools
import math

import numpy as np

from commdet_spark.methods.affiliation.factors import Factors

K = 7


def dense_likelihood(network, dense, weighted=False):
    """With `weighted`, an edge's weight is the factor on its eps."""
    total = 0.0
    for u, v in itertools.combinations(range(len(network)), 2):
        product = float(dense[u] @ dense[v])
        linked = network.has_edge(u, v)
        eps = (network[u][v]["weight"] if linked and weighted else 1) / len(network)
        total += math.log(1 - math.exp(-product - eps)) if linked else -product
    return total


def sparse(dense):
    rows, columns = np.nonzero(dense)
    return Factors.from_entries(rows, columns, dense[rows, columns], *dense.shape)


def random_f(nodes, seed):
    random = np.random.default_rng(seed)
    dense = random.uniform(0.05, 1.5, (nodes, K)) * (random.random((nodes, K)) < 0.4)
    return dense.astype(np.float32).astype(np.float64)


def as_dense(rows):
    dense = np.zeros((len(rows.starts), K))
    for u, (start, end) in enumerate(zip(rows.starts, rows.ends, strict=True)):
        dense[u, rows.columns[start:end]] = rows.values[start:end]
    return dense
