"""The jobs that GraphFrames computes. Both need Spark, that package and its jar."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.jobs.modularity import PartitionResult
from commdet_spark.api.keywords import GraphKeywords, GraphLike, sharing
from commdet_spark.core.options import Options
from commdet_spark.methods.graphframes.options import PropagationOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call
    from commdet_spark.graph.model import Graph


@sharing(GraphKeywords)
def components(graph: GraphLike, **options: Unpack[GraphKeywords]) -> PartitionResult:
    """GraphFrames' connected components. It needs a Spark DataFrame, or engine="spark"."""
    return components_job(graph, options)


@sharing(GraphKeywords)
def label_propagation(
    graph: GraphLike, *, iterations: int = 5, **options: Unpack[GraphKeywords]
) -> PartitionResult:
    """GraphFrames' label propagation. It needs a Spark DataFrame, or engine="spark".

    Args:
        iterations: rounds of label propagation
    """
    return label_propagation_job(graph, options, iterations=iterations)


@declared("components", "connected components, by GraphFrames", PartitionResult, needs_spark=True)
def components_job(call: Call) -> Outcome:
    from commdet_spark.methods.graphframes.job import run_components

    return run_components(_graph(call), Options(), call.run)


@declared(
    "label-propagation",
    "label propagation, by GraphFrames",
    PartitionResult,
    PropagationOptions,
    needs_spark=True,
)
def label_propagation_job(call: Call) -> Outcome:
    from commdet_spark.methods.graphframes.job import run_label_propagation

    return run_label_propagation(_graph(call), call.options(PropagationOptions), call.run)


def _graph(call: Call) -> Graph:
    """Once GraphFrames is known to be there. A function adds no jar to its caller's session."""
    from commdet_spark.methods.graphframes.bridge import graphframe_class

    is_command = isinstance(call.values["input"], str)
    graphframe_class(getattr(call.engine, "spark", None), fetching=is_command)
    return call.graph()
