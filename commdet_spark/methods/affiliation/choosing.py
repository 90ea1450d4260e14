"""Choosing K where the search is off: fit without a share of the pairs, and score on those."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.graph.block import Block
from commdet_spark.graph.model import Graph
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.fit.ascent import fit
from commdet_spark.methods.affiliation.fit.likelihood import edge_products
from commdet_spark.methods.affiliation.holdout import Split
from commdet_spark.methods.affiliation.start.starts import Starts
from commdet_spark.methods.affiliation.variant import Variant

# Below this, too few edges would be held out to tell one K from another.
_LEAST_EDGES = 100
# The order of the candidates is settled long before each has converged.
_TRIAL_ROUNDS, _TRIAL_TOLERANCE = 5, 1e-2
_FINEST_RATIO = 1.25
# A held-out edge that F misses gets a background probability, which is fitted among these
# multiples of the graph's density. A fixed one would decide the winner by itself.
_BACKGROUNDS = np.geomspace(1e-3, 1, 10)


class Choice(NamedTuple):
    k: int
    curve: pa.Table
    criterion: str


def choose_k(graph: Graph, variant: Variant, run: Run) -> Choice:
    options, linked = variant.options, int(np.count_nonzero(graph.degree))
    most = options.max_k or max(min(linked // 4, graph.edges // 4), 2, options.min_k or 1)
    least = options.min_k or 1
    split = Split(options.holdout, salt(run.seed, "holdout"))
    training = graph if graph.edges < _LEAST_EDGES else split.part(graph, held=False)
    if training.edges == 0:
        training = graph
    starts = Starts(training, most if options.init == "leiden" else 1, options, run)
    rough = dataclasses.replace(
        options,
        max_rounds=min(options.max_rounds, math.ceil(_TRIAL_ROUNDS / options.batch_fraction)),
        tolerance=max(options.tolerance, _TRIAL_TOLERANCE),
    )

    def score(k: int) -> float:
        start = starts.fresh(k)
        variant.require_room(graph, len(start.values))
        fitted = fit(starts.graph, start, rough, run, f"K = {k:,}")
        if training is graph:
            return fitted.likelihood - len(fitted.factors.values) * math.log(graph.edges + 1) / 2
        return _held_out_likelihood(graph, fitted.factors, split)

    # About one standard error of the score: a larger K must lead by more than noise.
    margin = math.sqrt(graph.edges - training.edges)
    scores = _search(score, least, most, options.k_steps, margin)
    starts.graph.blocks.release()
    if training is not graph:
        training.blocks.release()
    best = _least_good(scores, margin)
    if least < most and (best == most or best == least > 1):
        warn_of_range(best, "--max-k" if best == most else "--min-k", variant.job, run)
    curve = pa.table({"k": list(scores), "score": list(scores.values())})
    return Choice(best, curve, "BIC" if training is graph else "held-out likelihood")


def warn_of_range(k: int, flag: str, job: str, run: Run) -> None:
    run.notice(f"The best K, {k:,}, is at an end of the range tried. Widen it with {job} {flag}.")


def _least_good(scores: dict[int, float], margin: float) -> int:
    return min(k for k in scores if scores[k] >= max(scores.values()) - margin)


def _search(
    score: Callable[[int], float], least: int, most: int, steps: int, margin: float
) -> dict[int, float]:
    """Score a geometric grid, then narrow the gaps beside the best point. By ascending K."""
    grid = sorted({round(k) for k in np.geomspace(least, most, steps)})
    scores = {k: score(k) for k in grid}
    while True:
        tried = sorted(scores)
        at = tried.index(_least_good(scores, margin))
        gaps = [(tried[i], tried[i + 1]) for i in (at - 1, at) if 0 <= i < len(tried) - 1]
        gaps = [(low, high) for low, high in gaps if high > max(low * _FINEST_RATIO, low + 1)]
        if not gaps:
            return {k: scores[k] for k in tried}
        low, high = max(gaps, key=lambda gap: gap[1] / gap[0])
        middle = min(max(round(math.sqrt(low * high)), low + 1), high - 1)
        scores[middle] = score(middle)


def _held_out_likelihood(graph: Graph, factors: Factors, split: Split) -> float:
    """The fit saw every held-out pair as a non-edge, so its rates are scaled up to make good the
    missing edges. The held-out non-edges' term is its expectation, which the column sums give.
    """
    nodes = graph.nodes // graph.sides
    pairs = nodes * (nodes - 1) / 2 * graph.sides
    backgrounds = _BACKGROUNDS * graph.edges / pairs
    replies = graph.blocks.collect(_held_terms, (factors, split, backgrounds))
    on_edges = sum(mass for _, mass in replies)
    off_edges = (factors.pair_mass(graph.sides) - on_edges) / (1 - split.share)
    non_edges = split.share * (off_edges + backgrounds * (pairs - graph.edges))
    return float((np.sum([logs for logs, _ in replies], axis=0) - non_edges).max())


def _held_terms(block: Block, state: tuple[Factors, Split, Array]) -> tuple[Array, float]:
    factors, split, backgrounds = state
    products, _ = edge_products(block, factors, np.arange(len(block.nodes)))
    rates = products[split.held(block)[block.indices < block.sources()]] / (1 - split.share)
    logs = [np.log(-np.expm1(-rates - background)).sum() for background in backgrounds]
    return np.array(logs), float(products.sum())
