"""The `recommend` job."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, Memberships, sharing
from commdet_spark.api.result import Result
from commdet_spark.core.options import Options, input_option
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.recommend.options import RecommendOptions

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class RecommendResult(Result):
    """Probable missing links."""

    recommendations: Frame
    """(node, candidate, probability, rank)"""
    rows: int


@sharing(GraphKeywords)
def recommend(
    graph: GraphLike,
    model: Memberships,
    *,
    top: int = 10,
    neighbour_weight: float = 0.75,
    **options: Unpack[GraphKeywords],
) -> RecommendResult:
    """Each node's most probable missing links.

    Args:
        model: a result of `bigclam`, `coda` or `cesna`, or its `factors`. CoDA's gives arcs
        top: candidates for each node
        neighbour_weight: share of the score from common neighbours; the rest is the model's
    """
    return recommend_job(graph, options, model=model, top=top, neighbour_weight=neighbour_weight)


@dataclass(frozen=True)
class _ModelInput(Options):
    model: str | None = input_option("a result of bigclam, coda or cesna", "RUN", required=True)


@declared(
    "recommend",
    "each node's most probable missing links",
    RecommendResult,
    RecommendOptions,
    inputs=(_ModelInput,),
)
def recommend_job(call: Call) -> Outcome:
    from commdet_spark.intake.memberships import has_roles
    from commdet_spark.methods.recommend.job import run_recommend

    model = call.memberships("model", "factors")
    if has_roles(model):
        call.keep_direction()
    return run_recommend(call.graph(), call.options(RecommendOptions), call.run, model)
