"""The benchmark with overlap of Lancichinetti and Fortunato (2009).

Degrees and community sizes follow power laws. A node sends a share `mixing` of its edges to nodes
with which it shares no community, and splits the others evenly among its communities.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, offsets, pack_pairs, ranks_in_runs, run_starts
from commdet_spark.core.errors import InputError
from commdet_spark.core.hashing import hashed, permuted, salt, shuffled, uniform
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.shards import Engine
from commdet_spark.graph.cover import Cover
from commdet_spark.methods.generate.edges import BATCH, simple_edges
from commdet_spark.methods.generate.options import LfrOptions
from commdet_spark.methods.generate.planted import numbered, power_law, truth_tables
from commdet_spark.methods.generate.rewiring import count_inside, simple_pairs
from commdet_spark.methods.outcome import Outcome

_SWAPS = 200
# Rounding and rewiring lose a few edges anyway.
_NOTABLE_LOSS = 0.03


class _Model(NamedTuple):
    cover: Cover
    indptr: Array  # by community, into `members` and `stubs`
    members: Array
    stubs: Array
    outward: Array  # by node: the outward stubs of the nodes before it
    salt: int


class _Batch(NamedTuple):
    outward: bool
    first: int  # a community, or an outward stub
    last: int


def run_lfr(engine: Engine, options: LfrOptions, run: Run) -> Outcome:
    nodes = options.node_count
    require_room(engine, f"A graph of {nodes:,} nodes", Footprint(24 * nodes * options.memberships))
    with run.phase("generate"):
        model = _model(options, run.seed)
        edges, counts = simple_edges(engine, _batches(model), _draw, model, None, nodes)
        inside = sum(edges.shards.collect(_inside, model.cover))
    cover, degree = model.cover, 2 * counts["edges"] / nodes
    if degree < (1 - _NOTABLE_LOSS) * options.degree:
        run.notice(
            f"The mean degree is {degree:.1f}, not {options.degree:g}: the communities have no "
            "room for all edges. Change their sizes, or lower --max-degree."
        )
    tables = {"edges": edges, **truth_tables(cover, *numbered(cover))}
    mixing = 1 - inside / max(counts["edges"], 1)
    result = {"communities": cover.total, "degree": degree, "mixing": mixing}
    headline = f"{nodes:,} nodes, {counts['edges']:,} edges, {counted(cover.total, 'community')}"
    return Outcome(tables, result, options.as_dict(), headline, counts)


def _model(options: LfrOptions, seed: int) -> _Model:
    degrees = _rounded(_degrees(options, seed), salt(seed, "degree"))
    inward = _rounded(degrees * (1 - options.mixing), salt(seed, "inward"))
    counts = np.ones(options.node_count, np.int64)
    overlapping = shuffled(options.node_count, salt(seed, "overlap"))
    counts[overlapping[: round(options.overlap * options.node_count)]] = options.memberships
    members = np.repeat(np.arange(options.node_count), counts)
    stubs = (inward[members] + ranks_in_runs(members)) // counts[members]

    sizes = _sizes(options, len(members), seed)
    if len(sizes) < counts.max():
        raise InputError(
            f"There are {counted(len(sizes), 'community')}, too few for {options.memberships} "
            "memberships. Lower --max-size, or raise -n."
        )
    labels = _placed(members, stubs, sizes, seed)
    order = np.argsort(labels, kind="stable")
    return _Model(
        cover=Cover.from_pairs(members, labels, options.node_count, len(sizes)),
        indptr=offsets(sizes),
        members=members[order].astype(np.int32),
        stubs=np.minimum(stubs, sizes[labels] - 1)[order].astype(np.int32),
        outward=offsets(degrees - inward),
        salt=salt(seed, "lfr"),
    )


def _rounded(values: Array, salt: int) -> Array:
    """Up or down at random, which keeps the mean."""
    return np.asarray(values + uniform(np.arange(len(values)), salt)).astype(np.int64)


def _degrees(options: LfrOptions, seed: int) -> Array:
    """The least degree is found by bisection, so that the mean is the one asked for."""
    quantiles = (np.arange(options.node_count) + 0.5) / options.node_count
    most, exponent, few = options.max_degree, options.degree_exponent, np.linspace(0, 1, 10_001)
    low, high = 1.0, float(most)
    for _ in range(50):
        least = (low + high) / 2
        mean = least * power_law((few[1:] + few[:-1]) / 2, exponent, most / least).mean()
        low, high = (least, high) if mean < options.degree else (low, least)
    order = shuffled(options.node_count, salt(seed, "degrees"))
    return np.asarray(least * power_law(quantiles[order], exponent, most / least))


def _sizes(options: LfrOptions, total: int, seed: int) -> Array:
    """Sizes within the bounds that add up to `total`, largest first."""
    least, most = options.min_size, options.max_size
    draws = uniform(np.arange(total // least + 1), salt(seed, "sizes"))
    sizes = (least * power_law(draws, options.size_exponent, (most + 1) / least)).astype(np.int64)
    count = min(int(np.searchsorted(np.cumsum(sizes), total)) + 1, total // least)
    sizes = sizes[:count]
    if count * most < total:
        raise InputError(f"No sizes from {least} to {most} add up to {total:,} memberships.")
    while excess := int(sizes.sum()) - total:
        free = np.flatnonzero(sizes > least if excess > 0 else sizes < most)
        sizes[free[: abs(excess)]] -= np.sign(excess)
    return np.sort(sizes)[::-1]


def _placed(members: Array, stubs: Array, sizes: Array, seed: int) -> Array:
    """A random community for each membership: one that has room for its edges, if any is left."""
    seats = np.repeat(np.arange(len(sizes)), sizes)
    room, luck = sizes[seats] - 1, salt(seed, "seats")
    labels, pool, offered = np.empty_like(seats), seats[:0], 0
    order = np.lexsort((hashed(np.arange(len(stubs)), luck), -stubs))
    for group in np.split(order, run_starts(stubs[order])[1:]):
        large = int(np.searchsorted(-room, -stubs[group[0]], side="right"))
        upto = max(large, offered + max(len(group) - len(pool), 0))
        pool, offered = np.append(pool, seats[offered:upto]), upto
        pool = pool[shuffled(len(pool), salt(luck, offered, len(pool)))]
        labels[group], pool = pool[: len(group)], pool[len(group) :]

    # A node that sits twice in a community changes seats with another, in the end at any cost.
    for attempt in range(_SWAPS):
        keys = pack_pairs(members, labels)
        twice = np.delete(np.arange(len(keys)), np.unique(keys, return_index=True)[1])
        if not len(twice):
            break
        others = (uniform(twice, salt(luck, attempt)) * len(keys)).astype(np.int64)
        for i, j in zip(twice, others, strict=True):
            fits = stubs[i] < sizes[labels[j]] and stubs[j] < sizes[labels[i]]
            if fits or 2 * attempt > _SWAPS:
                labels[[i, j]] = labels[[j, i]]
    return labels


def _batches(model: _Model) -> list[_Batch]:
    before = offsets(model.stubs)[model.indptr]
    cuts = [*run_starts(before[:-1] // (2 * BATCH)).tolist(), len(before) - 1]
    outward = int(model.outward[-1])
    return [_Batch(False, *pair) for pair in itertools.pairwise(cuts)] + [
        _Batch(True, first, min(first + 2 * BATCH, outward))
        for first in range(0, outward, 2 * BATCH)
    ]


def _draw(batch: _Batch, model: _Model) -> tuple[Array, Array]:
    luck = salt(model.salt, *batch)
    if batch.outward:
        places = permuted(np.arange(batch.first, batch.last), int(model.outward[-1]), model.salt)
        ends = np.searchsorted(model.outward, places, side="right") - 1
        bounds = np.array([0, len(ends)])
    else:
        indptr = model.indptr[batch.first : batch.last + 1]
        stubs = model.stubs[indptr[0] : indptr[-1]]
        ends = np.repeat(model.members[indptr[0] : indptr[-1]], stubs).astype(np.int64)
        bounds = offsets(stubs)[indptr - indptr[0]]
        groups = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        ends = ends[np.lexsort((hashed(np.arange(len(ends)), luck), groups))]
    draws = hashed(np.arange(len(ends)), salt(luck, "swaps")) >> np.uint64(33)
    pairs = simple_pairs(ends, bounds, model.cover, batch.outward, draws.astype(np.int64))
    return pairs[:, 0], pairs[:, 1]


def _inside(table: pa.Table, cover: Cover) -> int:
    return count_inside(table["src"].to_numpy(), table["dst"].to_numpy(), cover)
