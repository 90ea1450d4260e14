"""The modularity of any partition."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.methods.modularity import kernels
from commdet_spark.methods.modularity.objective import Objective, degrees_of


def modularity_of(graph: Graph, labels: Array, resolution: float = 1.0) -> float:
    """Labels are integers from 0."""
    labels = np.array(labels, np.int32)
    inside = sum(graph.blocks.collect(_inside, labels))
    return Objective(resolution).value_apart(graph, inside, np.bincount(labels, degrees_of(graph)))


def _inside(block: Block, labels: Array) -> float:
    return kernels.survey(block, labels, np.empty(0, np.bool_))
