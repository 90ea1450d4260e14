"""The public functions."""

from __future__ import annotations

from functools import partial
from typing import Unpack

from commdet_spark.api.calling import call
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, Memberships, sharing
from commdet_spark.api.listings import memberships_table
from commdet_spark.api.result import Result
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options
from commdet_spark.core.run import Run
from commdet_spark.graph.cover import measure
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import match
from commdet_spark.methods.evaluate.job import partition_labels, run_evaluate
from commdet_spark.methods.evaluate.options import EvaluateOptions
from commdet_spark.methods.modularity.quality import modularity_of
from commdet_spark.methods.outcome import Outcome


class EvaluateResult(Result):
    """Scores of communities. One is None where it needs the truth or a partition, and has none."""

    communities: Frame
    """(community, size, internal_edges, density, conductance, p)"""
    edge_probability: Frame
    """(shared, pairs, edges, probability)"""
    f1: float | None
    f1_out: float | None
    """Of the senders, where the communities and the truth both have roles."""
    f1_in: float | None
    onmi: float | None
    overlap_f1: float | None
    omega: float | None
    nmi: float | None
    ari: float | None
    modularity: float | None
    coverage: float
    missing_true_members: int | None
    agm_log_likelihood: float
    agm_epsilon: float
    sampled: list[str]
    """The names of what was estimated from a sample of pairs."""


@sharing(GraphKeywords)
def evaluate(
    graph: GraphLike,
    communities: Memberships,
    truth: Memberships | None = None,
    *,
    resolution: float = 1.0,
    pair_samples: int = 2_000_000,
    **options: Unpack[GraphKeywords],
) -> EvaluateResult:
    """Score communities, alone and against the truth.

    Args:
        communities: a result, or (node, community)
        truth: the known communities, in the same form
        resolution: of the modularity
        pair_samples: with more node pairs in communities than this, sample them
    """
    found = memberships_table(communities, "communities")
    true = None if truth is None else memberships_table(truth, "truth")
    method = partial(run_evaluate, communities=found, truth=true)
    return call("evaluate", locals(), EvaluateOptions, method, EvaluateResult)


@sharing(GraphKeywords)
def modularity(
    graph: GraphLike,
    communities: Memberships,
    *,
    resolution: float = 1.0,
    **options: Unpack[GraphKeywords],
) -> float:
    """Q of a partition. A node without a community counts as alone.

    Args:
        communities: a result, or (node, community)
        resolution: the weight of the expected edges in Q
    """
    table = memberships_table(communities, "communities")

    def method(graph: Graph, options: EvaluateOptions, run: Run) -> Outcome:
        labels = partition_labels(
            match(graph.ids, table, "the communities", run).cover(graph.nodes)
        )
        if labels is None:
            raise InputError("Modularity needs a partition, and these communities overlap.")
        return Outcome({}, {"modularity": modularity_of(graph, labels, options.resolution)}, {}, "")

    result = call("modularity", locals(), EvaluateOptions, method, Result)
    return float(result.summary["result"]["modularity"])


@sharing(GraphKeywords)
def conductance(
    graph: GraphLike, communities: Memberships, **options: Unpack[GraphKeywords]
) -> Frame:
    """Each community's size, internal edges, density and conductance, cut / min(vol, 2m - vol).

    Args:
        communities: a result, or (node, community)
    """
    table = memberships_table(communities, "communities")

    def method(graph: Graph, options: Options, run: Run) -> Outcome:
        given = match(graph.ids, table, "the communities", run)
        measures = measure(graph, given.cover(graph.nodes))
        return Outcome({"communities": measures.table(given.names)}, {}, {}, "")

    return call("conductance", locals(), Options, method, Result).tables["communities"]
