"""The picture of the adjacency matrix, sorted by community and summed into a coarse grid."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, NullFormatter

from commdet_spark.core.arrays import Array, inverse
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.report.canvas import Panel, axes, panel

_CELLS = 200


def tallied(graph: Graph, homes: Array) -> Array:
    """Edges between equal ranges of the nodes, which are ordered by their community in `homes`."""
    cells, places = min(_CELLS, graph.nodes), inverse(np.lexsort((-graph.degree, homes)))
    stretch = (places.astype(np.int64) * cells // graph.nodes).astype(np.uint8)
    return np.asarray(np.sum(graph.blocks.collect(_tally, (stretch, cells)), axis=0))


def _tally(block: Block, state: tuple[Array, int]) -> Array:
    stretch, cells = state
    pairs = stretch[block.sources()].astype(np.int32) * cells + stretch[block.indices]
    return np.bincount(pairs, minlength=cells * cells).reshape(cells, cells)


def adjacency(graph: Graph, homes: Array) -> Panel:
    matrix = tallied(graph, homes)
    plot = axes("nodes, by community", "nodes, by community")
    most, extent = matrix.max(), (0, graph.nodes, graph.nodes, 0)
    colours, scale = ("viridis_r", LogNorm(1, most)) if most > 2 else ("Blues", Normalize(vmin=0))
    cells = np.ma.masked_equal(matrix, 0)
    image = plot.imshow(cells, colours, scale, extent=extent, interpolation="none")
    plot.locator_params(nbins=3, integer=True)
    if most > 2:
        plot.figure.subplots_adjust(right=0.84)  # room for the bar's numbers and label
        bar = plot.figure.colorbar(
            image, label="edges", format=FuncFormatter(lambda v, _: f"{v:,.0f}")
        )
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    return panel(
        plot, "Adjacency matrix", "Largest community first. Blocks on the diagonal are communities."
    )
