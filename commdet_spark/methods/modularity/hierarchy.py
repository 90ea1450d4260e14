"""The levels of a result: nested partitions, finest first, with the modularity of each.

All levels are unions of the finest level's communities, the cells, so one pass over the edges
measures them all. That needs each node's cell on the driver, so a larger graph is first contracted
level by level until it has few enough nodes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.engines.scratch import Scratch
from commdet_spark.graph.block import Block
from commdet_spark.graph.connectivity import connected_parts
from commdet_spark.graph.contraction import contract
from commdet_spark.graph.cover import measure_partition
from commdet_spark.graph.forest import Pairs, roots_of, spanning
from commdet_spark.graph.sharded import AnyGraph, positive
from commdet_spark.graph.vectors.labels import by_size, common_refinement, compact, size_ranks
from commdet_spark.graph.vectors.lookups import assigned, take, tally
from commdet_spark.graph.vectors.vector import UNUSED, Vector, here
from commdet_spark.methods.modularity.multilevel import Clustering
from commdet_spark.methods.modularity.objective import Objective, degrees_of


class Level(NamedTuple):
    labels: Vector  # by node, numbered from 0, largest first
    communities: int
    quality: float  # the objective's value
    modularity: float
    inside: float  # the share of all weight

    @classmethod
    def of(
        cls, labels: Vector, graph: AnyGraph, inside: float, degrees: Vector, objective: Objective
    ) -> Level:
        """`degrees` and `objective` are by community."""
        quality = modularity = objective.value_apart(graph, inside, degrees)
        if objective.potts or objective.reported != objective.resolution:
            modularity = objective.modularity().value_apart(graph, inside, degrees)
        return cls(labels, len(degrees), quality, modularity, objective.value(graph, inside, 0))


class _Nesting(NamedTuple):
    cells: Array  # by node: its community on the finest level
    levels: list[Array]  # by cell
    parents: Scratch[Array] | None  # where communities are to be split into connected parts


class _Edges(NamedTuple):
    """For each level, of the edges that it is the first to have inside a community."""

    weights: list[Array]  # an array for each block
    forest: list[Pairs]  # enough of them to connect what they all connect
    nodes: int


def hierarchy(
    found: Clustering, objective: Objective, connected: bool, sizes: Vector | None = None
) -> list[Level]:
    """The levels that differ. With `connected`, each community is split into its parts.

    `sizes` are for a graph whose nodes stand for several.
    """
    if objective.absolute:
        return _signed(found, objective)
    if not found.graph.axis.on_driver:
        return _above_finest(found, objective, connected, sizes)
    graph, (cells, levels) = found.graph, _nested(here(found.labels), [*map(here, found.groups)])
    nesting = _Nesting(cells, levels, Scratch() if connected else None)
    edges = graph.blocks.reduce(_by_level, _merged, nesting)
    # Sorted, since blocks are merged in any order.
    inside = 2 * np.cumsum(np.sort(edges.weights, axis=0).sum(axis=0))
    if connected:
        cells = compact(roots_of(np.arange(graph.nodes, dtype=np.int32), edges.forest[0]))
        levels = list(_connected(cells, edges.forest))
    sizes, degrees = np.bincount(cells, sizes), np.bincount(cells, degrees_of(graph))
    objective, by_count = objective.of_groups(cells, len(sizes)), {}
    for labels, weight in zip(levels, inside, strict=True):
        labels = by_size(labels, sizes)
        totals = np.bincount(labels, degrees)
        by_community = objective.of_groups(labels, len(totals))
        by_count[len(totals)] = Level.of(labels, graph, weight, totals, by_community)
    return [level._replace(labels=np.take(level.labels, cells)) for level in by_count.values()]


def _signed(found: Clustering, objective: Objective) -> list[Level]:
    """Positive edges alone connect a community and give its modularity. Negative ones lower H."""
    graph, plain = found.graph, positive(found.graph)
    unsigned = replace(objective, absolute=0.0)
    levels = hierarchy(found._replace(graph=plain), unsigned, connected=True)
    plain.release()
    labels, axis = levels[-1].labels, graph.axis.resized(levels[-1].communities)
    inside = 2 * float(measure_partition(graph, labels, axis).internal_weight.sum())
    quality = objective.of_groups(labels, axis).value_apart(graph, inside, UNUSED)
    return [*levels[:-1], levels[-1]._replace(quality=quality)]


def _above_finest(
    found: Clustering, objective: Objective, connected: bool, sizes: Vector | None
) -> list[Level]:
    """The finest level by contraction, and the others from the smaller graph."""
    graph, result = found.graph, compact(found.labels)
    cells = common_refinement(found.groups[0] if found.groups else result, result)
    cells = compact(connected_parts(graph, cells) if connected else cells)
    coarse = contract(graph, cells, driver_edges=-1)[0]
    sizes, objective = tally(cells, sizes, coarse.axis), objective.of_groups(cells, coarse.axis)
    levels = [Level.of(size_ranks(sizes), coarse, 0.0, degrees_of(coarse), objective)]
    if found.groups:
        # The next level's groups by cell, and those above as they are.
        second = [take(mapping, found.groups[0]) for mapping in found.groups[1:2]]
        result, *groups = (tally(cells, own, coarse.axis, assigned) for own in (result, *second))
        above = Clustering(coarse, result, found.quality, [*groups, *found.groups[2:]])
        levels += hierarchy(above, objective, connected, sizes)
    coarse.release()
    differing = {level.communities: level for level in levels}.values()
    return [level._replace(labels=take(level.labels, cells)) for level in differing]


def _nested(labels: Array, mappings: list[Array]) -> tuple[Array, list[Array]]:
    """The way down moved some nodes out of their groups, so the groups are cut along the result."""
    cells = compact(common_refinement(mappings[0] if mappings else labels, labels))
    member = np.empty(int(cells.max()) + 1, np.int32)
    member[cells] = np.arange(len(cells), dtype=np.int32)
    levels, groups, result = [], member, labels[member]
    for mapping in mappings:
        groups = mapping[groups]
        levels.append(common_refinement(groups, result))
    return cells, [*levels, result]


def _connected(cells: Array, forest: list[Pairs]) -> Iterator[Array]:
    parent = np.arange(int(cells.max()) + 1, dtype=np.int32)
    yield parent.copy()
    for pairs in forest[1:]:
        yield roots_of(parent, Pairs(cells.take(pairs.first), cells.take(pairs.second))).copy()


def _by_level(block: Block, nesting: _Nesting) -> _Edges:
    sources, cells = block.sources(), nesting.cells
    once = np.flatnonzero(block.indices < sources)
    pairs, weights = Pairs(sources[once], block.indices[once]), block.entry_weights()[once]
    a, b = cells.take(pairs.first), cells.take(pairs.second)
    firsts, left = [], np.arange(len(once))
    for labels in nesting.levels:
        same = labels.take(a) == labels.take(b)
        firsts.append(left[same])
        a, b, left = a[~same], b[~same], left[~same]
    forest = []
    if nesting.parents:
        with nesting.parents.borrowed(lambda: np.arange(len(cells), dtype=np.int32)) as parent:
            forest = [spanning(parent, pairs.take(chosen)) for chosen in firsts]
            for kept in forest:
                parent[kept.first], parent[kept.second] = kept
    return _Edges([np.array([weights[chosen].sum() for chosen in firsts])], forest, len(cells))


def _merged(a: _Edges, b: _Edges) -> _Edges:
    forest = [x.joined(y) for x, y in zip(a.forest, b.forest, strict=True)]
    if sum(len(pairs.first) for pairs in forest) > 2 * a.nodes:
        parent = np.arange(a.nodes, dtype=np.int32)
        forest = [spanning(parent, pairs) for pairs in forest]
    return _Edges(a.weights + b.weights, forest, a.nodes)
