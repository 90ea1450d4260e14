"""The `components` job: the components as a partition, with its tables."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.memory import Footprint
from commdet_spark.engines.tables import Table
from commdet_spark.graph.cover import Measures, conductances
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.labels import by_size
from commdet_spark.graph.vectors.lookups import tally
from commdet_spark.graph.vectors.vector import Axis, Vector, each
from commdet_spark.intake.earlier import earlier_of
from commdet_spark.methods.components.search import component_labels
from commdet_spark.methods.modularity.objective import Objective, degrees_of
from commdet_spark.methods.modularity.tables import communities_axis, partition_tables
from commdet_spark.methods.outcome import Outcome

_BYTES_PER_NODE = Footprint(shared=8, driver=40)


def run_components(graph: AnyGraph, run: Run, initial: Table | None = None) -> Outcome:
    """`initial` has no say in the components, and only passes on its ids."""
    graph.require_room("The search for components", _BYTES_PER_NODE)
    with run.phase("components"):
        earlier = None if initial is None else earlier_of(graph, initial, run)
        labels = by_size(component_labels(graph, run))
        axis = communities_axis(graph, int(labels.max()) + 1, earlier)
        measures = _measures(graph, labels, axis)
        tables, figures = partition_tables(graph, [labels], measures, axis, earlier)
        del tables["levels"]
        quality = Objective().value_apart(
            graph, graph.volume, tally(labels, degrees_of(graph), axis)
        )
        largest = int(measures.size.max())
    result = {"communities": axis.size, "modularity": quality, "largest": largest, **figures}
    headline = f"{counted(axis.size, 'component')}, the largest with {counted(largest, 'node')}"
    return Outcome(tables, result, {}, headline)


def _measures(graph: AnyGraph, labels: Vector, axis: Axis) -> Measures:
    """No edge leaves a component, so the degrees tell all without a pass over the edges."""
    size, volume, ends = (tally(labels, own, axis) for own in (None, graph.strength, graph.degree))
    edges, weight = ends.astype(np.int64) // 2, volume / 2
    conductance = each(conductances, volume, weight, ends, edges, graph.volume, graph.edges)
    return Measures._make([size.astype(np.int64), edges, weight, volume, conductance])
