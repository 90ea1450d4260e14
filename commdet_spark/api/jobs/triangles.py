"""The `triangles` job."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, sharing
from commdet_spark.api.result import Result
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.triangles.options import TriangleOptions

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class TrianglesResult(Result):
    """Triangles and clustering coefficients."""

    nodes: Frame
    """(node, degree, triangles, clustering)"""
    edges: Frame
    """(src, dst, triangles, overlap). Only with edges=True."""
    triangles: int
    average_clustering: float
    transitivity: float
    heavy_hitters: int


@sharing(GraphKeywords)
def triangles(
    graph: GraphLike,
    *,
    edges: bool = False,
    heavy_degree: int | None = None,
    **options: Unpack[GraphKeywords],
) -> TrianglesResult:
    """Count triangles, and give clustering coefficients: triangles / C(degree, 2).

        triangles(edges).transitivity

    The method is that of Suri and Vassilvitskii, "Counting triangles and the curse of the last
    reducer" (2011).

    Args:
        edges: also give each edge's triangles and overlap
        heavy_degree: nodes of a higher degree are heavy hitters. None takes the square root of
            the edge count
    """
    return triangles_job(graph, options, edges=edges, heavy_degree=heavy_degree)


@declared("triangles", "count triangles; clustering coefficients", TrianglesResult, TriangleOptions)
def triangles_job(call: Call) -> Outcome:
    from commdet_spark.methods.triangles.job import run_triangles

    return run_triangles(call.any_graph(), call.options(TriangleOptions), call.run)
