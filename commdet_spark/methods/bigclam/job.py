"""The `bigclam` job: K, the start, the fit, then its tables and figures."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.given import Given, match
from commdet_spark.graph.model import Graph
from commdet_spark.methods.bigclam.ascent import Fit, fit, require_fit_room
from commdet_spark.methods.bigclam.choosing import choose_k
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.methods.bigclam.membership import member_entries, reported_columns
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.start import Starts
from commdet_spark.runtime.arrays import Array
from commdet_spark.runtime.run import Outcome, Run
from commdet_spark.runtime.tables import Table
from commdet_spark.runtime.words import counted

_MANY_UNASSIGNED = 0.1


def run_bigclam(
    graph: Graph, options: BigclamOptions, run: Run, initial: pa.Table | None = None
) -> Outcome:
    if graph.weighted:
        run.notice("BigCLAM has no use for weights: every edge counts the same.")
    graph = graph.simple()
    require_fit_room(graph, 0)
    earlier = None if initial is None else match(graph.ids, initial, "the initial communities", run)
    choice = None
    if isinstance(options.k, int):
        k = options.k
    elif earlier:
        k = len(earlier.names)
    else:
        with run.phase("choose_k"):
            choice = choose_k(graph, options, run)
        k = choice.k
    if earlier and k < len(earlier.names):
        raise InputError(
            f"K is {k:,}, but there are {len(earlier.names):,} initial communities. "
            "Raise K or leave it out."
        )

    with run.phase("bigclam_start"):
        starts = Starts(graph, 1 if earlier else k, options, run)
        start = starts.continued(earlier, k) if earlier else starts.fresh(k)
    with run.phase("bigclam"):
        fitted = fit(starts.graph, start, options, run, "bigclam")
        tables, figures = _communities(starts.graph, fitted.factors, options, earlier)
    starts.release()

    tables["rounds"] = _rounds_table(fitted)
    if choice:
        tables["k_curve"] = choice.curve
    result = {
        "k": k,
        **figures,
        "log_likelihood": fitted.likelihood,
        "rounds": len(fitted.history),
        "converged": fitted.converged,
        "k_criterion": choice.criterion if choice else None,
    }
    _advise(result, graph.nodes, run)
    headline = (
        f"{counted(result['communities'], 'community')} (K = {k:,}), "
        f"{result['overlapping']:,} nodes in several, {result['unassigned']:,} in none, "
        f"log-likelihood {fitted.likelihood:,.1f}"
    )
    return Outcome(tables, result, options.as_dict(), headline)


def _communities(
    graph: Graph, factors: Factors, options: BigclamOptions, earlier: Given | None
) -> tuple[dict[str, Table], dict[str, Any]]:
    member = member_entries(factors, options.threshold, graph.edges)
    reported = reported_columns(factors, member, options.min_size)
    # Columns that are no community keep a place in `factors`, after those that are.
    order = np.concatenate([reported, np.setdiff1d(np.arange(factors.k), reported)])
    names = pa.array(np.arange(factors.k))
    if earlier:
        names = earlier.names_for(np.where(order < len(earlier.names), order, -1))
    rows, numbers = factors.rows(), np.argsort(order)[factors.columns]
    member &= numbers < len(reported)
    cover = Cover.from_pairs(rows[member], numbers[member], graph.nodes, len(reported))

    def entries(chosen: Array) -> pa.Table:
        chosen = chosen[np.lexsort((-factors.values[chosen], numbers[chosen]))]
        node, community = graph.ids.take(rows[chosen]), names.take(numbers[chosen])
        strength = factors.values[chosen].astype(np.float64)
        return pa.table({"node": node, "community": community, "strength": strength})

    tables = {
        "memberships": entries(np.flatnonzero(member)),
        "communities": measure(graph, cover).table(names[: len(reported)]),
        "factors": entries(np.arange(len(rows))),
    }
    counts = np.diff(cover.indptr)
    unassigned, overlapping = int(np.count_nonzero(counts == 0)), int(np.count_nonzero(counts > 1))
    return tables, {
        "communities": len(reported),
        "unassigned": unassigned,
        "overlapping": overlapping,
    }


def _rounds_table(fitted: Fit) -> pa.Table:
    likelihood, active = fitted.history.T
    numbers = np.arange(1, len(active) + 1)
    return pa.table({"round": numbers, "log_likelihood": likelihood, "active": active.astype(int)})


def _advise(result: dict[str, Any], nodes: int, run: Run) -> None:
    if not result["converged"]:
        run.notice(
            f"BigCLAM had not converged after {result['rounds']} rounds. Raise --max-rounds."
        )
    if result["unassigned"] > _MANY_UNASSIGNED * nodes:
        run.notice(
            f"{result['unassigned']:,} of {nodes:,} nodes are in no community. "
            "A larger -k, a lower --threshold or a lower --min-size assigns more."
        )
