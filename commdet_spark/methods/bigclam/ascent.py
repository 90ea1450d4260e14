"""Fitting F: mini-batch gradient ascent in rounds.

A round broadcasts F. Each partition measures its part of the likelihood, then steps its share of
the batch, seeing its own updates at once and the others' in the next round. So a round's F is
measured by the following one. Where it turns out worse, it is dropped and the batch is halved.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from commdet_spark.graph.model import Block, Graph
from commdet_spark.methods.bigclam import kernels
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.methods.bigclam.kernels import Rows, Scratch, Settings
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.runtime.arrays import Array, spans
from commdet_spark.runtime.hashing import salt, uniform
from commdet_spark.runtime.memory import require_room
from commdet_spark.runtime.rounds import Iteration, iterate
from commdet_spark.runtime.run import Run

_BATCH_RECOVERY = 1.25
# A node sleeps when it cannot gain this many times its share of the stopping rule's amount.
_SLEEP_FACTOR = 10
# Rows grow while they are fitted; this many entries for each node is ample on real graphs.
_EXPECTED_ENTRIES = 6
# A larger F outgrows the processor's cache, so rows are visited community by community. That is
# not done always, as it lets the first communities spread before the others have had a turn.
_CACHED_NODES = 500_000


class Fit(NamedTuple):
    """The state of the ascent. `history` has (likelihood, active nodes) for each round."""

    factors: Factors  # the best so far
    likelihood: float
    awake: Array
    trial: Factors  # what the next round measures and steps from
    trial_awake: Array
    coverage: float  # the batch fraction that made `trial`; 0 where it is `factors` again
    batch: float
    history: Array
    pass_start: float  # the likelihood when the present pass over all nodes began
    pass_done: float
    converged: bool


class _Message(NamedTuple):
    factors: Factors
    sums: Array
    awake: Array
    settings: Settings
    batch: float
    passes: int
    salt: int


class _Reply(NamedTuple):
    edge_term: float
    awake: Array  # of its own nodes and their neighbours
    nodes: Array
    lengths: Array
    columns: Array
    values: Array


def require_fit_room(graph: Graph, entries: int) -> None:
    entries = max(entries, _EXPECTED_ENTRIES * graph.nodes)
    require_room(graph.blocks.engine, "BigCLAM", 8 * entries + 9 * graph.nodes)


def fit(graph: Graph, start: Factors, options: BigclamOptions, run: Run, name: str) -> Fit:
    require_fit_room(graph, len(start.values))
    awake, history = graph.degree > 0, np.empty((0, 2))
    batch = options.batch_fraction
    state = Fit(start, -math.inf, awake, start, awake, 0.0, batch, history, -math.inf, 0.0, False)
    return iterate(run, graph.blocks, _Ascent(graph, options, run.seed, name), state)


def edge_products(block: Block, factors: Factors, order: Array | None = None) -> Array:
    """Fu . Fv for the block's share of the edges, with its rows in this `order`."""
    order = np.arange(len(block.nodes)) if order is None else order
    products = np.empty(len(block.indices))
    made = kernels.edge_terms(block, order, *factors[:3], np.zeros(factors.k), products)
    return products[:made]


def edge_term(products: Array, epsilon: float) -> float:
    """These edges' part of l(F), to which `-pair_mass()` is still to be added."""
    return float(np.log(-np.expm1(-products - epsilon)).sum() + products.sum())


class _Ascent(Iteration[Fit]):
    def __init__(self, graph: Graph, options: BigclamOptions, seed: int, name: str) -> None:
        self.name, self.most_rounds = name, options.max_rounds
        self._graph, self._options, self._seed = graph, options, seed

    def task(self, state: Fit, number: int) -> tuple[Callable[[Any, Any], Any], Any]:
        options, nodes = self._options, self._graph.nodes
        size = min(-state.likelihood, self._graph.edges * 2.0)
        least_gain = options.tolerance * size / nodes * _SLEEP_FACTOR
        settings = Settings(
            1 / nodes, options.alpha, options.beta, options.max_strength, least_gain
        )
        passes = options.local_passes if number < self.most_rounds else 0
        trial, order = state.trial, salt(self._seed, "batch", number)
        return _step, _Message(
            trial, trial.sums(), state.trial_awake, settings, state.batch, passes, order
        )

    def apply(self, state: Fit, replies: list[_Reply], number: int) -> Fit:
        likelihood = sum(reply.edge_term for reply in replies) - state.trial.pair_mass()
        if likelihood < state.likelihood:
            # A loss too small to count as a gain is no reason to try again.
            slight = state.likelihood - likelihood <= self._negligible(state) * state.coverage
            state = state._replace(
                trial=state.factors, trial_awake=state.awake, coverage=0.0, batch=state.batch / 2
            )
            return _recorded(state._replace(converged=slight))

        state = state._replace(factors=state.trial, likelihood=likelihood, awake=state.trial_awake)
        state = self._judged(state)
        awake = np.zeros(self._graph.nodes, np.bool_)
        for reply in replies:
            awake[reply.awake] = True
        rows = (np.concatenate(parts) for parts in zip(*(r[2:] for r in replies), strict=True))
        batch = state.batch * (_BATCH_RECOVERY if state.coverage else 1)
        state = state._replace(
            trial=state.factors.with_rows(*rows),
            trial_awake=awake,
            coverage=state.batch,
            batch=min(batch, self._options.batch_fraction),
        )
        return _recorded(state)

    def _judged(self, state: Fit) -> Fit:
        """Apply the stopping rule where the batches have added up to a pass."""
        done = state.pass_done + state.coverage
        if done < 1 - 1e-9 and state.pass_start > -math.inf:
            return state._replace(pass_done=done)
        converged = state.likelihood - state.pass_start <= self._negligible(state)
        return state._replace(pass_start=state.likelihood, pass_done=0.0, converged=converged)

    def _negligible(self, state: Fit) -> float:
        return self._options.tolerance * max(-state.likelihood, 1.0)

    def finished(self, state: Fit) -> bool:
        return state.converged

    def status(self, state: Fit) -> str:
        return f"likelihood {state.likelihood:,.1f}, {int(state.history[-1, 1]):,} active nodes"


def _recorded(state: Fit) -> Fit:
    entry = np.array([state.likelihood, np.count_nonzero(state.awake)])
    return state._replace(history=np.vstack([state.history, entry]))


def working_rows(factors: Factors, sums: Array, nodes: Array, spare: int) -> Rows:
    """A copy of F in which the rows of `nodes` may change, and grow by `spare` entries in all."""
    columns = np.concatenate([factors.columns, np.empty(spare, np.int32)])
    values = np.concatenate([factors.values, np.empty(spare, np.float32)])
    starts, ends = factors.indptr[:-1].copy(), factors.indptr[1:].copy()
    used, own = np.array([len(factors.columns)]), np.zeros(len(starts), np.bool_)
    own[nodes] = True
    return Rows(starts, ends, columns, values, used, sums.copy(), own, *factors[:3])


def _step(block: Block, message: _Message) -> _Reply:
    factors, nodes = message.factors, block.nodes
    order = np.arange(len(nodes))
    if len(message.awake) > _CACHED_NODES:
        order = np.argsort(kernels.strongest(nodes, *factors[:3]), kind="stable")
    term = edge_term(edge_products(block, factors, order), message.settings.epsilon)

    order = order[uniform(nodes[order], message.salt) < message.batch]
    entries = int((factors.indptr[nodes + 1] - factors.indptr[nodes]).sum())
    spare = message.passes * (entries + 4 * message.passes * len(nodes))
    rows = working_rows(factors, message.sums, nodes, spare)
    scratch = Scratch.sized(factors.k, int(np.diff(block.indptr).max(initial=0)))
    awake, gains = np.zeros(len(message.awake), np.bool_), np.zeros(len(nodes))
    awake[nodes] = message.awake[nodes]
    kernels.ascend(block, order, message.passes, rows, scratch, message.settings, awake, gains)

    changed = nodes[gains > 0]
    lengths = rows.ends[changed] - rows.starts[changed]
    new = spans(rows.starts[changed], lengths)
    woken = np.flatnonzero(awake).astype(np.int32)
    return _Reply(
        term, woken, changed, lengths.astype(np.int32), rows.columns[new], rows.values[new]
    )
