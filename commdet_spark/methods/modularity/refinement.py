"""Leiden's refinement, and the layout that it needs: a community's rows in one partition."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, stable_order
from commdet_spark.core.hashing import hashed
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import kernel
from commdet_spark.graph.border import Local
from commdet_spark.graph.layout import (
    community_owner,
    join_rows,
    placed,
    relayout,
    rows_by_part,
    uncut_cost,
)
from commdet_spark.graph.model import Block
from commdet_spark.graph.rows import ROWS_AHEAD, RowIndex, load_neighbours, row_of
from commdet_spark.graph.sharded import AnyGraph, ShardedGraph
from commdet_spark.graph.vectors.lookups import summed_short, sums_before, take, tallies, tally
from commdet_spark.graph.vectors.routing import Columns, arriving, replaced
from commdet_spark.graph.vectors.vector import ShardedVector, Vector, each, stored
from commdet_spark.methods.modularity.gains import NOISE, UNUSED, Loads, Rule
from commdet_spark.methods.modularity.objective import Objective, degrees_of


def by_community(graph: AnyGraph, labels: Any) -> AnyGraph:
    """The graph laid out as by `community_owner`, with each community's nodes in order."""
    if graph.partitions == 1:
        return graph
    if not isinstance(graph, ShardedGraph):
        owner = community_owner(stable_order(labels), labels, graph.degree + 1, graph.partitions)
        return relayout(graph, owner, graph.partitions)
    owners = graph.border.sent(own=[_spread_owner(graph, labels)])
    blocks = graph.blocks.zip(owners).exchange(_send_rows, join_rows, graph.partitions)
    return dataclasses.replace(graph, blocks=blocks.cache())


def _spread_owner(graph: ShardedGraph, labels: ShardedVector) -> ShardedVector:
    cost, whole = graph.degree + 1, 2 * graph.edges + graph.nodes
    costs: Any = tally(labels, cost, graph.axis).astype(np.int64)
    within: Any = 0
    large = costs > uncut_cost(whole, graph.partitions)
    if large.max():
        # There are few of these. All other nodes count as one more community, at no cost.
        chosen: Any = take(large, labels)
        before = sums_before(cost * chosen, labels * chosen)
        within = (before - take(sums_before(costs * large), labels)) * chosen
    first = take(sums_before(costs), labels)
    owner: ShardedVector = each(placed, first, within, whole, graph.partitions)
    return owner


def _send_rows(item: tuple[int, Block, list[Array]], state: None) -> Iterator[tuple[int, Block]]:
    _, block, (owner,) = item
    return rows_by_part(block, owner)


def refined_groups(graph: AnyGraph, labels: Any, objective: Objective, salt: int) -> Vector:
    """Connected groups, each inside one community and one partition."""
    # A group is no larger than its community, so sizes need no watching.
    own, loads = (objective.loads(of)._replace(size=UNUSED) for of in (UNUSED, degrees_of(graph)))
    rule = objective.rule(graph)
    if isinstance(graph, ShardedGraph):
        totals = [tallies(labels, v, graph.nodes, summed_short).at(labels) for v in loads.used()]
        seen = graph.border.given([labels], [*totals, *own.used()])
        task = functools.partial(_refine_local, _Task(loads.outline(), own.outline(), rule, salt))
        found: ShardedVector = each(replaced, labels, arriving(graph.axis, seen.map(task)))
        return stored(found)
    groups = np.empty(graph.nodes, np.int32)
    state = labels, _Task(loads.mapped(lambda load: np.bincount(labels, load)), own, rule, salt)
    for nodes, firsts in graph.blocks.collect(_refine_shared, state):
        groups[nodes] = firsts
    return groups


class _Task(NamedTuple):
    totals: Loads
    own: Loads
    rule: Rule
    salt: int


def _refine_shared(block: Block, state: tuple[Array, _Task]) -> Columns:
    labels, task = state
    totals = task.totals.mapped(np.take, labels.take(block.nodes))
    own = task.own.mapped(np.take, block.nodes)
    return _leaders(block, block.nodes, labels, task._replace(totals=totals, own=own))


def _refine_local(task: _Task, local: Local, state: None) -> Columns:
    block, numbers, (labels, *by_row) = local
    values = iter(by_row)
    totals, own = task.totals.filled(values), task.own.filled(values)
    return _leaders(block, numbers, labels, task._replace(totals=totals, own=own))


def _leaders(block: Block, numbers: Array, labels: Array, task: _Task) -> Columns:
    order, index = np.argsort(hashed(numbers, task.salt)), RowIndex.of(block.nodes, len(labels))
    return numbers, numbers[_refine(block, order, index, labels, task.totals, task.own, task.rule)]


@kernel
def _refine(
    block: Block,
    order: Array,
    index: RowIndex,
    labels: Array,
    totals: Loads,
    own: Loads,
    rule: Rule,
) -> Array:
    """Leiden's refinement: each row's group, named by a row. A lone node joins the neighbouring
    group of its community that gains most, if both are well connected to the rest of it.

    `totals` has the loads of each row's community, and `own` those of the row.
    """
    size, scale, whole = len(block.nodes), rule.scale, totals.mass
    group, alone = np.empty(size, np.int32), np.empty(size, np.bool_)
    volume, outward = np.empty(size), np.empty(size)
    surplus, directed = own.surplus.copy(), len(own.surplus) > 0
    # For each entry: the neighbour's row, or -1 outside the community or the block.
    inner = np.empty(len(block.indices), np.int32)
    for row in range(size):
        load_neighbours(block, min(row + ROWS_AHEAD, size - 1), labels)
        label, k, inside = labels[block.nodes[row]], 2 * block.loops[row], 0.0
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            v, weight = block.indices[entry], block.weights[entry] if len(block.weights) else 1.0
            k += weight
            inside += weight * (labels[v] == label)
            inner[entry] = row_of(index, v) if labels[v] == label else -1
        group[row], alone[row] = row, True
        volume[row], outward[row] = own.mass[row] if len(own.mass) else k, inside

    link, seen = np.zeros(size), np.empty(size, np.int32)
    for at in range(size):
        prefetch(block.indptr, order[min(at + 2 * ROWS_AHEAD, size - 1)])
        prefetch(inner, block.indptr[order[min(at + ROWS_AHEAD, size - 1)]])
        row = order[at]
        k, found = volume[row], 0
        noise, needed = NOISE * rule.grain * k, scale * k * (whole[row] - k)
        if directed:
            needed -= scale * surplus[row] * (totals.surplus[row] - surplus[row])
        if not alone[row] or outward[row] < needed - noise:
            continue
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            if inner[entry] >= 0:
                g = group[inner[entry]]
                if link[g] == 0:
                    seen[found] = g
                    found += 1
                link[g] += block.weights[entry] if len(block.weights) else 1.0
        target, target_link, best = -1, 0.0, -2 * noise
        for i in range(found):
            g = seen[i]
            gain = link[g] - scale * k * volume[g]
            needed = volume[g] * (scale * (whole[row] - volume[g]) - NOISE * rule.grain)
            if directed:
                gain += scale * surplus[row] * surplus[g]
                needed -= scale * surplus[g] * (totals.surplus[row] - surplus[g])
            if gain > best + noise and outward[g] >= needed:
                target, target_link, best = g, link[g], gain
            link[g] = 0
        if target >= 0:
            group[row], alone[target] = target, False
            volume[target] += k
            if directed:
                surplus[target] += surplus[row]
            outward[target] += outward[row] - 2 * target_link
    return group
