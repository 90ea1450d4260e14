"""CESNA's term of the likelihood: u has attribute k with chance sigmoid(z), z = Wk . Fu + bk.

W is sparse, so z = bk for all attributes but those that u's communities have a weight for. The
"plain" likelihood, with z = bk everywhere, needs only each attribute's count. The kernels find the
difference from it, and so never visit the zeros of the table of attributes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inlined_kernel, inner_kernel
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.affiliation.factors import Factors

# The columns of `Logistic.open`, which has a row for each attribute of the node's communities.
LOGIT, HAS, CHANCE, CHANGE = range(4)
# The rows of `Sums`' arrays. CROSS is the curvature between a weight and its attribute's bias.
SLOPE, CURVE, CROSS = range(3)
VALUE = 2


class Weights(NamedTuple):
    """W as a CSR row for each community, and b."""

    indptr: Array
    attributes: Array
    values: Array
    biases: Array


class Logistic(NamedTuple):
    """The term for one block. `open` has the attributes whose z the present node changes."""

    own: AttributeRows  # by row of the block
    weights: Weights
    trust: float  # its weight, beside 1 for the edges
    slot: Array  # by attribute: its row in `open`, or -1
    attribute: Array  # by row of `open`
    open: Array
    used: Array  # how many rows of `open`
    pushes: Array  # by community: the falling part of the node's gradient

    @classmethod
    def of(cls, own: AttributeRows, weights: Weights, trust: float) -> Logistic:
        most = min(len(weights.biases), len(weights.values))
        slots = np.full(len(weights.biases), -1, np.int32), np.empty(most, np.int32)
        used, pushes = np.zeros(1, np.int64), np.zeros(len(weights.indptr) - 1)
        return cls(own, weights, trust, *slots, np.empty((most, 4)), used, pushes)


class Sums(NamedTuple):
    """The term and its derivatives in W and b. A curvature is the negated second derivative."""

    weights: Array  # SLOPE, CURVE and CROSS of each weight
    biases: Array  # SLOPE, CURVE and VALUE of each attribute, less those of the plain likelihood

    @classmethod
    def zero(cls, weights: Weights, derivatives: bool = True) -> Sums:
        count = len(weights.values) if derivatives else 0
        return cls(np.zeros((3, count)), np.zeros((3, len(weights.biases))))


@inlined_kernel
def _softplus(z: float) -> float:
    return max(z, 0.0) + math.log1p(math.exp(-abs(z)))


@inlined_kernel
def clear(term: Logistic) -> None:
    for t in range(term.used[0]):
        term.slot[term.attribute[t]] = -1
    term.used[0] = 0


@inlined_kernel
def add_community(term: Logistic, c: int, strength: float) -> None:
    """Open the community's attributes, and add its part of their logits."""
    indptr, attributes, values, biases = term.weights
    for i in range(indptr[c], indptr[c + 1]):
        k = attributes[i]
        t = term.slot[k]
        if t < 0:
            t = term.used[0]
            term.used[0] += 1
            term.slot[k], term.attribute[t] = t, k
            term.open[t, LOGIT], term.open[t, HAS], term.open[t, CHANGE] = biases[k], 0.0, 0.0
        term.open[t, LOGIT] += values[i] * strength


@inlined_kernel
def predict(term: Logistic, row: int) -> None:
    """Set HAS and CHANCE, once all communities have been added."""
    for i in range(term.own.indptr[row], term.own.indptr[row + 1]):
        t = term.slot[term.own.attributes[i]]
        if t >= 0:
            term.open[t, HAS] = 1.0
    for t in range(term.used[0]):
        term.open[t, CHANCE] = 1 / (1 + math.exp(-term.open[t, LOGIT]))


@inlined_kernel
def forces(term: Logistic, c: int) -> tuple[float, float, float]:
    """The rising and the falling part of the gradient in Fuc, and the curvature."""
    indptr, attributes, values, _ = term.weights
    pull = push = curve = 0.0
    for i in range(indptr[c], indptr[c + 1]):
        t = term.slot[attributes[i]]
        chance = term.open[t, CHANCE]
        slope = values[i] * (term.open[t, HAS] - chance)
        pull, push = pull + max(slope, 0.0), push - min(slope, 0.0)
        curve += values[i] * values[i] * chance * (1 - chance)
    term.pushes[c] = term.trust * push
    return term.trust * pull, term.trust * push, term.trust * curve


@inlined_kernel
def add_step(term: Logistic, c: int, step: float) -> None:
    indptr, attributes, values, _ = term.weights
    for i in range(indptr[c], indptr[c + 1]):
        term.open[term.slot[attributes[i]], CHANGE] += values[i] * step


@inlined_kernel
def step_gain(term: Logistic, length: float) -> float:
    gain = 0.0
    for t in range(term.used[0]):
        z, change = term.open[t, LOGIT], length * term.open[t, CHANGE]
        gain += term.open[t, HAS] * change - _softplus(z + change) + _softplus(z)
    return term.trust * gain


@inner_kernel
def _add_sums(nodes: Array, factors: Factors, term: Logistic, plain: Array, sums: Sums) -> None:
    """`plain` has a row for sigmoid(b) and one for softplus(b)."""
    indptr, attributes, _, biases = term.weights
    for row, u in enumerate(nodes):
        if not term.own.known[row]:
            continue
        clear(term)
        for j in range(factors.indptr[u], factors.indptr[u + 1]):
            add_community(term, factors.columns[j], np.float64(factors.values[j]))
        predict(term, row)
        for t in range(term.used[0]):
            k, z, has = term.attribute[t], term.open[t, LOGIT], term.open[t, HAS]
            sums.biases[VALUE, k] += has * (z - biases[k]) - _softplus(z) + plain[1, k]
        if not sums.weights.size:
            continue
        for t in range(term.used[0]):
            k, chance = term.attribute[t], term.open[t, CHANCE]
            sums.biases[SLOPE, k] += plain[0, k] - chance
            sums.biases[CURVE, k] += chance * (1 - chance) - plain[0, k] * (1 - plain[0, k])
        for j in range(factors.indptr[u], factors.indptr[u + 1]):
            c, strength = factors.columns[j], np.float64(factors.values[j])
            for i in range(indptr[c], indptr[c + 1]):
                t = term.slot[attributes[i]]
                chance = term.open[t, CHANCE]
                sums.weights[SLOPE, i] += strength * (term.open[t, HAS] - chance)
                sums.weights[CURVE, i] += strength * strength * chance * (1 - chance)
                sums.weights[CROSS, i] += strength * chance * (1 - chance)


def block_sums(nodes: Array, factors: Factors, term: Logistic, derivatives: bool = True) -> Sums:
    """Over the block's `nodes`. Without `derivatives`, only VALUE is computed."""
    sums, softplus = Sums.zero(term.weights, derivatives), np.logaddexp(0, term.weights.biases)
    plain = np.array([np.exp(term.weights.biases - softplus), softplus])
    _add_sums(nodes, factors, term, plain, sums)
    return sums
