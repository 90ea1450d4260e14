"""Splitting communities into their connected parts.

Each block sends a spanning forest of its edges inside a community to that community's owner.
"""

from __future__ import annotations

import functools

import numpy as np

from commdet_spark.graph.block import Local
from commdet_spark.graph.forest import Pairs, roots_of, spanning
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.routing import Columns, joined, round_robin, scattered
from commdet_spark.graph.vectors.vector import Vector


def connected_parts(graph: AnyGraph, labels: Vector) -> Vector:
    """For each node, the lowest one that it reaches without leaving its community."""
    numbers, owners = graph.axis.arange(), len(graph.axis.spans)
    forests = graph.with_values([labels, numbers]).map(_forest)
    roots = forests.exchange(functools.partial(round_robin, owners), _roots, owners)
    return scattered(numbers, graph.axis, roots)


def _forest(local: Local, state: None) -> Columns:
    block, (labels, numbers) = local.block, local.seen
    pairs = Pairs(block.sources(), block.indices)
    inside = (labels.take(pairs.first) == labels.take(pairs.second)) & (pairs.second < pairs.first)
    first, second = spanning(np.arange(len(labels), dtype=np.int32), pairs.take(inside))
    return labels.take(first), numbers.take(first), numbers.take(second)


def _roots(part: int, forests: list[Columns], state: None) -> Columns:
    _, first, second = joined(forests)
    nodes, places = np.unique(np.append(first, second), return_inverse=True)
    pairs = Pairs(*np.split(places.astype(np.int32), 2))
    return nodes, nodes.take(roots_of(np.arange(len(nodes), dtype=np.int32), pairs))
