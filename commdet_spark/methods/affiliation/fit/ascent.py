"""Fitting F by mini-batch gradient ascent: the rounds around the steps of kernels.py.

A round broadcasts F, or of a large F sends each partition the rows that it needs. Each partition
measures its part of the likelihood, then steps its share of the batch, seeing its own updates at
once and the others' in the next round. So the likelihood of a round's F is known only one round
later. If it has fallen, that F is dropped and the batch is halved.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt, uniform
from commdet_spark.core.run import Run
from commdet_spark.engines.rounds import Iteration, iterate
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Graph
from commdet_spark.graph.views import View, collect_views
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.affiliation.factors import Factors, NewRows
from commdet_spark.methods.affiliation.fit import kernels, logistic
from commdet_spark.methods.affiliation.fit.kernels import Scratch, Settings
from commdet_spark.methods.affiliation.fit.likelihood import edge_products, edge_term
from commdet_spark.methods.affiliation.fit.logistic import Logistic, Weights
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.rows import by_side, new_rows, visiting_order, working_rows

_BATCH_RECOVERY = 1.25
# A node sleeps when it cannot gain this many times its share of the stopping rule's amount.
_SLEEP_FACTOR = 10


class Fit(NamedTuple):
    """The state of the ascent. `history` has (likelihood, active nodes) for each round."""

    factors: Factors  # the best so far
    likelihood: float
    awake: Array  # by node: whether it may have something to gain
    trial: Factors  # what the next round measures and steps from
    trial_awake: Array
    coverage: float  # the batch fraction that made `trial`; 0 where it is `factors` again
    batch: float
    history: Array
    pass_start: float  # the likelihood when the present pass over all nodes began
    pass_done: float  # the share of that pass that is done
    converged: bool


class AttributeTerm(NamedTuple):
    """CESNA's addition to the likelihood, with W fixed."""

    rows: Shards[AttributeRows]  # for each block
    weights: Weights
    trust: float  # multiplies the term
    plain: float  # its value if all of W were zero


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
    term: float  # the block's part of the likelihood
    awake: Array  # of its own nodes and their neighbours
    rows: NewRows


def fit(
    graph: Graph,
    start: Factors,
    options: ModelOptions,
    run: Run,
    name: str,
    growing: bool = True,
    term: AttributeTerm | None = None,
) -> Fit:
    """Ascend from `start`. Unless `growing`, its zeros stay zero. `name` is for progress lines."""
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
    ascent = _Ascent(name, options.max_rounds, graph, options, run.seed, growing, term)
    return iterate(run, ascent, state)


@dataclass
class _Ascent(Iteration[Fit]):
    name: str
    most_rounds: int
    graph: Graph
    options: ModelOptions
    seed: int
    growing: bool
    term: AttributeTerm | None

    def _replies(self, state: Fit, number: int) -> list[_Reply]:
        options, graph, term = self.options, self.graph, self.term
        size = min(-state.likelihood, graph.edges * 2.0)
        least_gain = options.tolerance * size / graph.nodes * _SLEEP_FACTOR
        line_search = options.alpha, options.beta, options.max_strength
        settings = Settings(graph.sides / graph.nodes, *line_search, least_gain, self.growing)
        passes = options.local_passes if number < self.most_rounds else 0
        trial, order = state.trial, salt(self.seed, "batch", number)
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
        rows = term.rows if term else None
        return collect_views(graph, _step, message, _Message.of_nodes, trial.nbytes, rows)

    def advance(self, state: Fit, number: int) -> Fit:
        replies = self._replies(state, number)
        likelihood = sum(reply.term for reply in replies) - state.trial.pair_mass(self.graph.sides)
        if self.term:
            likelihood += self.term.trust * self.term.plain
        if likelihood < state.likelihood:
            # A loss too small to count as a gain is no reason to try again.
            slight = state.likelihood - likelihood <= self._negligible(state) * state.coverage
            state = state._replace(
                trial=state.factors, trial_awake=state.awake, coverage=0.0, batch=state.batch / 2
            )
            return _recorded(state._replace(converged=slight))

        state = state._replace(factors=state.trial, likelihood=likelihood, awake=state.trial_awake)
        state = self._judged(state)
        awake = np.zeros(self.graph.nodes, np.bool_)
        for reply in replies:
            awake[reply.awake] = True
        batch = state.batch * (_BATCH_RECOVERY if state.coverage else 1)
        state = state._replace(
            trial=state.factors.with_rows([reply.rows for reply in replies]),
            trial_awake=awake,
            coverage=state.batch,
            batch=min(batch, self.options.batch_fraction),
        )
        return _recorded(state)

    def _judged(self, state: Fit) -> Fit:
        """Apply the stopping rule, once the batches add up to a pass over all nodes."""
        done = state.pass_done + state.coverage
        if done < 1 - 1e-9 and state.pass_start > -math.inf:
            return state._replace(pass_done=done)
        converged = state.likelihood - state.pass_start <= self._negligible(state)
        return state._replace(pass_start=state.likelihood, pass_done=0.0, converged=converged)

    def _negligible(self, state: Fit) -> float:
        return self.options.tolerance * max(-state.likelihood, 1.0)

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
    products, weights = edge_products(block, factors, order)
    term = edge_term(products, message.settings.epsilon * (weights if len(weights) else 1))
    attributes = None
    if message.weights is not None:
        attributes = Logistic.of(view.attached, message.weights, message.trust)
        sums = logistic.block_sums(nodes, factors, attributes, derivatives=False)
        term += message.trust * float(sums.biases[logistic.VALUE].sum())

    order = order[uniform(view.own[order], message.salt) < message.batch]
    growth = kernels.ENTRANTS * message.passes
    sides = working_rows(factors, message.sums, nodes, message.passes, growth)
    scratch = Scratch.sized(factors.k, int(np.diff(block.indptr).max(initial=0)))
    awake, gains = np.zeros(len(message.awake), np.bool_), np.zeros(len(nodes))
    awake[nodes] = message.awake[nodes]
    for rows, visited in list(zip(sides, by_side(view, order), strict=True)) * message.passes:
        kernels.ascend(block, visited, rows, scratch, message.settings, attributes, awake, gains)
    woken = view.numbers(np.flatnonzero(awake).astype(np.int32))
    return _Reply(term, woken, new_rows(view, sides[0], nodes[gains > 0]))
