"""The Gibbs sampler: redraw a node's communities, given its neighbours'.

A row holds the node's expected edges x in each of its communities, and X is a column's sum. An
edge of u goes to v with chance (1 - stray) sum of w_c x_vc / X_c + stray d_v / 2m, where the w
are u's weights over their total. In CoDA, X and 2m are those of v's side. In a weighted graph,
the second term is multiplied by the stray factor of the edge's class (see weights.py).

A visit redraws the weights, then draws for each community of a neighbour whether u is in it.
Joining lowers the chance of all other edges by one factor, so a community costs only the edges
that lead into it, and a visit the neighbours' non-zeros.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.graph.block import Block
from commdet_spark.methods.affiliation.rows import Rows, load_ahead
from commdet_spark.methods.affiliation.search import prior
from commdet_spark.methods.affiliation.search.draws import gamma, random_bits
from commdet_spark.methods.affiliation.search.node_priors import (
    Scorer,
    keep_communities,
    lift_by_attributes,
    lift_by_other_side,
    mark_attributes,
)

# The columns of `Scratch.near`: u's weight in a community, and its edges that this explains.
WEIGHT, COUNT = range(2)
# Those of `Scratch.edges`: an edge's rate through communities and astray, and the first's share.
RATE, BACKGROUND, EXPLAINED = range(3)
# A node can gain this many communities in a visit, which bounds the room that it needs.
ENTRANTS = 8
# From this stray factor on, a leaf's edge does not tie it to its neighbour.
_STRAY_LEAF = 2.0


class Model(NamedTuple):
    prior: prior.Prior
    degree: Array
    bands: Array
    typical: Array  # by community: its edges for each member
    sizes: Array
    memberships: float
    ends: float  # 2m
    random: Array  # one uint64: the generator's state
    stray_factors: Array  # by class of weight
    inside: Array  # likewise: gets the ends of edges that communities explain, along with the stats
    one_side_needed: bool = False  # in CoDA: whether a node needs a community on some side
    leaves_follow: bool = False  # whether a leaf needs one if its neighbour has one


class Scratch(NamedTuple):
    slot: Array  # by community: its row in `near`, or -1
    community: Array
    near: Array
    last: Array  # by row of `near`: its last link. A link is one neighbour's membership.
    previous: Array  # by link: the community's link before it, or -1
    neighbour: Array
    chance: Array  # by link: that an edge into the community goes to this neighbour
    edges: Array
    picks: Array  # for the communities of `near`, a row of shares of all memberships and of lifts

    @classmethod
    def sized(cls, k: int, degree: int, entries: int) -> Scratch:
        near = np.empty(k, np.int32), np.empty((k, 2)), np.empty(k, np.int32)
        links = np.empty(entries, np.int32), np.empty(entries, np.int32), np.empty(entries)
        return cls(np.full(k, -1, np.int32), *near, *links, np.empty((degree, 3)), np.ones((2, k)))


@inlined_kernel
def _gather(
    u: int, neighbours: Array, classes: Array, rows: Rows, model: Model, scratch: Scratch
) -> int:
    """List the communities of u, then those of its neighbours. Returns their number."""
    slot, community, near, last, previous, neighbour, chance, edges, _ = scratch
    stray = model.prior.stray[model.bands[u]]
    background = stray / (1 - stray) / model.ends
    found = links = 0
    for i in range(rows.starts[u], rows.ends[u]):
        c = rows.columns[i]
        rows.sums[c] -= rows.values[i]
        model.sizes[c] -= 1
        slot[c], community[found], last[found] = found, c, -1
        near[found, WEIGHT] = rows.values[i]
        found += 1
    for j in range(len(neighbours)):
        v, rate = neighbours[j], 0.0
        for i in range(rows.starts[v], rows.ends[v]):
            c = rows.columns[i]
            s = slot[c]
            if s < 0:
                s = found
                found += 1
                slot[c], community[s], last[s], near[s, WEIGHT] = s, c, -1, 0.0
            share = rows.values[i] / max(rows.facing[c], rows.values[i])
            chance[links], neighbour[links], previous[links], last[s] = share, j, last[s], links
            links += 1
            rate += near[s, WEIGHT] * share
        edges[j, RATE], edges[j, BACKGROUND] = rate, background * model.degree[v]
        if len(classes):
            edges[j, BACKGROUND] *= model.stray_factors[int(classes[j])]
    return found


@inlined_kernel
def _count(scratch: Scratch, held: int, total: float) -> float:
    """Set COUNT, the edges that each of the node's communities explains. Returns their sum."""
    _, _, near, last, previous, neighbour, chance, edges, _ = scratch
    explained = 0.0
    for s in range(held):
        count, link = 0.0, last[s]
        while link >= 0:
            j = neighbour[link]
            count += chance[link] / (edges[j, RATE] + total * edges[j, BACKGROUND])
            link = previous[link]
        near[s, COUNT] = count * near[s, WEIGHT]
        explained += near[s, COUNT]
    return explained


@inlined_kernel
def _record(u: int, held: int, total: float, model: Model, scratch: Scratch, row: Array) -> None:
    """Add a node that has communities, and whose COUNT is set, to its band's `row` of stats."""
    near, edges = scratch.near, scratch.edges
    degree, stray = model.degree[u], model.prior.stray[model.bands[u]]
    explained = typical = squares = 0.0
    for s in range(held):
        explained += near[s, COUNT]
        typical += model.typical[scratch.community[s]]
        squares += near[s, COUNT] ** 2 / model.typical[scratch.community[s]]
    if held > 1 and explained > 2:
        pearson = squares * typical / explained - explained
        row[prior.SCATTER] += held * (pearson - held + 1) / (explained - 1)
        row[prior.FREEDOM] += held - 1
    fit, product = 0.0, 1.0
    for j in range(degree):
        product *= stray * (1 + edges[j, RATE] / (total * edges[j, BACKGROUND]))
        if not 1e-200 < product < 1e200:
            fit, product = fit + math.log(product), 1.0
    row[prior.FIT] += (fit + math.log(product)) / 2
    row[prior.ORDERS] += math.lgamma(held + 1.0) if held > 1 else 0.0
    row[prior.NODES] += 1
    row[prior.FURTHER] += held - 1
    row[prior.ENDS] += degree
    row[prior.STRAY] += degree - explained


@inlined_kernel
def _reweigh(scratch: Scratch, s: int, weight: float, total: float) -> float:
    """Change one weight, to a new `total`. Returns the change in the edges explained."""
    _, _, near, last, previous, neighbour, chance, edges, _ = scratch
    step, change, link = weight - near[s, WEIGHT], 0.0, last[s]
    near[s, WEIGHT] = weight
    while link >= 0:
        j = neighbour[link]
        rate = edges[j, RATE] = max(edges[j, RATE] + step * chance[link], 0.0)
        share = rate / (rate + total * edges[j, BACKGROUND]) if total > 0 else 0.0
        change += share - edges[j, EXPLAINED]
        edges[j, EXPLAINED] = share
        link = previous[link]
    return change


@inlined_kernel
def _joins(
    scratch: Scratch, s: int, weight: float, total: float, explained: float, odds: float
) -> bool:
    """Whether `odds`, times what joining does to the chance of the edges, is over 1.

    With no other community, `explained` is what the node loses on edges that stay stray.
    """
    _, _, _, last, previous, neighbour, chance, edges, _ = scratch
    logs, link = 0.0, last[s]
    while link >= 0:
        j = neighbour[link]
        odds *= 1 + weight * chance[link] / (
            edges[j, RATE] + (total + weight) * edges[j, BACKGROUND]
        )
        if odds > 1e200:
            logs, odds = logs + math.log(odds), 1.0
        link = previous[link]
    if logs == 0 and odds <= 1:
        return False
    return logs + math.log(odds) > explained * (math.log1p(weight / total) if total > 0 else 1)


@inlined_kernel
def _redraw(
    u: int,
    before: int,
    found: int,
    counted: float,
    alone: float,
    rows: Rows,
    model: Model,
    scratch: Scratch,
    scorer: Scorer | None,
) -> None:
    """Draw the weights of the node's communities, then whether it is in each one near it."""
    _, community, near, last, _, _, _, edges, picks = scratch
    evenness, further = model.prior.evenness, model.prior.further[model.bands[u]]
    stray = model.prior.stray[model.bands[u]]
    total = typical = explained = 0.0
    for s in range(before):
        typical += model.typical[community[s]]
    for s in range(before):
        shape = evenness + near[s, COUNT]
        rate = evenness / model.typical[community[s]] + counted / typical
        near[s, COUNT] = gamma(shape, random_bits(model.random)) * shape / rate
        total += near[s, COUNT]
    for j in range(model.degree[u]):
        edges[j, EXPLAINED] = 0.0
    for s in range(before):
        explained += _reweigh(scratch, s, near[s, COUNT], total)

    held, s, changed = before, random_bits(model.random) % found, True
    for _ in range(found):
        s = s + 1 if s + 1 < found else 0
        c, weight, bits = community[s], near[s, WEIGHT], random_bits(model.random)
        if weight == 0:
            weight = gamma(evenness, bits) * model.typical[c]
        elif held == 1 and last[s] >= 0 and not alone:
            continue
        else:
            held, changed = held - 1, True
            total = total - weight if held else 0.0
            explained += _reweigh(scratch, s, 0.0, total)
        if last[s] < 0 or held == before + ENTRANTS:
            continue
        draw = ((bits >> 8) + 0.5) * 2.0**-45
        odds = model.sizes[c] * (1 - draw) / (model.memberships * draw) * picks[1, s]
        if scorer is not None:
            if changed:
                keep_communities(scorer, u, rows, community[:found], near[:found, WEIGHT])
            odds, changed = odds * lift_by_attributes(scorer, u, c, rows), False
        if held:
            joins = _joins(scratch, s, weight, total, explained, odds * further * (held + 1))
        else:
            odds, loss = odds * (1 - further) * (1 - alone), -model.degree[u] * math.log(stray)
            joins = not alone or _joins(scratch, s, weight, 0.0, loss, odds / alone)
        if joins:
            held, total, changed = held + 1, total + weight, True
            explained += _reweigh(scratch, s, weight, total)


@inlined_kernel
def _store(u: int, found: int, rows: Rows, model: Model, scratch: Scratch) -> None:
    """Write the node's new row, scaled to its expected edges that are not stray."""
    slot, community, near = scratch.slot, scratch.community, scratch.near
    held, total = 0, 0.0
    for s in range(found):
        held += near[s, WEIGHT] > 0
        total += near[s, WEIGHT]
    if held > rows.ends[u] - rows.starts[u]:
        rows.starts[u] = rows.used[0]
        rows.used[0] += held
    rows.ends[u] = rows.starts[u]
    inside = model.degree[u] * (1 - model.prior.stray[model.bands[u]])
    for s in range(found):
        c = community[s]
        slot[c] = -1
        if near[s, WEIGHT] > 0:
            value = np.float32(inside * near[s, WEIGHT] / total)
            rows.columns[rows.ends[u]], rows.values[rows.ends[u]] = c, value
            rows.ends[u] += 1
            rows.sums[c] += value
            model.sizes[c] += 1


@inlined_kernel
def _is_leaf(u: int, classes: Array, rows: Rows, model: Model) -> bool:
    """Whether u has just one edge, whose weight does not mark it as stray."""
    if model.degree[u] != 1 or (rows.two_sides and model.degree[u ^ 1]):
        return False
    return len(classes) == 0 or bool(model.stray_factors[int(classes[0])] < _STRAY_LEAF)


@inner_kernel
def sweep(
    block: Block,
    order: Array,
    rows: Rows,
    model: Model,
    scratch: Scratch,
    stats: Array,
    agreement: Array | None,
    scorer: Scorer | None,
) -> None:
    """Redraw the block's rows in `order`. Unless `stats` is empty, count the old rows in it.

    The last two are CoDA's and CESNA's. The compiler leaves out the code for those that are None.
    """
    for at, row in enumerate(order):
        load_ahead(block, order, at, rows.starts, rows.ends, rows.columns, rows.values)
        u = block.nodes[row]
        before = rows.ends[u] - rows.starts[u]
        if len(rows.columns) - rows.used[0] < before + ENTRANTS:
            continue
        neighbours = block.indices[block.indptr[row] : block.indptr[row + 1]]
        classes = block.weights[block.indptr[row] : block.indptr[row + 1]]
        found, total = _gather(u, neighbours, classes, rows, model, scratch), 0.0
        for s in range(before):
            total += scratch.near[s, WEIGHT]
        counted = _count(scratch, before, total)
        alone = model.prior.alone[model.bands[u]]
        if model.one_side_needed and rows.starts[u ^ 1] == rows.ends[u ^ 1]:
            alone = 0.0
        if model.leaves_follow and _is_leaf(u, classes, rows, model):
            alone = 0.0
        if len(stats) and before:
            stats[model.bands[u], prior.FREE] += alone > 0
            _record(u, before, total, model, scratch, stats[model.bands[u]])
            for j in range(len(classes)):
                rate, background = scratch.edges[j, RATE], scratch.edges[j, BACKGROUND]
                model.inside[int(classes[j])] += rate / (rate + total * background)
        elif len(stats) and len(neighbours):
            stats[model.bands[u], prior.ALONE] += 1
        if found > 1 or (found and (not counted or alone)):
            if agreement is not None:
                shares, lifts = scratch.picks[0, :found], scratch.picks[1, :found]
                for s in range(found):
                    shares[s] = model.sizes[scratch.community[s]] / model.memberships
                lift_by_other_side(u, rows, agreement, scratch.slot, shares, lifts)
            if scorer is not None and scorer.own.known[row]:
                mark_attributes(scorer, row, 1.0)
                _redraw(u, before, found, counted, alone, rows, model, scratch, scorer)
                keep_communities(scorer, u, rows, scratch.community[:found], scratch.chance[:0])
                mark_attributes(scorer, row, 0.0)
            else:
                _redraw(u, before, found, counted, alone, rows, model, scratch, None)
        _store(u, found, rows, model, scratch)
