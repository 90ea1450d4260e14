"""What the attributes add to the search, the fit and the membership rule."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array, offsets
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import AttributeRows, Attributes
from commdet_spark.methods.bigclam.ascent import AttributeTerm, Fit, fit
from commdet_spark.methods.bigclam.factors import Factors, NewRows
from commdet_spark.methods.bigclam.guide import Guide
from commdet_spark.methods.bigclam.hints import Hints, Profiles
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.start import Starts
from commdet_spark.methods.cesna.joining import pointed_at
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.cesna.profiles import Learner, member_scores
from commdet_spark.methods.cesna.regression import (
    Regressed,
    Regression,
    first_weights,
    plain_likelihoods,
)
from commdet_spark.methods.cesna.start import CesnaStarts

_MOST_TURNS = 3
_VOUCHING = 1.0  # nats
# A weaker entry, beside its node's strongest, is no member to learn from.
_LEAST_SHARE = 0.25


class CesnaGuide(Guide):
    """After `fit`, it has the attributes' part of the model."""

    title, job = "CESNA", "cesna"
    profiles: Profiles
    regressed: Regressed

    def __init__(self, table: Attributes, options: CesnaOptions, seed: int) -> None:
        share, self._table, self._options = options.attribute_weight, table, options
        trust = None if isinstance(share, str) else share / (1 - share)
        self._learner = Learner(table, trust, salt(seed, "attributes"))

    def starts(self, graph: Graph, finest: int, options: BigclamOptions, run: Run) -> Starts:
        starts = CesnaStarts(graph, finest, options, run, self._learner)
        self._learner, self._rows = starts.learner, starts.rows
        return starts

    def hints(self, graph: Graph, sample: Factors) -> Hints:
        telling, profiles = self._learner.learned(sample)
        saving = min(profiles.trust, 1) * telling.saving
        return Hints(profiles=profiles, saving=saving) if profiles.trust else Hints()

    def beside(self) -> Shards[AttributeRows]:
        return self._rows

    def completed(self, factors: Factors) -> Factors:
        """Nodes that the edges leave out follow their attributes."""
        left = (np.diff(factors.indptr) == 0) & self._table.rows.known
        if not (self.profiles.trust and left.any() and self._options.threshold == "evidence"):
            return factors
        apart = np.where(left, np.cumsum(left) - 1, -1)
        found = pointed_at(self._table, self.profiles, apart, factors.sizes())
        nodes, columns = np.flatnonzero(left)[found >= 0], found[found >= 0].astype(np.int32)
        zeros = np.zeros(len(nodes), np.float32)
        return factors.with_rows([NewRows(nodes, np.ones_like(nodes), columns, zeros)])

    def vouched(self, factors: Factors) -> Array:
        if not self.profiles.trust:
            return super().vouched(factors)
        return member_scores(self._table, self.profiles, factors) >= _VOUCHING

    def fit(
        self, graph: Graph, start: Factors, options: BigclamOptions, run: Run, growing: bool
    ) -> Fit:
        """W and F take turns. The likelihood in the result is that of the edges alone."""
        table, rows, histories = self._table, self._rows, []
        telling, self.profiles = self._learner.learned(_main_entries(start))
        regression = Regression(graph, table, rows, telling, self._options)
        trust = self.profiles.trust
        regressed = regression.fit(start, first_weights(table, telling, start.k), run)
        for _ in range(_MOST_TURNS):
            weights = regressed.weights
            plain = plain_likelihoods(table, weights.biases)
            # Attributes that never tell would only loosen the stopping rule.
            idle = float(np.delete(plain, telling.attributes).sum())
            term = AttributeTerm(rows, weights, trust, float(plain.sum()) - idle) if trust else None
            fitted = fit(graph, start, options, run, self.job, growing, term)
            histories.append(fitted.history + np.array([trust * idle, 0]))
            start, regressed = fitted.factors, regression.fit(fitted.factors, weights, run)
            gained = trust * (regressed.likelihoods.sum() - regressed.first)
            if gained <= options.tolerance * abs(fitted.likelihood):
                break
        self.regressed = regressed
        edges = fitted.likelihood - trust * (regressed.first - idle)
        return fitted._replace(likelihood=edges, history=np.vstack(histories))


def _main_entries(factors: Factors) -> Factors:
    rows, strongest = factors.rows(), np.zeros(len(factors.indptr) - 1, np.float32)
    np.maximum.at(strongest, rows, factors.values)
    kept = factors.values >= _LEAST_SHARE * strongest[rows]
    indptr = offsets(kept)[factors.indptr]
    return Factors(indptr, factors.columns[kept], factors.values[kept], factors.k)
