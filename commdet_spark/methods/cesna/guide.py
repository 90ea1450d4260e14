"""What the attributes add to the start, the search and the fit."""

from __future__ import annotations

import functools

import numpy as np

from commdet_spark.core.arrays import Array, offsets
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards, handed
from commdet_spark.graph.attributes import AttributeRows, Attributes
from commdet_spark.graph.model import Graph
from commdet_spark.methods.bigclam.ascent import AttributeTerm, Fit, fit
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.methods.bigclam.guide import Guide
from commdet_spark.methods.bigclam.hints import Hints, Profiles
from commdet_spark.methods.bigclam.kernels import strongest
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.start import Starts
from commdet_spark.methods.cesna.hubs import shared_by_neighbours, with_hubs
from commdet_spark.methods.cesna.joining import joined_groups, pointed_at
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.cesna.profiles import (
    Telling,
    calibrated,
    member_scores,
    profiles_of,
    telling_pairs,
)
from commdet_spark.methods.cesna.regression import (
    Regressed,
    Regression,
    first_weights,
    plain_likelihoods,
)

_MOST_TURNS = 3
_VOUCHING = 1.0  # nats
# Attributes that save less than this share of what the edges do would only unsettle the search.
_LEAST_SAY = 0.2
# With this many of the edges' groups for each community wanted, groups are joined for the start.
_FAR_FEWER = 2
_SPARES = 2  # groups that such a start has for each community, before they are joined
# Where a partition saves fewer nats than this for each edge, the attributes lead the start.
_FAINT_EDGES = 0.1
# A weaker entry, beside its node's strongest, is no member to learn from.
_LEAST_SHARE = 0.25


class CesnaGuide(Guide):
    """After `fit`, it has the attributes' part of the model."""

    title, job = "CESNA", "cesna"
    profiles: Profiles
    regressed: Regressed

    def __init__(self, table: Attributes, options: CesnaOptions, seed: int) -> None:
        self._table, self._options, self._salt = table, options, salt(seed, "attributes")
        share = options.attribute_weight
        self._trust = None if isinstance(share, str) else share / (1 - share)
        self._rows: Shards[AttributeRows] | None = None

    def _learned(self, sample: Factors) -> tuple[Telling, Profiles]:
        telling = telling_pairs(self._table, sample, self._salt)
        profiles = profiles_of(self._table, telling, sample.k)
        profiles, saving = calibrated(self._table, profiles, sample, self._trust, self._salt)
        if self._trust is None and saving < _LEAST_SAY * self._edge_saving:
            return telling, profiles._replace(trust=0.0)
        return telling, profiles

    def starts(self, graph: Graph, finest: int, options: BigclamOptions, run: Run) -> Starts:
        self._starts_of = functools.partial(Starts, finest=finest, options=options, run=run)
        starts = self._starts_of(graph)
        self._edge_saving = starts.saving
        return starts

    def start(self, starts: Starts, least_k: int, most_k: int) -> Factors:
        if self._options.init != "leiden" or self._trust == 0:
            return starts.generous(least_k, most_k)
        graph, groups, trust = starts.graph, starts.natural(), 0.0
        faint = starts.saving < _FAINT_EDGES * graph.edges
        if faint and (chosen := shared_by_neighbours(graph, self._table, self._salt)).any():
            groups = self._with_hubs(graph, chosen, _SPARES * least_k, _SPARES * most_k)
            trust = self._trust or 1.0
        elif groups.max() >= _FAR_FEWER * most_k:
            trust = self._learned(starts.of_labels(groups))[1].trust
        if trust:
            return starts.of_labels(self._joined(starts, groups, least_k, most_k, trust))
        return starts.generous(least_k, most_k)

    def _with_hubs(self, graph: Graph, chosen: Array, least_k: int, most_k: int) -> Array:
        whole = with_hubs(graph, self.beside(graph), chosen)
        starts = self._starts_of(whole)
        indptr, columns, values, _ = starts.generous(least_k, most_k)
        for spent in (whole, starts.graph):
            spent.release()
        return strongest(np.arange(graph.nodes, dtype=np.int32), indptr, columns, values)

    def _joined(
        self, starts: Starts, groups: Array, least_k: int, most_k: int, trust: float
    ) -> Array:
        targets = joined_groups(starts.graph, self._table, groups, least_k, most_k, trust)
        labels = np.append(targets, -1)[groups]
        joined, left = starts.of_labels(labels), np.flatnonzero(labels < 0)
        if len(left):
            # A node outside the groups is one of its own.
            apart = np.full(len(labels), -1)
            apart[left] = np.unique(
                np.where(groups[left] < 0, -1 - left, groups[left]), return_inverse=True
            )[1]
            shares = (joined.sizes() + 1) / (len(joined.values) + joined.k)
            labels[left] = pointed_at(self._table, self._learned(joined)[1], apart, shares)[
                apart[left]
            ]
        return np.asarray(labels)

    def hints(self, graph: Graph, sample: Factors) -> Hints:
        telling, profiles = self._learned(sample)
        saving = min(profiles.trust, 1) * telling.saving
        return Hints(profiles=profiles, saving=saving) if profiles.trust else Hints()

    def vouched(self, factors: Factors) -> Array:
        if not self.profiles.trust:
            return super().vouched(factors)
        return member_scores(self._table, self.profiles, factors) >= _VOUCHING

    def beside(self, graph: Graph) -> Shards[AttributeRows]:
        """The layout no longer changes once this is asked for."""
        if self._rows is None:
            own = (np.flatnonzero(graph.owner == part) for part in range(graph.partitions))
            self._rows = handed(graph.blocks.engine, map(self._table.rows.of_nodes, own))
        return self._rows

    def fit(
        self, graph: Graph, start: Factors, options: BigclamOptions, run: Run, growing: bool
    ) -> Fit:
        """W and F take turns. The likelihood in the result is that of the edges alone."""
        table, rows, histories = self._table, self.beside(graph), []
        telling, self.profiles = self._learned(_main_entries(start))
        regression, trust = (
            Regression(graph, table, rows, telling, self._options),
            self.profiles.trust,
        )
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
