"""Edge weights as evidence of whether an edge comes from a community or is a stray one.

Weights may be counts, probabilities, amounts or distances, so no formula is assumed. The edges are
put into classes by the ranks of their weights, and the model learns how common each class is among
the stray edges and among the others.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from commdet_spark.core.arrays import Array, pack_pairs
from commdet_spark.core.hashing import uniform
from commdet_spark.graph.assemble import with_totals
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.graph.views import View, collect_views
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.rows import strongest

CLASSES = 32  # at most
_SAMPLED_EDGES = 100_000
# Sums of the same weights can differ in their last bits, which must not part them.
_ROUNDING = 1 + 1e-9
# A class's share of stray edges is drawn towards the graph's, as if by this many edges.
_BORROWED_EDGES = 5
# Chance gives half a nat for each class. Weights must give one for each, and this many more.
_MARGIN = 7.0


class ClassCounts(NamedTuple):
    """For each class of weight, its edges, and those of them that come from a community."""

    edges: Array = np.zeros(CLASSES)
    inside: Array = np.zeros(CLASSES)

    @classmethod
    def of(cls, graph: Graph, labels: Array) -> ClassCounts:
        """From a classified graph and each node's one community, or -1."""
        ends = collect_views(graph, _ends_by_class, labels, np.take, labels.nbytes)
        return cls(*np.sum(ends, axis=0) / 2)

    @classmethod
    def of_factors(cls, graph: Graph, factors: Factors) -> ClassCounts:
        """With each node in its strongest community."""
        return cls.of(graph, strongest(np.arange(graph.nodes, dtype=np.int32), factors))

    def shares(self) -> tuple[Array, float]:
        """The share of each class's edges that are inside, and that of all edges."""
        overall = float(self.inside.sum() + 1) / float(self.edges.sum() + 2)
        shares = (self.inside + _BORROWED_EDGES * overall) / (self.edges + _BORROWED_EDGES)
        return shares, overall

    def stray_factors(self) -> Array:
        """How many times likelier each class is for a stray edge than for a community's."""
        shares, overall = self.shares()
        return np.asarray((1 - shares) / shares * overall / (1 - overall))

    def stray_log_ratio(self) -> float:
        """The log-probability of the classes if all edges were stray, less that by their sizes."""
        shares, overall = self.shares()
        return float(self.edges @ np.log((1 - shares) / (1 - overall)))

    def beyond_chance(self) -> bool:
        """Whether the classes differ in their shares of inside edges."""
        (edges, inside), overall = self, self.shares()[1]
        nats = rel_entr(inside, edges * overall) + rel_entr(edges - inside, edges * (1 - overall))
        return bool(nats.sum() > np.count_nonzero(edges) + _MARGIN)


def class_bounds(graph: Graph) -> Array:
    """The weights at which classes of about equal size end. Equal weights share a class."""
    sample = np.concatenate(graph.blocks.collect(_some_weights, _SAMPLED_EDGES / graph.edges))
    count = min(round(graph.edges ** (1 / 3)), CLASSES)
    bounds = np.quantile(sample, np.arange(1, count) / count, method="inverted_cdf")
    return np.asarray(np.unique(bounds) * _ROUNDING)


def classified(graph: Graph, bounds: Array) -> Graph:
    """`graph.simple()`, but with the number of each edge's class as its weight."""
    blocks = graph.blocks.map(_classified, bounds)
    return dataclasses.replace(graph.simple(), blocks=blocks, weighted=True)


def reweighted(graph: Graph, by_class: Array) -> Graph:
    """A classified graph with these weights in place of the classes' numbers. It is cached."""
    blocks = graph.blocks.map(_reweighted, by_class).cache()
    return with_totals(blocks, graph.ids, weighted=True, sides=graph.sides)


def _some_weights(block: Block, share: float) -> Array:
    sources = block.sources()
    drawn = uniform(pack_pairs(sources, block.indices), 0) < share
    return np.asarray(block.weights[drawn & (sources < block.indices)])


def _classified(block: Block, bounds: Array) -> Block:
    classes = np.searchsorted(bounds, block.weights).astype(np.float64)
    return block._replace(weights=classes, loops=np.zeros(len(block.nodes)), sent=np.empty(0))


def _reweighted(block: Block, by_class: Array) -> Block:
    return block._replace(weights=by_class[block.weights.astype(np.intp)])


def _ends_by_class(view: View, labels: Array) -> tuple[Array, Array]:
    classes, own = view.block.weights.astype(np.intp), labels[view.block.sources()]
    inside = (own == labels[view.block.indices]) & (own >= 0)
    return np.bincount(classes, minlength=CLASSES), np.bincount(classes, inside, CLASSES)
