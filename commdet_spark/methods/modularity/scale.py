"""`resolution="auto"`: each part of the graph gets the scale that its edges support.

Modularity merges small communities in a large graph. So each community is searched again, and split
if its parts beat what a random graph of its size, degrees and weights would give. Searches also cut
some real communities, so the pieces are then joined again, and nodes move to where they belong.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.graph.block import Local
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.lookups import assigned, take, tally
from commdet_spark.graph.vectors.routing import Columns, scattered
from commdet_spark.graph.vectors.vector import Vector, each
from commdet_spark.methods.modularity.hierarchy import hierarchy
from commdet_spark.methods.modularity.merging import Merger
from commdet_spark.methods.modularity.multilevel import Clustering, Search
from commdet_spark.methods.modularity.objective import degrees_of, whole_of
from commdet_spark.methods.modularity.splitting import Proposal, Splitting

# A split must beat a random graph's Q by this much. Small, sparse communities get somewhat more,
# as their Q varies by chance.
_MARGIN, _VARIATION, _FEW = 0.06, 0.35, 8
_WHOLE = 3  # so few nodes have no split with a positive Q
# A community is a piece of its neighbour if that has this share of the weight in and between them.
_PIECE = 0.2
# The last moves use the resolution at which the largest community costs a node this share of its
# degree. At 1 it would swallow small ones, and at a much higher one it would fall apart.
_RESTRAINT = 0.25


def natural(search: Search, graph: AnyGraph, start: Vector) -> Clustering:
    """`search` is for modularity at resolution 1."""
    # Earlier communities have their scale already, and a whole pass would merge them.
    found = search.move(graph, start) if len(search.inertia) else search.passes(graph, start, 1)
    top = hierarchy(found._replace(groups=[]), search.objective, connected=True)[-1].labels
    if found.graph is not graph:
        found.graph.release()
    pieces = _split(search, graph, top)

    merger = Merger(graph, pieces, search.objective, search.options.driver_edges)
    merger.join_pieces(_PIECE)
    merger.release()
    joined, axis = merger.labels(), graph.axis.resized(merger.communities)
    # Small, dense communities can be that close and yet distinct. Those come apart again.
    parents = tally(pieces, joined, graph.axis.resized(int(pieces.max()) + 1), assigned)
    labels = _split(search, graph, joined, tally(parents, None, axis) > 1)

    largest = tally(labels, degrees_of(graph), int(labels.max()) + 1).max()
    resolution = max(_RESTRAINT * whole_of(graph) / (largest or whole_of(graph)), 1.0)
    return search.at(resolution).move(graph, labels)


def chance_splitting(search: Search) -> Splitting:
    return Splitting(search, _WHOLE, _beats_chance)


def _split(search: Search, graph: AnyGraph, labels: Vector, chosen: Vector | bool = True) -> Vector:
    return [labels, *chance_splitting(search).levels(graph, labels, chosen)][-1]


def _beats_chance(proposal: Proposal) -> Vector:
    inner, labels, axis, sizes, modularity = proposal
    rows = inner.with_values([], [take(sizes, labels)]).map(_noise)
    noise = tally(labels, scattered(inner.axis.full(0, np.float64), inner.axis, rows), axis)
    return each(np.greater, modularity, each(_needed, noise, sizes))


def _needed(noise: Array, sizes: Array) -> Array:
    return np.asarray(random_modularity(noise, sizes) + _MARGIN + _VARIATION * noise / sizes**0.5)


def random_modularity(noise: Array, sizes: Array) -> Array:
    """The best Q of random graphs with that `_noise` and so many nodes, by a fit to simulations."""
    return np.asarray(noise * (0.8 + 0.6 * noise) * np.exp(-_FEW / sizes))


def _noise(local: Local, state: None) -> Columns:
    """By node: how far its weights are from being spread evenly over its community.

    For unweighted nodes of degree k in a large community, these add up to 1 / sqrt(k).
    """
    block, (sizes,) = local.block, local.own
    rows = np.repeat(np.arange(len(sizes)), np.diff(block.indptr))
    sums, squares = (np.bincount(rows, block.weights**power, len(sizes)) for power in (1, 2))
    deviation: Array = np.sqrt(np.maximum(squares - sums**2 / np.maximum(sizes - 1, 1), 0))
    return local.numbers, deviation / 2
