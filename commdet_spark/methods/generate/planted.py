"""Planted memberships with power-law sizes."""

from __future__ import annotations

import numpy as np

from commdet_spark.errors import InputError
from commdet_spark.graph.cover import Cover
from commdet_spark.methods.generate.options import AgmOptions
from commdet_spark.runtime.arrays import Array, offsets, spans
from commdet_spark.runtime.hashing import hashed, salt, uniform

_LEAST_SIZE = 2
_CHILD_SHARE = 0.4


def plant(options: AgmOptions, seed: int) -> Cover:
    """Every node has a home community. Node numbers are shuffled, so they give nothing away."""
    nodes, nested = options.node_count, options.structure == "nested"
    homes = (options.k + 1) // 2 if nested else options.k
    if nodes < _LEAST_SIZE * options.k:
        raise InputError(
            f"{options.k:,} communities need at least {_LEAST_SIZE * options.k:,} nodes."
        )
    sizes = _sizes(nodes, homes, options.size_exponent, options.size_ratio)
    everyone = np.arange(nodes)
    members = np.argsort(hashed(everyone, salt(seed, "shuffle")))
    labels = np.repeat(np.arange(homes), sizes)
    places, second = everyone[:0], labels[:0]
    if nested:
        children = options.k - homes
        lengths = np.maximum((sizes[:children] * _CHILD_SHARE).astype(int), _LEAST_SIZE)
        places = spans(offsets(sizes)[:children], lengths)
        second = np.repeat(homes + np.arange(children), lengths)
    elif options.structure == "overlapping" and homes > 1:
        places = np.flatnonzero(uniform(everyone, salt(seed, "joins")) < options.overlap)
        # The home of a random node of another community, so that large ones attract more.
        home = labels[places]
        steps = (uniform(places, salt(seed, "second")) * (nodes - sizes[home])).astype(int)
        second = labels[(offsets(sizes)[home + 1] + steps) % nodes]
    members, labels = np.append(members, members[places]), np.append(labels, second)
    return Cover.from_pairs(members, labels, nodes, options.k)


def _sizes(nodes: int, count: int, exponent: float, ratio: float) -> Array:
    """Evenly spaced quantiles of the power law, largest first, scaled to add up to `nodes`."""
    quantiles, power = (np.arange(count, 0, -1) - 0.5) / count, 1 - exponent
    shape = (1 + quantiles * (ratio**power - 1)) ** (1 / power) if power else ratio**quantiles
    shape = np.maximum(shape * nodes / shape.sum() - _LEAST_SIZE, 1e-9)
    bounds = np.rint(np.cumsum(shape) * (nodes - _LEAST_SIZE * count) / shape.sum()).astype(int)
    return np.asarray(_LEAST_SIZE + np.diff(bounds, prepend=0))
