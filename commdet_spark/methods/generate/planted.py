"""Planting communities with power-law sizes: disjoint, overlapping or nested."""

from __future__ import annotations

import itertools

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, offsets, spans
from commdet_spark.core.errors import InputError
from commdet_spark.core.hashing import salt, shuffled, uniform
from commdet_spark.graph.cover import Cover
from commdet_spark.methods.generate.options import AgmOptions

_LEAST_SIZE = 2
_CHILD_SHARE = 0.4
_DRAWS = 20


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
    members = shuffled(nodes, salt(seed, "shuffle"))
    labels = np.repeat(np.arange(homes), sizes)
    places, second = everyone[:0], labels[:0]
    if nested:
        children = options.k - homes
        lengths = np.maximum((sizes[:children] * _CHILD_SHARE).astype(int), _LEAST_SIZE)
        places = spans(offsets(sizes)[:children], lengths)
        second = np.repeat(homes + np.arange(children), lengths)
    elif options.structure == "overlapping" and homes > 1:
        places = np.flatnonzero(uniform(everyone, salt(seed, "joins")) < options.overlap)
        if options.memberships > homes:
            raise InputError(f"{options.memberships} memberships need as many communities.")
        joined = labels[places][:, None]
        for _ in range(1, options.memberships):
            joined = np.column_stack([joined, _another(places, joined, labels, sizes, seed)])
        places, second = np.repeat(places, options.memberships - 1), joined[:, 1:].ravel()
    members, labels = np.append(members, members[places]), np.append(labels, second)
    return Cover.from_pairs(members, labels, nodes, options.k)


def numbered(cover: Cover) -> tuple[pa.Array, pa.Array]:
    """The ids of planted nodes and of their communities, which are their numbers."""
    return pa.array(np.arange(len(cover.indptr) - 1)), pa.array(np.arange(cover.total))


def truth_tables(cover: Cover, ids: pa.Array, names: pa.Array) -> dict[str, pa.Table]:
    truth = {"node": ids.take(cover.members()), "community": names.take(cover.communities)}
    sizes = {"community": names, "size": cover.sizes()}
    return {"truth": pa.table(truth), "communities": pa.table(sizes)}


def _another(places: Array, joined: Array, labels: Array, sizes: Array, seed: int) -> Array:
    """For each row of `joined`, whose first column is the home, a community that it lacks."""
    chosen, pending = joined[:, 0].copy(), np.arange(len(places))
    for attempt in itertools.count():
        if attempt < _DRAWS:
            # The home of a random node of another community, so that large ones attract more.
            turn = () if (joined.shape[1], attempt) == (1, 0) else (joined.shape[1], attempt)
            home, draws = joined[pending, 0], uniform(places[pending], salt(seed, "second", *turn))
            steps = (draws * (len(labels) - sizes[home])).astype(int)
            chosen[pending] = labels[(offsets(sizes)[home + 1] + steps) % len(labels)]
        else:
            chosen[pending] = (chosen[pending] + 1) % len(sizes)
        pending = pending[(joined[pending] == chosen[pending, None]).any(axis=1)]
        if not len(pending):
            break
    return chosen


def power_law(quantiles: Array, exponent: float, ratio: float) -> Array:
    """These quantiles of the power law on the range from 1 to `ratio`."""
    power = 1 - exponent
    return np.asarray(
        (1 + quantiles * (ratio**power - 1)) ** (1 / power) if power else ratio**quantiles
    )


def _sizes(nodes: int, count: int, exponent: float, ratio: float) -> Array:
    """Evenly spaced quantiles of the power law, largest first, scaled to add up to `nodes`."""
    shape = power_law((np.arange(count, 0, -1) - 0.5) / count, exponent, ratio)
    shape = np.maximum(shape * nodes / shape.sum() - _LEAST_SIZE, 1e-9)
    bounds = np.rint(np.cumsum(shape) * (nodes - _LEAST_SIZE * count) / shape.sum()).astype(int)
    return np.asarray(_LEAST_SIZE + np.diff(bounds, prepend=0))
