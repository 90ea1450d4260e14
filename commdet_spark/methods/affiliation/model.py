"""From a graph to a fitted F: the start, the search, which also finds K, and the ascent."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.memory import return_freed_memory
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import Memberships
from commdet_spark.methods.affiliation import weights
from commdet_spark.methods.affiliation.choosing import Choice, choose_k, warn_of_range
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.fit.ascent import Fit, fit
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.search.rounds import Searched, from_earlier_release, search
from commdet_spark.methods.affiliation.variant import Variant

# Leiden's partitions begin at this resolution for each community wanted, to have some to spare.
_FINENESS = 2
# Small communities beside giants need a high resolution, however few they are.
_LEAST_RESOLUTION = 4096
# The search needs room for samples with this many times the entries of its start.
_SAMPLE_GROWTH = 3


class Model(NamedTuple):
    graph: Graph  # laid out by community, and cached. Its weights, if any, are factors on eps
    fit: Fit
    k: int
    choice: Choice | None = None
    searched: Searched | None = None

    @property
    def outsiders(self) -> bool:
        return self.searched is not None and self.searched.outsiders


def fit_model(graph: Graph, variant: Variant, earlier: Memberships | None, run: Run) -> Model:
    """`earlier` has the user's initial communities."""
    if not graph.edges:
        return _without_edges(graph.simple())
    options = variant.options
    k = options.k if isinstance(options.k, int) else len(earlier.names) if earlier else None
    if earlier and k and k < len(earlier.names):
        raise InputError(
            f"K is {k:,}, but there are {len(earlier.names):,} initial communities. "
            "Raise K or leave it out."
        )
    graph = _with_usable_weights(graph, options, run)
    if not options.search_rounds:
        return _without_search(graph, k, variant, earlier, run)
    if run.checkpoint and run.checkpoint.format == 1:
        run.notice(
            "The checkpoint is from a release whose BigCLAM had no search for overlap. "
            "Its fit serves as the start of the search."
        )
        saved = _without_search(graph, k, variant, earlier, run)
        run = dataclasses.replace(run, checkpoint=run.checkpoint.aside("search"))
        model = _searched(saved.graph, saved.fit.factors, saved.k, variant, run)
        return model._replace(choice=saved.choice)

    least = k or options.min_k or 1
    most = k or options.max_k or max(graph.nodes, least)
    with run.phase(f"{variant.job}_start"):
        graph, start = _search_start(graph, least, most, variant, earlier, run)
    return_freed_memory()
    model = _searched(graph, start, most, variant, run)
    return model if k else _with_found_k(model, least, most, variant.job, run)


def _with_usable_weights(graph: Graph, options: ModelOptions, run: Run) -> Graph:
    """The graph without self-loops and direction, and with its weights as classes if they count."""
    if not graph.weighted:
        return graph.simple()
    if not options.search_rounds:
        reason = "Without the search, weights are not used"
    elif from_earlier_release(run):
        reason = "The checkpoint is from a release that did not use weights"
    else:
        return weights.classified(graph, weights.class_bounds(graph))
    run.notice(f"{reason}: every edge counts the same.")
    return graph.simple()


def _search_start(
    graph: Graph, least: int, most: int, variant: Variant, earlier: Memberships | None, run: Run
) -> tuple[Graph, Factors]:
    """A function of its own, so that Leiden's partitions are freed before the search."""
    useful = max(min(graph.nodes, graph.edges) // 4, least)
    finest = min(max(_FINENESS * most, _LEAST_RESOLUTION), useful)
    starts = variant.starts(graph, 1 if earlier else finest, run)
    start = starts.continued(earlier, most) if earlier else starts.generous(least, most)
    if variant.options.init != "leiden" and not earlier:
        # Neighbourhoods are only seeds, and the ascent is better at making them grow.
        variant.require_room(graph, len(start.values))
        start = fit(starts.graph.simple(), start, variant.options, run, "growing").factors
    return starts.graph, start


def _without_search(
    graph: Graph, k: int | None, variant: Variant, earlier: Memberships | None, run: Run
) -> Model:
    choice = None
    if k is None:
        with run.phase("choose_k"):
            choice = choose_k(graph, variant, run)
        k = choice.k
    with run.phase(f"{variant.job}_start"):
        finest = k if variant.options.init == "leiden" and not earlier else 1
        starts = variant.starts(graph, finest, run)
        graph, start = starts.graph, starts.continued(earlier, k) if earlier else starts.fresh(k)
        del starts
    variant.require_room(graph, len(start.values))
    with run.phase(variant.job):
        return Model(graph, variant.fit(graph, start, run, growing=True), k, choice)


def _searched(graph: Graph, start: Factors, k: int, variant: Variant, run: Run) -> Model:
    variant.require_room(graph, _SAMPLE_GROWTH * len(start.values))
    with run.phase(f"{variant.job}_search"):
        searched = search(graph, start, k, variant, run)
    mean, bound = searched.factors, np.float32(variant.options.max_strength)
    variant.require_room(graph, len(mean.values))
    with run.phase(variant.job):
        if graph.weighted:
            # The ascent reads an edge's weight as the factor on its eps.
            classified, graph = graph, weights.reweighted(graph, searched.backgrounds)
            classified.release()
        start = mean._replace(values=np.minimum(mean.values, bound))
        # New entries would only explain stray edges, one each.
        fitted = variant.fit(graph, start, run, growing=False)
    return Model(graph, fitted, k, searched=searched)


def _with_found_k(model: Model, least: int, most: int, job: str, run: Run) -> Model:
    assert model.searched
    found = int(np.count_nonzero(model.fit.factors.sizes()))
    k = max(found, least)
    if least < most and (found < least > 1 or model.searched.trimmed or found == most):
        warn_of_range(k, "--min-k" if found < least else "--max-k", job, run)
    counts, savings = model.searched.history.T
    tried = np.unique(counts)
    scores = [savings[counts == count].max() * model.graph.edges for count in tried]
    curve = pa.table({"k": tried.astype(np.int64), "score": scores})
    return model._replace(k=k, choice=Choice(k, curve, "description length"))


def _without_edges(graph: Graph) -> Model:
    """An empty F explains such a graph perfectly."""
    nothing, awake = np.empty(0, np.int32), np.zeros(graph.nodes, np.bool_)
    empty = Factors.from_entries(nothing, nothing, nothing, graph.nodes, 0)
    fitted = Fit(empty, 0.0, awake, empty, awake, 0.0, 1.0, np.empty((0, 2)), 0.0, 0.0, True)
    return Model(graph, fitted, 0)
