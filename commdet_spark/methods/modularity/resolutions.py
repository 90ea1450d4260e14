"""Leiden partitions at falling resolutions, from which BigCLAM and its relatives pick a start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt
from commdet_spark.core.progress import SilentProgress
from commdet_spark.core.run import Run
from commdet_spark.graph.contraction import contract
from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph, sharded_if_large
from commdet_spark.graph.vectors.labels import compact
from commdet_spark.graph.vectors.vector import UNUSED, Vector, here
from commdet_spark.methods.modularity.multilevel import Search
from commdet_spark.methods.modularity.objective import Objective
from commdet_spark.methods.modularity.options import LeidenOptions, LouvainOptions

# These partitions are only starts, so each is searched for once, and roughly.
_TOLERANCE = 2e-4
# Above this many edges, resolutions are twice as far apart, and each contracts the graph.
_SMALL_EDGES = 100_000
# A distributed graph is contracted only where that leaves at most this share of its nodes.
_WORTH_A_SHUFFLE = 0.7


class Partition(NamedTuple):
    labels: Array  # by group
    sizes: Array  # by community, in nodes
    inside: Array  # by community: the weight of its edges


class Resolutions(NamedTuple):
    """`groups` maps the nodes to small sets that no partition splits. The last has resolution 1."""

    groups: Array
    partitions: list[Partition]

    def labels(self, partition: Partition) -> Array:
        return np.asarray(partition.labels[self.groups])


def sweep_resolutions(graph: Graph, finest: float, run: Run) -> Resolutions:
    """The partitions from resolution `finest` down. Only the first visits the whole graph.

    A community holds about 1 / resolution of all edges at most.
    """
    options, objective = LeidenOptions(tolerance=_TOLERANCE), Objective(max(finest, 1.0))
    search = Search(options, objective, True, run, "grouping", salt(run.seed, "ladder"), UNUSED)
    with sharded_if_large(graph) as whole:
        found = compact(search.move(whole, whole.axis.arange(), upward=True).labels)
        groups, (coarse, on_driver) = here(found), _contracted(whole, found, options)
    return Resolutions(groups, list(_partitions(coarse, on_driver, np.bincount(groups), search)))


def _contracted(graph: AnyGraph, groups: Vector, options: LouvainOptions) -> tuple[Graph, bool]:
    coarse, on_driver = contract(graph, groups, options.driver_edges)
    return coarse.gathered(), on_driver


def _partitions(
    coarse: Graph, on_driver: bool, sizes: Array, search: Search
) -> Iterator[Partition]:
    options, resolution = search.options, search.objective.resolution
    merged: Array = np.arange(coarse.nodes)  # by group: its node of `coarse`
    labels = merged
    while True:
        run = Run(progress=SilentProgress()) if on_driver else search.run
        search = replace(search.at(resolution), level=1, on_driver=on_driver, run=run)
        if on_driver:
            labels = here(compact(search.passes(coarse, np.arange(coarse.nodes), 1).labels))
        else:
            # Further levels would cost two shuffles each, and the next partition does their work.
            labels = here(compact(search.move(coarse, labels).labels))
        by_group, large = labels[merged], coarse.edges > _SMALL_EDGES
        if large and (on_driver or labels.max() < _WORTH_A_SHUFFLE * coarse.nodes):
            spent, (coarse, on_driver) = coarse, _contracted(coarse, labels, options)
            spent.blocks.release()
            inside, merged, labels = coarse.loops, by_group, np.arange(coarse.nodes)
        else:
            between = measure(coarse, Cover.from_labels(labels)).internal_weight
            inside = between + np.bincount(labels, coarse.loops)
        yield Partition(by_group, np.bincount(by_group, sizes), inside)
        if resolution <= 1:
            coarse.blocks.release()
            return
        resolution = max(resolution / (2 if large else 2**0.5), 1.0)
