"""Choosing the objective from the options, with the defaults that depend on the graph."""

from __future__ import annotations

import math

import numpy as np

from commdet_spark.graph.block import Block
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.routing import Columns, scattered
from commdet_spark.graph.vectors.vector import UNUSED, Vector
from commdet_spark.methods.modularity.objective import Objective
from commdet_spark.methods.modularity.options import AUTO, LouvainOptions

# CPM's default resolution asks a community for this share of its possible edges, on top of the
# share that the whole graph has.
_DENSITY = 0.05
_REACH = 1e9


def objective_of(
    graph: AnyGraph, options: LouvainOptions, plain: AnyGraph | None = None
) -> Objective:
    """`plain` is the graph without its negative weights, if it has any."""
    plain = plain or graph
    absolute = 2 * (plain.volume + 2 * plain.loop_weight) - graph.volume - 2 * graph.loop_weight
    potts = options.objective == "cpm"
    limits = options.min_size > 1 or options.max_size or options.communities
    counting = potts or limits or options.resolution == AUTO
    usual = _usual_density(plain if plain.edges else graph, options.directed) if potts else 1.0
    given = options.resolution if isinstance(options.resolution, float) else None
    resolution = usual if given is None else given
    # The search for a count multiplies the resolution, and would not get back from 0 or far away.
    if options.communities and not 1 / _REACH < resolution / usual < _REACH:
        resolution = usual
    return Objective(
        resolution,
        potts,
        max_size=options.max_size or math.inf,
        sizes=graph.axis.full(1, np.float64) if counting else UNUSED,
        surplus=surplus_of(plain) if options.directed else UNUSED,
        reported=1.0 if potts or given is None else given,
        absolute=absolute * graph.signed,
        typical=absolute * graph.signed / max(2 * graph.edges, 1),
    )


def _usual_density(graph: AnyGraph, directed: bool) -> float:
    """To three digits, so that it can be given again."""
    if not graph.edges:
        return _DENSITY
    weight, pairs = abs(graph.volume) / 2 / graph.edges, graph.nodes * (graph.nodes - 1) / 2
    share = _DENSITY + (1 - _DENSITY) * graph.edges / pairs
    return float(f"{weight * min(share, 0.5) / (2 if directed else 1):.3g}")


def surplus_of(graph: AnyGraph) -> Vector:
    """Each node's weight sent, less its weight received."""
    return scattered(graph.axis.full(0, np.float64), graph.axis, graph.blocks.map(_surplus_by_row))


def _surplus_by_row(block: Block, state: None) -> Columns:
    rows = np.repeat(np.arange(len(block.nodes)), np.diff(block.indptr))
    return block.nodes, np.bincount(rows, 2 * block.sent - block.weights, len(block.nodes))
