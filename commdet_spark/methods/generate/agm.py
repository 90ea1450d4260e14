"""The affiliation graph model (Yang and Leskovec 2012).

Each community links each pair of its members with its own probability, and a background links
any pair. Gaps between edges are drawn, not pairs, so the cost follows the edges.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, unrank_pairs
from commdet_spark.core.hashing import salt, uniform
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.shards import Engine
from commdet_spark.graph.cover import Cover
from commdet_spark.intake.ids import as_ids, distinct_ids, sorted_ids
from commdet_spark.intake.memberships import match
from commdet_spark.methods.generate.edges import BATCH, simple_edges
from commdet_spark.methods.generate.options import AgmOptions
from commdet_spark.methods.generate.planted import numbered, plant, truth_tables
from commdet_spark.methods.outcome import Outcome

# For each membership, whether it sends and whether it receives.
Roles: TypeAlias = tuple[Array, Array]


class _Members(NamedTuple):
    """A CSR row for each community. The background is a last one of all nodes."""

    indptr: Array
    nodes: Array

    @classmethod
    def of(cls, cover: Cover, chosen: Array | slice) -> _Members:
        nodes = len(cover.indptr) - 1
        kept = cover.members()[chosen], cover.communities[chosen]
        indptr, members = Cover.from_pairs(*kept, nodes, cover.total).by_community()
        everyone = np.arange(nodes, dtype=np.int32)
        return cls(np.append(indptr, indptr[-1] + nodes), np.append(members, everyone))


class _Model(NamedTuple):
    """Laid end to end, the communities' pairs each take a length of -log(1 - p) on a line. Points
    of a Poisson process of rate 1 on that line then hit each pair with probability p.
    """

    members: _Members
    receivers: _Members | None  # if the graph is directed, and `members` are the senders
    pairs: Array  # by community
    rates: Array  # by community: that length, or 1 where p is 1 and each pair is hit once
    certain: Array
    starts: Array  # by community: where its pairs begin on the line
    salt: int


def run_agm(
    engine: Engine, options: AgmOptions, run: Run, affiliations: pa.Table | None = None
) -> Outcome:
    if affiliations is None:
        cover = planted_cover(engine, options, run)
        ids, names = numbered(cover)
    else:
        ids = sorted_ids(distinct_ids(as_ids(affiliations["node"])))
        given = match(ids, affiliations, "the affiliations", run)
        cover, names = given.cover(len(ids)), given.names
    return drawn_graph(engine, cover, ids, names, options, run)


def planted_cover(engine: Engine, options: AgmOptions, run: Run) -> Cover:
    nodes = options.node_count
    require_room(engine, f"A graph of {nodes:,} nodes", Footprint(24 * nodes))
    return plant(options, run.seed)


def drawn_graph(
    engine: Engine,
    cover: Cover,
    ids: pa.Array,
    names: pa.Array,
    options: AgmOptions,
    run: Run,
    roles: Roles | None = None,
) -> Outcome:
    """With `roles`, its edges are arcs."""
    chances, epsilon = probabilities(cover, options, roles)
    with run.phase("generate"):
        model = _model(cover, roles, np.append(chances, epsilon), salt(run.seed, "agm"))
        batches = list(range(max(math.ceil(model.starts[-1] / BATCH), 1)))
        real_ids = None if ids.equals(pa.array(np.arange(len(ids)))) else ids
        edges, counts = simple_edges(engine, batches, _draw, model, real_ids, len(ids), bool(roles))
    tables: dict[str, pa.Table] = {"edges": edges, **truth_tables(cover, ids, names)}
    tables["communities"] = tables["communities"].append_column("p", pa.array(chances))
    result = {"communities": cover.total, "epsilon": epsilon}
    links = f"{counts['edges']:,} {'arcs' if roles else 'edges'}"
    headline = f"{len(ids):,} nodes, {links}, {counted(cover.total, 'community')}"
    return Outcome(tables, result, options.as_dict(), headline, counts)


def probabilities(
    cover: Cover, options: AgmOptions, roles: Roles | None = None
) -> tuple[Array, float]:
    """Each community's p, such that each membership brings equally many edges, and epsilon.

    A directed graph's degree counts the arcs in and out.
    """
    nodes, sizes = len(cover.indptr) - 1, cover.sizes()
    partners, anyone = sizes - 1, max(nodes - 1, 1)
    if roles:
        senders, receivers, both = (
            np.bincount(cover.communities, chosen, cover.total)
            for chosen in (*roles, roles[0] & roles[1])
        )
        partners, anyone = 2 * (senders * receivers - both) / sizes, 2 * anyone
    each = options.degree * (1 - options.mixing) * nodes / len(cover.communities)
    chances = np.minimum(each / np.maximum(partners, 1), 1)
    epsilon = min(options.degree * options.mixing / anyone, 1)
    return (
        chances if options.p is None else np.full(cover.total, options.p),
        epsilon if options.epsilon is None else options.epsilon,
    )


def _model(cover: Cover, roles: Roles | None, chances: Array, salt: int) -> _Model:
    members = _Members.of(cover, roles[0] if roles else slice(None))
    receivers = _Members.of(cover, roles[1]) if roles else None
    certain, sizes = chances >= 1, np.diff(members.indptr)
    pairs = sizes * np.diff(receivers.indptr) if receivers else sizes * (sizes - 1) // 2
    rates = np.where(certain, 1.0, -np.log1p(-np.where(certain, 0, chances)))
    starts = np.append(0, np.cumsum(rates * pairs))
    return _Model(members, receivers, pairs, rates, certain, starts, salt)


def _draw(batch: int, model: _Model) -> tuple[Array, Array]:
    low, high = batch * BATCH, min((batch + 1) * BATCH, model.starts[-1])
    # Ten standard deviations more gaps than the stretch holds on average.
    gaps = np.arange(int(high - low + 10 * math.sqrt(high - low) + 50))
    points = low + np.cumsum(-np.log1p(-uniform(gaps, salt(model.salt, batch))))
    drawn = _pairs_at(points[points < high], model, certain=False)
    if not model.certain.any():
        return drawn
    # An irrational offset keeps these points clear of the pairs' boundaries.
    steps = np.arange(low, math.ceil(high)) + 1 / math.e
    regular = _pairs_at(steps[steps < high], model, certain=True)
    return np.append(drawn[0], regular[0]), np.append(drawn[1], regular[1])


def _pairs_at(points: Array, model: _Model, certain: bool) -> tuple[Array, Array]:
    community = np.searchsorted(model.starts, points, side="right") - 1
    kept = model.certain[community] == certain
    points, community = points[kept], community[kept]
    ranks = ((points - model.starts[community]) / model.rates[community]).astype(np.int64)
    ranks = np.minimum(ranks, model.pairs[community] - 1)
    first, second = model.members, model.receivers or model.members
    if model.receivers:
        i, j = np.divmod(ranks, np.diff(second.indptr)[community])
    else:
        i, j = unrank_pairs(ranks)
    return first.nodes[first.indptr[community] + i], second.nodes[second.indptr[community] + j]
