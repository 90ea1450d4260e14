"""Splitting communities into their connected parts, where the labels stay in the partitions.

Each block sends just enough of its edges inside a community to that community's owner.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from commdet_spark.graph.border import Local
from commdet_spark.graph.forest import Pairs, roots_of, spanning
from commdet_spark.graph.sharded import ShardedGraph
from commdet_spark.graph.vectors.routing import Columns, arriving, dealt_rows, joined, replaced
from commdet_spark.graph.vectors.vector import ShardedVector, each, stored


def connected_parts(graph: ShardedGraph, labels: Any) -> ShardedVector:
    """For each node, the lowest one that it reaches without leaving its community."""
    numbers: Any = graph.axis.arange()
    owners = len(graph.axis.spans)
    forests = graph.border.given([labels, numbers]).map(_forest)
    roots = forests.exchange(functools.partial(dealt_rows, owners), _roots, owners)
    parts: ShardedVector = each(replaced, numbers, arriving(graph.axis, roots))
    return stored(parts)


def _forest(local: Local, state: None) -> Columns:
    block, _, (labels, numbers) = local
    pairs = Pairs(block.sources(), block.indices)
    inside = (labels.take(pairs.first) == labels.take(pairs.second)) & (pairs.second < pairs.first)
    first, second = spanning(np.arange(len(labels), dtype=np.int32), pairs.take(inside))
    return labels.take(first), numbers.take(first), numbers.take(second)


def _roots(part: int, forests: list[Columns], state: None) -> Columns:
    _, first, second = joined(forests)
    nodes, places = np.unique(np.append(first, second), return_inverse=True)
    pairs = Pairs(*np.split(places.astype(np.int32), 2))
    return nodes, nodes.take(roots_of(np.arange(len(nodes), dtype=np.int32), pairs))
