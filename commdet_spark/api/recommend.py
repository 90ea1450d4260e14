"""The public function."""

from functools import partial
from typing import Unpack

from commdet_spark.api.calling import call
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, Memberships, sharing
from commdet_spark.api.listings import memberships_table
from commdet_spark.api.result import Result
from commdet_spark.intake.memberships import has_roles
from commdet_spark.methods.recommend.job import run_recommend
from commdet_spark.methods.recommend.options import RecommendOptions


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
    table = memberships_table(model, "model", "factors")
    method, directed = partial(run_recommend, model=table), has_roles(table)
    return call("recommend", locals(), RecommendOptions, method, RecommendResult, directed=directed)
