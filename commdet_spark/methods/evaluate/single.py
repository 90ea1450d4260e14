"""One score of given communities, without the cost of all the others."""

from __future__ import annotations

import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.graph.cover import measure
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import match
from commdet_spark.methods.evaluate.job import partition_labels
from commdet_spark.methods.evaluate.options import EvaluateOptions
from commdet_spark.methods.modularity.quality import modularity_of
from commdet_spark.methods.outcome import Outcome


def run_modularity(graph: Graph, options: EvaluateOptions, run: Run, table: pa.Table) -> Outcome:
    labels = partition_labels(match(graph.ids, table, "the communities", run).cover(graph.nodes))
    if labels is None:
        raise InputError("Modularity needs a partition, and these communities overlap.")
    return Outcome({}, {"modularity": modularity_of(graph, labels, options.resolution)}, {}, "")


def run_conductance(graph: Graph, run: Run, table: pa.Table) -> Outcome:
    given = match(graph.ids, table, "the communities", run)
    measures = measure(graph, given.cover(graph.nodes))
    return Outcome({"communities": measures.table(given.names)}, {}, {}, "")
