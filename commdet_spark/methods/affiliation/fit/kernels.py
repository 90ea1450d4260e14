"""One node's step of the gradient ascent, with its backtracking line search.

With x = Fu . Fv + eps for each neighbour v, and w = 1 / (exp(x) - 1), row u's likelihood is
sum of log(1 - exp(-x)) - Fu . rest, where rest = (sum of all rows) - Fu - (sum of the Fv). Its
gradient is pull - rest, with pull = sum of w Fv. So a step costs the neighbours' non-zeros.
In a weighted graph, each edge's eps is multiplied by the weight that the block has for it.

A neighbour in another block moves at the same time, and both ends might count on the other to
explain their edge. So each end maximises half of the edge's term, taken at twice its own change of
x since the round began. The term is concave, so the edge gains at least what the two halves do.

In CoDA, F and H are the even and the odd rows of one matrix, and `rest` sums the other side's rows
but for the node's own. CESNA adds the term of logistic.py.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inner_kernel
from commdet_spark.graph.block import Block
from commdet_spark.methods.affiliation.fit import logistic
from commdet_spark.methods.affiliation.fit.logistic import Logistic
from commdet_spark.methods.affiliation.rows import Rows, load_ahead

# The columns of `Scratch.terms`, which has a row for each community near the node.
VALUE, PULL, CURVE, REST, STEP = range(5)
_BACKTRACKS = 8
# New communities compete for the same unexplained edges, so a step admits only the best few.
ENTRANTS = 4


class Scratch(NamedTuple):
    slot: Array  # by community: its row in `terms`, or -1
    community: Array  # by row of `terms`
    terms: Array
    dense: Array  # by community: the node's value, then its step; zero between nodes
    first: Array  # by community: the node's value as the round began; zero between nodes
    x: Array  # by neighbour
    dx: Array  # by neighbour: what a full step adds to x
    promises: Array  # by row of `terms`: the gain that its step promises

    @classmethod
    def sized(cls, k: int, degree: int) -> Scratch:
        slots = np.full(k, -1, np.int32), np.empty(k, np.int32), np.empty((k, 5))
        return cls(
            *slots, np.zeros(k), np.zeros(k), np.empty(degree), np.empty(degree), np.empty(k)
        )


class Settings(NamedTuple):
    epsilon: float
    alpha: float
    beta: float
    bound: float  # of any entry: a clique would drive its entries up for ever
    least_gain: float  # a step that gains less is not taken
    growing: bool = True  # whether an entry that is zero may rise


@inner_kernel
def gather(
    u: int, neighbours: Array, weights: Array, rows: Rows, scratch: Scratch, epsilon: float
) -> int:
    """Fill in x, and VALUE, PULL, CURVE and REST for the communities of u and its neighbours.

    Returns their number. CURVE is the negated second derivative.
    """
    slot, community, terms, dense, first, x, _, _ = scratch
    starts, ends, columns, values, _, _, sums, two_sides, own, earlier = rows
    for i in range(earlier.indptr[u], earlier.indptr[u + 1]):
        first[earlier.columns[i]] = earlier.values[i]
    found = 0
    for i in range(starts[u], ends[u]):
        c = columns[i]
        slot[c], community[found], dense[c] = found, c, values[i]
        terms[found, VALUE] = values[i]
        terms[found, REST] = sums[c] if two_sides else sums[c] - values[i]
        terms[found, PULL] = terms[found, CURVE] = 0.0
        found += 1
    for j in range(len(neighbours)):
        v = neighbours[j]
        product, stretch = 0.0, 1.0 if own[v] else 2.0
        for i in range(starts[v], ends[v]):
            c = columns[i]
            product += (stretch * dense[c] - (stretch - 1) * first[c]) * values[i]
        eps = epsilon * weights[j] if len(weights) else epsilon
        product = x[j] = max(product, 0.0) + eps
        w = 1 / eps - 0.5 if product == eps < 1e-4 else 1 / math.expm1(product)
        for i in range(starts[v], ends[v]):
            c, value = columns[i], np.float64(values[i])
            s = slot[c]
            if s < 0:
                s = found
                found += 1
                slot[c], community[s], terms[s, REST] = s, c, sums[c]
                terms[s, VALUE] = terms[s, PULL] = terms[s, CURVE] = 0.0
            terms[s, PULL] += w * value
            terms[s, CURVE] += stretch * w * (1 + w) * value * value
            terms[s, REST] -= value
    if two_sides:
        for i in range(starts[u ^ 1], ends[u ^ 1]):
            if slot[columns[i]] >= 0:
                terms[slot[columns[i]], REST] -= values[i]
    for s in range(found):
        slot[community[s]], dense[community[s]] = -1, 0.0
    for i in range(earlier.indptr[u], earlier.indptr[u + 1]):
        first[earlier.columns[i]] = 0.0
    return found


@inner_kernel
def add_attributes(row: int, found: int, scratch: Scratch, term: Logistic, growing: bool) -> None:
    """Add CESNA's term to what `gather` has found, for the entries that may change."""
    community, terms = scratch.community, scratch.terms
    logistic.clear(term)
    for s in range(found):
        if growing or terms[s, VALUE] > 0:
            logistic.add_community(term, community[s], terms[s, VALUE])
    logistic.predict(term, row)
    for s in range(found):
        if growing or terms[s, VALUE] > 0:
            pull, push, curve = logistic.forces(term, community[s])
            terms[s, PULL] += pull
            terms[s, REST] += push
            terms[s, CURVE] += curve


@inner_kernel
def _promise(pull: float, curve: float, rest: float, step: float) -> float:
    """The gain that one coordinate's step promises.

    Upwards, the pull fades like pull / (1 + step curve / pull). That matters for an unexplained
    edge, whose gradient of 1 / eps lasts for no distance at all.
    """
    if step > 0:
        return pull * pull / curve * math.log1p(step * curve / pull) - rest * step
    return (pull - rest) * step


@inner_kernel
def _aim(scratch: Scratch, found: int, settings: Settings) -> int:
    """Set STEP to the gradient, scaled by the curvature and projected into [0, bound].

    Rows of `terms` that stay at zero are dropped. Returns how many are left.
    """
    community, terms, promises = scratch.community, scratch.terms, scratch.promises
    held, kept, bound = 0, 0, settings.bound
    for s in range(found):
        value, pull, curve = terms[s, VALUE], terms[s, PULL], max(terms[s, CURVE], 1e-300)
        rest = max(terms[s, REST], 0.0)
        if pull > rest and (value > 0 or settings.growing):
            step = min((pull - rest) / curve * pull / max(rest, 1e-9 * pull), bound - value)
        elif value > 0:
            step = max((pull - rest) / curve, -value)
        else:
            continue
        place = kept
        if value > 0:
            held += 1
        else:
            promise = _promise(pull, curve, rest, step)
            if kept - held == ENTRANTS:
                place = held
                for other in range(held + 1, kept):
                    if promises[other] < promises[place]:
                        place = other
                if promise <= promises[place]:
                    continue
            promises[place] = promise
        kept = max(kept, place + 1)
        community[place], terms[place, VALUE], terms[place, STEP] = community[s], value, step
        terms[place, PULL], terms[place, CURVE], terms[place, REST] = pull, curve, rest
    return kept


@inner_kernel
def _edge_sum(neighbours: Array, own: Array, x: Array, dx: Array, length: float) -> float:
    """The node's share of the terms log(1 - exp(-x)) that a step of this length affects."""
    # Multiplying the squares saves a logarithm for each edge.
    total, product = 0.0, 1.0
    for j in range(len(neighbours)):
        if dx[j] != 0:
            whole = own[neighbours[j]]
            moved = x[j] + (length if whole else 2 * length) * dx[j]
            if moved <= 0:
                return -math.inf
            chance = -math.expm1(-moved)
            product *= chance * chance if whole else chance
            if product < 1e-200:
                total, product = total + math.log(product), 1.0
    return (total + math.log(product)) / 2


@inner_kernel
def step_row(
    block: Block, row: int, rows: Rows, scratch: Scratch, settings: Settings, term: Logistic | None
) -> float:
    """One step with a backtracking line search. Returns the gain, 0 where no step was taken."""
    _, community, terms, dense, _, x, dx, _ = scratch
    starts, ends, columns, values, used, sums, _, _, own, _ = rows
    first, end = block.indptr[row], block.indptr[row + 1]
    u, neighbours = block.nodes[row], block.indices[first:end]
    found = gather(u, neighbours, block.weights[first:end], rows, scratch, settings.epsilon)
    if term is not None and term.own.known[row]:
        add_attributes(row, found, scratch, term, settings.growing)
    kept = _aim(scratch, found, settings)
    length, gain, before, cost = 1.0, 0.0, 0.0, 0.0
    for attempt in range(_BACKTRACKS):
        promised = 0.0
        for s in range(kept):
            step = length * terms[s, STEP]
            promised += _promise(terms[s, PULL], terms[s, CURVE], terms[s, REST], step)
        if promised <= settings.least_gain:
            return 0.0
        if attempt == 0:
            for s in range(kept):
                dense[community[s]] = terms[s, STEP]
                cost += terms[s, STEP] * terms[s, REST]
                if term is not None and term.own.known[row]:
                    logistic.add_step(term, community[s], terms[s, STEP])
                    cost -= terms[s, STEP] * term.pushes[community[s]]
            for j in range(len(neighbours)):
                change = 0.0
                for i in range(starts[neighbours[j]], ends[neighbours[j]]):
                    change += dense[columns[i]] * values[i]
                dx[j] = change
            for s in range(kept):
                dense[community[s]] = 0.0
            before = _edge_sum(neighbours, own, x, dx, 0.0)
        gain = _edge_sum(neighbours, own, x, dx, length) - before - length * cost
        if term is not None and term.own.known[row]:
            gain += logistic.step_gain(term, length)
        if gain >= settings.alpha * promised:
            break
        length, gain = length * settings.beta, 0.0
    if gain <= 0:
        return 0.0

    if kept > ends[u] - starts[u]:
        starts[u] = used[0]
        used[0] += kept
    ends[u] = starts[u]
    for s in range(kept):
        value = np.float32(terms[s, VALUE] + length * terms[s, STEP])
        sums[community[s]] += value - terms[s, VALUE]
        if value > 0:
            columns[ends[u]], values[ends[u]] = community[s], value
            ends[u] += 1
    return gain


@inner_kernel
def ascend(
    block: Block,
    order: Array,
    rows: Rows,
    scratch: Scratch,
    settings: Settings,
    term: Logistic | None,
    awake: Array,
    gains: Array,
) -> None:
    """Step the rows in `order` whose nodes are `awake`, adding to `gains` by row.

    A node sleeps once it has no step to take, and wakes when a neighbour takes a large one.
    """
    for at, row in enumerate(order):
        u = block.nodes[row]
        room = len(rows.columns) - rows.used[0]
        if not awake[u] or room < rows.ends[u] - rows.starts[u] + ENTRANTS:
            continue
        load_ahead(block, order, at, rows.starts, rows.ends, rows.columns, rows.values)
        neighbours = block.indices[block.indptr[row] : block.indptr[row + 1]]
        gain = step_row(block, row, rows, scratch, settings, term)
        gains[row] += gain
        awake[u] = gain > 0
        if gain > settings.least_gain * len(neighbours):
            for v in neighbours:
                awake[v] = True
