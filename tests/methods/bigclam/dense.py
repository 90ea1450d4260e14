"""The slow, obvious likelihood."""

import itertools
import math


def dense_likelihood(network, dense):
    total = 0.0
    for u, v in itertools.combinations(range(len(network)), 2):
        product = float(dense[u] @ dense[v])
        linked = network.has_edge(u, v)
        total += math.log(1 - math.exp(-product - 1 / len(network))) if linked else -product
    return total
