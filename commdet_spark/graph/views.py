"""Running a task on each block with per-node state from the driver, such as BigCLAM's F.

While the state is small it is broadcast. Beyond that, a block gets only the entries of its nodes
and their neighbours, and is renumbered to match.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from commdet_spark.core.arrays import Array
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.block import Block
from commdet_spark.graph.border import localised
from commdet_spark.graph.model import Graph, both_sides

R = TypeVar("R")
S = TypeVar("S")


class View(NamedTuple):
    """A block whose node numbers are places in the state that came with it."""

    block: Block
    seen: Array | None  # the graph's number for each place, unless they are the same
    nodes: int  # of the graph, however many sides each has
    sides: int  # with 2, a node's sides are at an even place and the next
    attached: Any = None

    def numbers(self, places: Array) -> Array:
        return places if self.seen is None else self.seen.take(places)

    @property
    def own(self) -> Array:
        return self.numbers(self.block.nodes)


def collect_views(
    graph: Graph,
    function: Callable[[View, S], R],
    state: S,
    select: Callable[[S, Array], S],
    size: float,
    attached: Shards[Any] | None = None,
) -> list[R]:
    """Like `collect`. `select` cuts the state, of about `size` bytes, down to ascending nodes.

    `attached` has an item for each block, which comes with its view.
    """
    engine, more = graph.blocks.engine, [] if attached is None else [attached]
    task = _Task(function, graph.nodes // graph.sides, graph.sides)
    if size > engine.shared_bytes:
        with engine.uploading(select(state, nodes) for nodes in graph.seen) as states:
            return graph.blocks.zip(states, *more).collect(functools.partial(_with_own, task))
    if more:
        return graph.blocks.zip(*more).collect(functools.partial(_with_more, task), state)
    return graph.blocks.collect(functools.partial(_with_all, task), state)


class _Task(NamedTuple):
    function: Callable[[View, Any], Any]
    nodes: int
    sides: int


def _with_all(task: _Task, block: Block, state: Any, attached: Any = None) -> Any:
    return task.function(View(block, None, task.nodes, task.sides, attached), state)


def _with_more(task: _Task, item: Any, state: Any) -> Any:
    _, block, attached = item
    return _with_all(task, block, state, attached)


def _with_own(task: _Task, item: Any, state: None) -> Any:
    _, block, own, *attached = item
    local, seen = localised(block) if task.sides == 1 else _localised_in_pairs(block)
    return task.function(View(local, seen, task.nodes, task.sides, *attached), own)


def _localised_in_pairs(block: Block) -> tuple[Block, Array]:
    local, seen = localised(block._replace(nodes=block.nodes >> 1, indices=block.indices >> 1))
    nodes, indices = 2 * local.nodes + (block.nodes & 1), 2 * local.indices + (block.indices & 1)
    return block._replace(nodes=nodes, indices=indices), both_sides(seen)
