"""Fitting F: mini-batch gradient ascent in rounds.

A round broadcasts F, or of a large F sends each partition the rows that it needs. Each partition
measures its part of the likelihood, then steps its share of the batch, seeing its own updates at
once and the others' in the next round. So a round's F is measured by the following one. Where it
turns out worse, it is dropped and the batch is halved.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt, uniform
from commdet_spark.core.run import Run
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.rounds import Iteration, iterate
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Block, Graph
from commdet_spark.graph.views import View, collect_views
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.bigclam import kernels, logistic
from commdet_spark.methods.bigclam.factors import Factors, NewRows
from commdet_spark.methods.bigclam.kernels import Scratch, Settings
from commdet_spark.methods.bigclam.logistic import Logistic, Weights
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.rows import edge_terms
from commdet_spark.methods.bigclam.working import by_side, new_rows, visiting_order, working_rows

_BATCH_RECOVERY = 1.25
# A node sleeps when it cannot gain this many times its share of the stopping rule's amount.
_SLEEP_FACTOR = 10
# Rows grow while they are fitted; this many entries for each node is ample on real graphs.
_EXPECTED_ENTRIES = 6
# In the driver and in a worker, below what sparse graphs with little overlap take.
_PYTHON_BYTES_PER_NODE = 200, 50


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


class AttributeTerm(NamedTuple):
    """CESNA's addition to the likelihood, with W fixed."""

    rows: Shards[AttributeRows]  # for each block
    weights: Weights
    trust: float
    plain: float  # its value at the plain biases


class _Message(NamedTuple):
    factors: Factors
    sums: Array
    awake: Array
    settings: Settings
    batch: float
    passes: int
    salt: int
    weights: Weights | None
    trust: float

    def of_nodes(self, nodes: Array) -> _Message:
        return self._replace(factors=self.factors.of_nodes(nodes), awake=self.awake.take(nodes))


class _Reply(NamedTuple):
    term: float  # of the likelihood
    awake: Array  # of its own nodes and their neighbours
    rows: NewRows


def require_fit_room(graph: Graph, entries: int) -> None:
    engine, nodes = graph.blocks.engine, graph.nodes
    least, grown = (8 * max(entries, each * nodes) + 9 * nodes for each in (1, _EXPECTED_ENTRIES))
    driver, task = (each * nodes for each in _PYTHON_BYTES_PER_NODE)
    broadcast = grown <= engine.shared_bytes
    size, task = (grown, task) if broadcast else (least, task // graph.partitions)
    needs = Footprint(size, graph.ids.nbytes + driver, task, graph.partitions, broadcast)
    require_room(engine, "BigCLAM", needs)


def fit(
    graph: Graph,
    start: Factors,
    options: BigclamOptions,
    run: Run,
    name: str,
    growing: bool = True,
    term: AttributeTerm | None = None,
) -> Fit:
    """Ascend from `start`. Unless `growing`, its zeros stay zero."""
    require_fit_room(graph, len(start.values))
    state = Fit(
        factors=start,
        likelihood=-math.inf,
        awake=graph.degree > 0,
        trial=start,
        trial_awake=graph.degree > 0,
        coverage=0.0,
        batch=options.batch_fraction,
        history=np.empty((0, 2)),
        pass_start=-math.inf,
        pass_done=0.0,
        converged=False,
    )
    return iterate(run, _Ascent(graph, options, run.seed, name, growing, term), state)


def edge_products(block: Block, factors: Factors, order: Array | None = None) -> Array:
    """Fu . Fv for the block's share of the edges, with its rows in this `order`."""
    order = np.arange(len(block.nodes)) if order is None else order
    products = np.empty(len(block.indices))
    made = edge_terms(
        block, order, factors.indptr, factors.columns, factors.values, np.zeros(factors.k), products
    )
    return products[:made]


def edge_term(products: Array, epsilon: float) -> float:
    """These edges' part of l(F), to which `-pair_mass()` is still to be added."""
    return float(np.log(-np.expm1(-products - epsilon)).sum() + products.sum())


class _Ascent(Iteration[Fit]):
    def __init__(
        self,
        graph: Graph,
        options: BigclamOptions,
        seed: int,
        name: str,
        growing: bool,
        term: AttributeTerm | None,
    ) -> None:
        self.name, self.most_rounds = name, options.max_rounds
        self._graph, self._options, self._seed, self._growing = graph, options, seed, growing
        self._term = term

    def _replies(self, state: Fit, number: int) -> list[_Reply]:
        options, graph, term = self._options, self._graph, self._term
        nodes = graph.nodes
        size = min(-state.likelihood, self._graph.edges * 2.0)
        least_gain = options.tolerance * size / nodes * _SLEEP_FACTOR
        settings = Settings(
            graph.sides / nodes,
            options.alpha,
            options.beta,
            options.max_strength,
            least_gain,
            self._growing,
        )
        passes = options.local_passes if number < self.most_rounds else 0
        trial, order = state.trial, salt(self._seed, "batch", number)
        message = _Message(
            factors=trial,
            sums=trial.side_sums(graph.sides),
            awake=state.trial_awake,
            settings=settings,
            batch=state.batch,
            passes=passes,
            salt=order,
            weights=term.weights if term else None,
            trust=term.trust if term else 0.0,
        )
        beside = term.rows if term else None
        return collect_views(graph, _step, message, _Message.of_nodes, trial.nbytes, beside)

    def advance(self, state: Fit, number: int) -> Fit:
        replies = self._replies(state, number)
        likelihood = sum(reply.term for reply in replies) - state.trial.pair_mass(self._graph.sides)
        if self._term:
            likelihood += self._term.trust * self._term.plain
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
        batch = state.batch * (_BATCH_RECOVERY if state.coverage else 1)
        state = state._replace(
            trial=state.factors.with_rows([reply.rows for reply in replies]),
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


def _step(view: View, message: _Message) -> _Reply:
    block, factors, nodes = view.block, message.factors, view.block.nodes
    order = visiting_order(view, factors)
    term = edge_term(edge_products(block, factors, order), message.settings.epsilon)
    attributes = None
    if message.weights is not None:
        attributes = Logistic.of(view.beside, message.weights, message.trust)
        values = logistic.block_sums(nodes, factors, attributes).biases[logistic.VALUE]
        term += message.trust * float(values.sum())

    order = order[uniform(view.own[order], message.salt) < message.batch]
    sides = working_rows(factors, message.sums, nodes, message.passes, 4 * message.passes)
    scratch = Scratch.sized(factors.k, int(np.diff(block.indptr).max(initial=0)))
    awake, gains = np.zeros(len(message.awake), np.bool_), np.zeros(len(nodes))
    awake[nodes] = message.awake[nodes]
    for rows, visited in list(zip(sides, by_side(view, order), strict=True)) * message.passes:
        kernels.ascend(block, visited, rows, scratch, message.settings, attributes, awake, gains)
    woken = view.numbers(np.flatnonzero(awake).astype(np.int32))
    return _Reply(term, woken, new_rows(view, sides[0], nodes[gains > 0]))
