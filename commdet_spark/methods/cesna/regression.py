"""Fitting W and b with F fixed: a logistic regression for each attribute, under an L1 penalty.

All attributes take a Newton step in each round, each with its own line search. Only the weights of
telling pairs are free, and each keeps the sign that its pair's counts have.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from commdet_spark.core.arrays import Array, offsets
from commdet_spark.core.run import Run
from commdet_spark.engines.rounds import Iteration, iterate
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Graph
from commdet_spark.graph.views import View, collect_views
from commdet_spark.intake.attributes import AttributeRows, Attributes
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.fit import logistic
from commdet_spark.methods.affiliation.fit.logistic import CROSS, CURVE, SLOPE, VALUE, Sums, Weights
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.cesna.profiles import Telling

# A rare attribute's curvature is next to nothing, so a step is bounded in the logits.
_LONGEST_STEP = 2.0
# Overlapping communities can seem to take more than all of a bias's curvature.
_LEAST_FREE_CURVE = 0.05


class Regressed(NamedTuple):
    """The state of the fit. Arrays but the first two are by attribute."""

    weights: Weights  # the best so far
    steps: Array
    bias_steps: Array
    lengths: Array
    likelihoods: Array
    promised: float  # what the next steps may gain
    first: float  # the likelihood that it began with


def first_weights(table: Attributes, telling: Telling, k: int) -> Weights:
    indptr = offsets(np.bincount(telling.communities, minlength=k))
    return Weights(indptr, telling.attributes, np.zeros(indptr[-1]), logit(table.rates))


def plain_likelihoods(table: Attributes, biases: Array) -> Array:
    """Each attribute's log-likelihood if all of W were zero."""
    return np.asarray(table.known * (table.rates * biases - np.logaddexp(0, biases)))


class Regression(Iteration[Regressed]):
    name = "attributes"

    def __init__(
        self,
        graph: Graph,
        table: Attributes,
        rows: Shards[AttributeRows],
        telling: Telling,
        options: CesnaOptions,
    ) -> None:
        self._graph, self._table, self._rows, self._options = graph, table, rows, options
        self._columns, self.most_rounds = telling.attributes, options.max_rounds
        self._signs = np.sign(telling.having - telling.members * table.rates[telling.attributes])
        self._free = np.bincount(self._columns, minlength=len(table.rates)) > 0

    def fit(self, factors: Factors, start: Weights, run: Run) -> Regressed:
        self._factors, none = factors, np.zeros(len(start.biases))
        state = Regressed(
            weights=start,
            steps=np.zeros(len(start.values)),
            bias_steps=none,
            lengths=none,
            likelihoods=none - math.inf,
            promised=math.inf,
            first=0.0,
        )
        return iterate(run, self, state)

    def sums(self, factors: Factors, weights: Weights) -> Sums:
        """Over all nodes."""
        state, size, table = (factors, weights), factors.nbytes, self._table
        total = Sums.zero(weights)
        for reply in collect_views(self._graph, _sums, state, _of_nodes, size, self._rows):
            for whole, (places, part) in zip(total, reply, strict=True):
                whole[:, places] += part
        chances = expit(weights.biases)
        total.biases[SLOPE] += table.known * (table.rates - chances)
        total.biases[CURVE] += table.known * chances * (1 - chances)
        total.biases[VALUE] += plain_likelihoods(table, weights.biases)
        return total

    def advance(self, state: Regressed, number: int) -> Regressed:
        best, columns, signs = state.weights, self._columns, self._signs
        values = signs * np.maximum(signs * (best.values + state.lengths[columns] * state.steps), 0)
        trial = best._replace(values=values, biases=best.biases + state.lengths * state.bias_steps)
        sums = self.sums(self._factors, trial)
        gained = sums.biases[VALUE] - state.likelihoods
        better = gained >= self._options.penalty * self._summed(abs(values) - abs(best.values))
        steps, bias_steps, promises = self._newton(trial, sums)
        lengths = np.where(better, 1.0, state.lengths * self._options.beta)
        return Regressed(
            weights=best._replace(
                values=np.where(better[columns], values, best.values),
                biases=np.where(better, trial.biases, best.biases),
            ),
            steps=np.where(better[columns], steps, state.steps),
            bias_steps=np.where(better, bias_steps, state.bias_steps),
            lengths=lengths,
            likelihoods=np.where(better, sums.biases[VALUE], state.likelihoods),
            promised=float(lengths @ promises),
            first=float(sums.biases[VALUE].sum()) if number == 1 else state.first,
        )

    def _summed(self, by_weight: Array) -> Array:
        return np.bincount(self._columns, by_weight, len(self._free))

    def _newton(self, weights: Weights, sums: Sums) -> tuple[Array, Array, Array]:
        """The steps of W and b, and each attribute's promised gain.

        The curvature between a weight and its bias is exact, and that between weights is ignored.
        """
        slopes = sums.weights[SLOPE] - self._options.penalty * self._signs
        curves, crosses = sums.weights[CURVE] + 1e-12, sums.weights[CROSS] + 1e-12
        moving = (weights.values != 0) | (slopes * self._signs > 0)
        curve = sums.biases[CURVE] - self._summed(moving * crosses**2 / curves)
        slope = sums.biases[SLOPE] - self._summed(moving * crosses * slopes / curves)
        bias_steps = slope / np.maximum(curve, _LEAST_FREE_CURVE * sums.biases[CURVE] + 1e-12)
        bias_steps = np.clip(bias_steps, -_LONGEST_STEP, _LONGEST_STEP) * self._free
        longest = _LONGEST_STEP * crosses / curves
        steps = np.clip(
            moving * (slopes - crosses * bias_steps[self._columns]) / curves, -longest, longest
        )
        promises = self._summed(steps * slopes) + bias_steps * sums.biases[SLOPE]
        return steps, bias_steps, abs(promises) / 2

    def finished(self, state: Regressed) -> bool:
        size = max(-float(state.likelihoods[self._free].sum()), 1.0)
        return state.promised < math.inf and state.promised <= self._options.tolerance * size

    def status(self, state: Regressed) -> str:
        held = np.count_nonzero(state.weights.values)
        return f"likelihood {state.likelihoods.sum():,.1f}, {held:,} weights"


def _of_nodes(state: tuple[Factors, Weights], nodes: Array) -> tuple[Factors, Weights]:
    return state[0].of_nodes(nodes), state[1]


def _sums(view: View, state: tuple[Factors, Weights]) -> list[tuple[Array, Array]]:
    """A block has few of the communities, so only what it touched is sent."""
    factors, weights = state
    term = logistic.Logistic.of(view.attached, weights, 1.0)
    sums = logistic.block_sums(view.block.nodes, factors, term)
    touched = (np.flatnonzero(part.any(axis=0)) for part in sums)
    return [(places, part[:, places]) for places, part in zip(touched, sums, strict=True)]
