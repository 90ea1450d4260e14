"""The `evaluate` job: scores of given communities, alone and against a ground truth."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import (
    ROLES,
    community_names,
    has_roles,
    match,
    matched,
    with_role,
)
from commdet_spark.methods.evaluate import agreement
from commdet_spark.methods.evaluate.model import edge_probability, fit_agm
from commdet_spark.methods.evaluate.options import EvaluateOptions
from commdet_spark.methods.evaluate.pairs import omega, pairs_inside
from commdet_spark.methods.modularity.quality import modularity_of
from commdet_spark.methods.outcome import Outcome

_SHOWN = (
    *("f1", "f1_out", "f1_in", "onmi", "overlap_f1", "omega", "nmi", "ari"),
    *("modularity", "coverage"),
)


def run_evaluate(
    graph: Graph, options: EvaluateOptions, run: Run, communities: pa.Table, truth: pa.Table | None
) -> Outcome:
    with run.phase("evaluate"):
        given = match(graph.ids, communities, "the communities", run)
        if given.absent:
            run.notice(
                f"The graph lacks {given.absent:,} nodes of the communities. They are left out."
            )
        cover = given.cover(graph.nodes)
        measures, labels = measure(graph, cover), partition_labels(cover)
        pairs = pairs_inside(cover, options.pair_samples, salt(run.seed, "found"))
        curve = edge_probability(graph, cover, pairs)
        outside = curve["probability"][0].as_py() if curve["shared"][0].as_py() == 0 else 0.0
        fitted = fit_agm(graph, cover, measures, outside, run)
        chances = -np.expm1(-fitted.rates)
        result: dict[str, Any] = dict.fromkeys((*_SHOWN, "missing_true_members"))
        result["sampled"] = ["edge_probability"] * pairs.sampled
        if labels is not None:
            result["modularity"] = modularity_of(graph, labels, options.resolution)
        if truth is not None:
            scores = against_truth(graph, cover, truth, options, run)
            result |= {**scores, "sampled": result["sampled"] + scores["sampled"]}
            if has_roles(communities) and has_roles(truth):
                result |= {
                    f"f1_{role}": _role_f1(graph, communities, truth, role) for role in ROLES
                }
    result |= {
        "coverage": float(np.mean(np.diff(cover.indptr) > 0)),
        "communities": int(np.count_nonzero(measures.size)),
        "agm_log_likelihood": fitted.likelihood,
        "agm_epsilon": float(chances[-1]),
    }
    table = measures.table(given.names).append_column("p", pa.array(chances[:-1]))
    headline = ", ".join(
        f"{name} {result[name]:.4f}" + " (sampled)" * (name in result["sampled"])
        for name in _SHOWN
        if result[name] is not None
    )
    tables = {"communities": table.filter(pa.array(measures.size > 0)), "edge_probability": curve}
    return Outcome(tables, result, options.as_dict(), headline)


def against_truth(
    graph: Graph, cover: Cover, truth: pa.Table, options: EvaluateOptions, run: Run
) -> dict[str, Any]:
    given = match(graph.ids, truth, "the truth", run)
    if given.absent:
        run.notice(f"The graph lacks {given.absent:,} true members. The scores leave them out.")
    true = given.cover(graph.nodes)
    joined = agreement.overlaps(cover, true)
    pairs = [pairs_inside(c, options.pair_samples, salt(run.seed, "omega")) for c in (cover, true)]
    nmi = ari = None
    labels, true_labels = partition_labels(cover), partition_labels(true)
    if labels is not None and true_labels is not None:
        known = np.diff(true.indptr) > 0
        nmi, ari = agreement.nmi_and_ari(labels[known], true_labels[known])
    return {
        "f1": agreement.average_f1(cover, true, joined) if cover.total else 0.0,
        "onmi": agreement.overlapping_nmi(cover, true, joined),
        "overlap_f1": agreement.overlap_f1(cover, true),
        "omega": omega(cover, true, *pairs),
        "nmi": nmi,
        "ari": ari,
        "missing_true_members": given.absent,
        "sampled": ["omega"] * any(found.sampled for found in pairs),
    }


def _role_f1(graph: Graph, found: pa.Table, truth: pa.Table, role: str) -> float:
    tables = with_role(found, role), with_role(truth, role)
    a, b = (
        matched(graph.ids, t, community_names(t, role), role).cover(graph.nodes) for t in tables
    )
    if not len(a.communities) or not len(b.communities):
        return 0.0
    return agreement.average_f1(a, b, agreement.overlaps(a, b))


def partition_labels(cover: Cover) -> Array | None:
    """A label for each node, its own for one without a community. None if communities overlap."""
    if np.diff(cover.indptr).max() > 1:
        return None
    labels = cover.total + np.arange(len(cover.indptr) - 1)
    labels[cover.members()] = cover.communities
    return np.asarray(labels)
