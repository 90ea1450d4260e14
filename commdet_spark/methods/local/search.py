"""Running the walks of all start nodes, a group of them in each task.

A small graph is broadcast. From a large one, each group fetches the adjacency rows that its walks
have reached, round by round, until none lacks a row.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, distinct
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.graph.block import Block
from commdet_spark.graph.cover import conductances
from commdet_spark.graph.layout import join_rows, rows_of
from commdet_spark.graph.model import Graph
from commdet_spark.methods.local import kernels
from commdet_spark.methods.local.options import LocalOptions

# Bounds the rows that one task holds when they are fetched.
_STARTS_PER_GROUP = 2000


class Start(NamedTuple):
    """Where one cluster's walk begins."""

    nodes: Array
    mass: Array  # adds up to 1


class Sweep(NamedTuple):
    """One start's nodes in sweep order, with the figures of each prefix."""

    nodes: Array
    scores: Array
    conductance: Array
    internal_edges: Array
    pushes: int
    residual: float


class _Setting(NamedTuple):
    strength: Array
    volume: float
    edges: int
    options: LocalOptions


_Group = dict[int, Start]  # by the number of the cluster
_Answer = tuple[dict[int, Sweep], Array]  # what has finished, and the rows that the rest lack


def sweeps(graph: Graph, starts: Sequence[Start], options: LocalOptions, run: Run) -> list[Sweep]:
    setting = _Setting(graph.strength, float(graph.strength.sum()), graph.edges, options)
    count = max(min(graph.partitions, len(starts)), len(starts) // _STARTS_PER_GROUP)
    groups = [{i: starts[i] for i in range(first, len(starts), count)} for first in range(count)]
    done: dict[int, Sweep] = {}
    if graph.edges <= options.broadcast_edges:
        state = join_rows(0, graph.blocks.collect(itself)), setting
        for finished, _ in graph.blocks.engine.parallelize(groups).collect(_with_rows, state):
            done |= finished
    else:
        wanted = [distinct(np.concatenate([s.nodes for s in group.values()])) for group in groups]
        while groups:
            fetching = groups, wanted, setting
            answers = graph.blocks.exchange(_send, _receive, len(groups), fetching).collect(itself)
            for finished, _ in answers:
                done |= finished
            left = [i for i, (_, lacking) in enumerate(answers) if len(lacking)]
            wanted = [distinct(np.append(wanted[i], answers[i][1])) for i in left]
            groups = [{k: s for k, s in groups[i].items() if k not in done} for i in left]
            run.progress.line(f"local: {len(done):,} of {len(starts):,} clusters finished")
    return [done[i] for i in range(len(starts))]


def _send(
    block: Block, state: tuple[list[_Group], list[Array], _Setting]
) -> Iterator[tuple[int, Block]]:
    for group, nodes in enumerate(state[1]):
        yield group, rows_of(block, nodes)


def _receive(
    group: int, pieces: list[Block], state: tuple[list[_Group], list[Array], _Setting]
) -> _Answer:
    """Unfinished walks start over. That is cheaper than carrying their state between jobs."""
    return _with_rows(state[0][group], (join_rows(0, pieces), state[2]))


def _with_rows(group: _Group, state: tuple[Block, _Setting]) -> _Answer:
    rows, setting = state
    walk, options = kernels.Walk.sized(len(setting.strength)), setting.options
    finished, lacking = {}, [np.empty(0, np.int32)]
    for number, (starts, mass) in group.items():
        pushes, found, asking = kernels.push(
            rows, setting.strength, starts, mass, options.beta, options.epsilon, walk
        )
        touched = walk.touched[:found]
        if asking:
            lacking.append(walk.wanted[:asking].copy())
        else:
            finished[number] = _sweep(rows, walk, touched, len(starts), pushes, setting)
        walk.clear(touched)
    return finished, distinct(np.concatenate(lacking))


def _sweep(
    rows: Block, walk: kernels.Walk, touched: Array, starts: int, pushes: int, setting: _Setting
) -> Sweep:
    nodes = touched[walk.row[touched] > 0]
    keys = walk.score[nodes]
    if setting.options.sweep_by == "degree":
        strength = setting.strength[nodes]
        keys = np.divide(keys, strength, out=np.full(len(nodes), np.inf), where=strength > 0)
    # The start nodes, which were touched first, lead: each belongs to its own cluster.
    nodes = nodes[np.lexsort((nodes, -keys, np.arange(len(nodes)) >= starts))]
    weight, edges = map(np.cumsum, kernels.sweep(rows, nodes, walk.row, walk.waiting))
    ends = np.cumsum(rows.indptr[walk.row[nodes]] - rows.indptr[walk.row[nodes] - 1])
    volume = np.cumsum(setting.strength[nodes])
    curve = conductances(volume, weight, ends, edges, setting.volume, setting.edges)
    return Sweep(
        nodes, walk.score[nodes], curve, edges, pushes, float(walk.residual[touched].sum())
    )
