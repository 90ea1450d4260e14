"""The `label-propagation` job. It needs Spark, GraphFrames and its jar."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.jobs.modularity import PartitionResult
from commdet_spark.api.keywords import GraphKeywords, GraphLike, sharing
from commdet_spark.methods.graphframes.options import PropagationOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


@sharing(GraphKeywords)
def label_propagation(
    graph: GraphLike, *, iterations: int = 5, **options: Unpack[GraphKeywords]
) -> PartitionResult:
    """GraphFrames' label propagation. It needs a Spark DataFrame, or engine="spark".

    Args:
        iterations: rounds of label propagation
    """
    return label_propagation_job(graph, options, iterations=iterations)


@declared(
    "label-propagation",
    "label propagation, by GraphFrames",
    PartitionResult,
    PropagationOptions,
    needs_spark=True,
)
def label_propagation_job(call: Call) -> Outcome:
    from commdet_spark.methods.graphframes.bridge import graphframe_class
    from commdet_spark.methods.graphframes.job import run_label_propagation

    # Before the graph is read. A function adds no jar to its caller's session.
    is_command = isinstance(call.values["input"], str)
    graphframe_class(getattr(call.engine, "spark", None), fetching=is_command)
    return run_label_propagation(call.graph(), call.options(PropagationOptions), call.run)
