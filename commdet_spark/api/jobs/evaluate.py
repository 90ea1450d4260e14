"""The `evaluate` job, and two functions that give one of its scores alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import TruthInput, community_column, declared
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, Memberships, sharing
from commdet_spark.api.result import Result
from commdet_spark.core.options import Options, input_option
from commdet_spark.methods.evaluate.options import EvaluateOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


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
    return evaluate_job(
        graph,
        options,
        communities=communities,
        truth=truth,
        resolution=resolution,
        pair_samples=pair_samples,
    )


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
    result = _modularity_job(graph, options, communities=communities, resolution=resolution)
    return float(result.summary["result"]["modularity"])


@sharing(GraphKeywords)
def conductance(
    graph: GraphLike, communities: Memberships, **options: Unpack[GraphKeywords]
) -> Frame:
    """Each community's size, internal edges, density and conductance, cut / min(vol, 2m - vol).

    Args:
        communities: a result, or (node, community)
    """
    return _conductance_job(graph, options, communities=communities).tables["communities"]


@dataclass(frozen=True)
class _CommunityInput(Options):
    communities: str | None = input_option("the communities to score", required=True)
    communities_column: str | None = community_column("--communities")


@declared(
    "evaluate",
    "score communities, alone and against the truth",
    EvaluateResult,
    EvaluateOptions,
    inputs=(_CommunityInput, TruthInput),
)
def evaluate_job(call: Call) -> Outcome:
    from commdet_spark.methods.evaluate.job import run_evaluate

    given = call.memberships("communities"), call.memberships("truth")
    return run_evaluate(call.graph(), call.options(EvaluateOptions), call.run, *given)


# This and the next have no command, as `commdet evaluate` gives both.
@declared("modularity", "", Result, EvaluateOptions, inputs=(_CommunityInput,))
def _modularity_job(call: Call) -> Outcome:
    from commdet_spark.methods.evaluate.single import run_modularity

    given = call.memberships("communities")
    return run_modularity(call.graph(), call.options(EvaluateOptions), call.run, given)


@declared("conductance", "", Result, Options, inputs=(_CommunityInput,))
def _conductance_job(call: Call) -> Outcome:
    from commdet_spark.methods.evaluate.single import run_conductance

    given = call.memberships("communities")
    return run_conductance(call.graph(), call.run, given)
