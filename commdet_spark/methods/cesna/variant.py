"""CESNA as a variant of the affiliation model: what the attributes add to each of its steps."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array, offsets
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import AttributeRows, Attributes
from commdet_spark.methods.affiliation.factors import Factors, NewRows
from commdet_spark.methods.affiliation.fit.ascent import AttributeTerm, Fit, fit
from commdet_spark.methods.affiliation.search.node_priors import NodePriors, Profiles
from commdet_spark.methods.affiliation.start.starts import Starts
from commdet_spark.methods.affiliation.variant import Variant
from commdet_spark.methods.cesna.joining import likely_communities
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
# A node's attributes make it a member if they favour the community by this many nats.
_MEMBER_SCORE = 1.0
# Profiles are learned from the entries with at least this share of their node's strongest.
_LEAST_SHARE = 0.25


class Cesna(Variant):
    """`starts` sets `attribute_rows`, and `fit` sets `profiles` and `regressed`."""

    title, job = "CESNA", "cesna"
    options: CesnaOptions
    attribute_rows: Shards[AttributeRows]
    profiles: Profiles
    regressed: Regressed

    def __init__(self, table: Attributes, options: CesnaOptions, seed: int) -> None:
        super().__init__(options)
        share, self._table = options.attribute_weight, table
        trust = None if isinstance(share, str) else share / (1 - share)
        self._learner = Learner(table, trust, salt(seed, "attributes"))

    def starts(self, graph: Graph, finest: int, run: Run) -> Starts:
        starts = CesnaStarts(graph, finest, self.options, run, self._learner)
        self._learner, self.attribute_rows = starts.learner, starts.rows
        return starts

    def node_priors(self, graph: Graph, sample: Factors) -> NodePriors:
        telling, profiles = self._learner.learned(sample)
        saving = min(profiles.trust, 1) * telling.saving
        return NodePriors(profiles=profiles, saving=saving) if profiles.trust else NodePriors()

    def members_by_attributes(self, factors: Factors, undecided: Array) -> tuple[Factors, Array]:
        if not self.profiles.trust or self.options.threshold != "evidence":
            return super().members_by_attributes(factors, undecided)
        factors = self._with_nodes_left_out(factors, undecided)
        return factors, member_scores(self._table, self.profiles, factors) >= _MEMBER_SCORE

    def _with_nodes_left_out(self, factors: Factors, undecided: Array) -> Factors:
        """A node whose row of F is empty joins the community that its attributes make likely."""
        left = (np.diff(factors.indptr) == 0) & undecided & self._table.rows.known
        if not left.any():
            return factors
        apart = np.where(left, np.cumsum(left) - 1, -1)
        found = likely_communities(self._table, self.profiles, apart, factors.sizes())
        nodes, columns = np.flatnonzero(left)[found >= 0], found[found >= 0].astype(np.int32)
        zeros = np.zeros(len(nodes), np.float32)
        return factors.with_rows([NewRows(nodes, np.ones_like(nodes), columns, zeros)])

    def fit(self, graph: Graph, start: Factors, run: Run, growing: bool) -> Fit:
        """W and F take turns. The likelihood in the result is that of the edges alone."""
        table, rows, options, histories = self._table, self.attribute_rows, self.options, []
        telling, self.profiles = self._learner.learned(_main_entries(start))
        regression = Regression(graph, table, rows, telling, options)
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
