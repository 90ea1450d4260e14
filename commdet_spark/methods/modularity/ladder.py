"""Leiden partitions at falling resolutions, from which other methods pick their start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.model import Graph
from commdet_spark.methods.modularity.contraction import contract
from commdet_spark.methods.modularity.labels import compact
from commdet_spark.methods.modularity.multilevel import NO_HOLD, Search
from commdet_spark.methods.modularity.options import LeidenOptions
from commdet_spark.runtime.arrays import Array
from commdet_spark.runtime.hashing import salt
from commdet_spark.runtime.progress import SilentProgress
from commdet_spark.runtime.run import Run

# These partitions are only starts, so each is searched for once, and roughly.
_TOLERANCE = 2e-4
# Above this many edges, the rungs are twice as far apart and each contracts the graph for the next.
_SMALL_EDGES = 100_000
# A distributed graph is contracted only where that leaves at most this share of its nodes.
_WORTH_A_SHUFFLE = 0.7


class Rung(NamedTuple):
    labels: Array  # by atom
    sizes: Array  # by community, in nodes
    inside: Array  # by community: the weight of its edges


class Ladder(NamedTuple):
    """`atoms` maps the nodes to small groups that no rung splits. The last is at resolution 1."""

    atoms: Array
    rungs: list[Rung]

    def labels(self, rung: Rung) -> Array:
        return np.asarray(rung.labels[self.atoms])


def climb(graph: Graph, finest: float, run: Run) -> Ladder:
    """The partitions from resolution `finest` down. Only the first visits the whole graph.

    A community holds about 1 / resolution of all edges at most.
    """
    options = LeidenOptions(resolution=max(finest, 1.0), tolerance=_TOLERANCE)
    search = Search(options, True, run, "grouping", salt(run.seed, "ladder"), NO_HOLD)
    atoms = compact(search.move(graph, np.arange(graph.nodes), upward=True).labels)
    return Ladder(atoms, list(_rungs(graph, atoms, search)))


def _rungs(graph: Graph, atoms: Array, search: Search) -> Iterator[Rung]:
    sizes, resolution = np.bincount(atoms), search.options.resolution
    coarse, on_driver = contract(graph, atoms, search.options.driver_edges)
    merged: Array = np.arange(coarse.nodes)  # by atom: its node of `coarse`
    labels = merged
    while True:
        run = Run(progress=SilentProgress()) if on_driver else search.run
        options = replace(search.options, resolution=resolution)
        search = replace(search, options=options, level=1, on_driver=on_driver, run=run)
        if on_driver:
            labels = compact(search.passes(coarse, np.arange(coarse.nodes), 1).labels)
        else:
            # Further levels would cost two shuffles each, and the next rung does their work.
            labels = compact(search.move(coarse, labels).labels)
        by_atom, large = labels[merged], coarse.edges > _SMALL_EDGES
        if large and (on_driver or labels.max() < _WORTH_A_SHUFFLE * coarse.nodes):
            spent, (coarse, on_driver) = coarse, contract(coarse, labels, options.driver_edges)
            spent.blocks.release()
            inside, merged, labels = coarse.loops, by_atom, np.arange(coarse.nodes)
        else:
            between = measure(coarse, Cover.from_labels(labels)).internal_weight
            inside = between + np.bincount(labels, coarse.loops)
        yield Rung(by_atom, np.bincount(by_atom, sizes), inside)
        if resolution <= 1:
            coarse.blocks.release()
            return
        resolution = max(resolution / (2 if large else 2**0.5), 1.0)
