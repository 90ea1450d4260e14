"""The `bigclam` job, and what its relatives share of it: a fitted model's tables and figures."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.tables import Table
from commdet_spark.graph.cover import Measures
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import match
from commdet_spark.methods.bigclam.ascent import Fit, require_fit_room
from commdet_spark.methods.bigclam.communities import Communities, communities_of
from commdet_spark.methods.bigclam.guide import Guide
from commdet_spark.methods.bigclam.model import fit_model
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.prior import worth
from commdet_spark.methods.bigclam.search import DOUBT
from commdet_spark.methods.outcome import Outcome

_MANY_UNASSIGNED = 0.1
_LEAST_SAVING = 0.02  # nats for each edge
_WHOLE_GRAPH = 0.75  # a community with this share of all edges says nothing
_FEW_EDGES = 200


def run_bigclam(
    graph: Graph, options: BigclamOptions, run: Run, initial: pa.Table | None = None
) -> Outcome:
    return find_communities(graph, options, run, initial, Guide())[0]


def find_communities(
    graph: Graph, options: BigclamOptions, run: Run, initial: pa.Table | None, guide: Guide
) -> tuple[Outcome, Communities]:
    if graph.weighted:
        run.notice(f"{guide.title} has no use for weights: every edge counts the same.")
    nodes, graph, earlier = graph.nodes, guide.modelled(graph), None
    require_fit_room(graph, 0)
    if initial is not None:
        earlier = match(graph.ids, initial, "the initial communities", run, graph.sides)
    model = fit_model(graph, options, run, earlier, guide)
    with run.phase(guide.job):
        found = communities_of(model, options, earlier, guide)
    model.graph.blocks.release()

    fitted, k, choice, searched = model.fit, model.k, model.choice, model.searched
    if searched and not _beyond_chance(searched.saving, found.measures, graph):
        run.notice(
            f"{guide.title} found no communities beyond what chance gives a random graph with the "
            "same degrees. Do not rely on any that it reports."
        )
    tables: dict[str, Table] = {
        "memberships": found.memberships,
        "communities": found.measures.table(found.names),
        "factors": found.factors,
        "rounds": _rounds_table(fitted),
    }
    if choice:
        tables["k_curve"] = choice.curve
    counts = np.diff(found.of_whole_nodes(graph.sides).indptr)
    result: dict[str, Any] = {
        "k": k,
        "communities": len(found.names),
        "unassigned": int(np.count_nonzero(counts == 0)),
        "overlapping": int(np.count_nonzero(counts > 1)),
        "log_likelihood": fitted.likelihood,
        "rounds": len(fitted.history),
        "converged": fitted.converged,
        "k_criterion": choice.criterion if choice else None,
        "search_rounds": len(searched.history) if searched else 0,
        "saving": searched.saving if searched else None,
    }
    _advise(guide.title, result, nodes, bool(searched and searched.loners), run)
    headline = (
        f"{counted(result['communities'], 'community')} (K = {k:,}), "
        f"{result['overlapping']:,} nodes in several, {result['unassigned']:,} in none, "
        f"log-likelihood {fitted.likelihood:,.1f}"
    )
    return Outcome(tables, result, options.as_dict(), headline), found


def _beyond_chance(saving: float, measures: Measures, graph: Graph) -> bool:
    """Whether the communities shorten the graph's description together, or one of them does."""
    edges = graph.edges
    proper = measures.volume < _WHOLE_GRAPH * 2 * edges
    worths = worth(measures.internal_edges, measures.volume, measures.size, graph)
    # Few edges prove little either way.
    doubtful = len(proper) > 0 and proper.all() and saving * edges > -DOUBT and edges < _FEW_EDGES
    return saving >= _LEAST_SAVING or bool(doubtful or (worths[proper] > DOUBT).any())


def _rounds_table(fitted: Fit) -> pa.Table:
    likelihood, active = fitted.history.T
    numbers = np.arange(1, len(active) + 1)
    return pa.table({"round": numbers, "log_likelihood": likelihood, "active": active.astype(int)})


def _advise(title: str, result: dict[str, Any], nodes: int, loners: bool, run: Run) -> None:
    if not result["converged"]:
        run.notice(
            f"{title} had not converged after {result['rounds']} rounds. Raise --max-rounds."
        )
    if result["unassigned"] > _MANY_UNASSIGNED * nodes:
        advice = "A larger -k, a lower --threshold or a lower --min-size assigns more."
        run.notice(
            f"{result['unassigned']:,} of {nodes:,} nodes are in no community. "
            + (
                "Their edges look random. --search-rounds 0 groups them anyway."
                if loners
                else advice
            )
        )
