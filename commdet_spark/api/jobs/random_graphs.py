"""The jobs that generate a graph without communities."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, RunKeywords, sharing
from commdet_spark.api.result import Result
from commdet_spark.methods.generate.options import ConfigurationOptions, RmatOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from commdet_spark.api.pipeline import Call


class ConfigurationResult(Result):
    """A rewired graph."""

    edges: Frame
    """(src, dst)"""
    rows: int


class RmatResult(Result):
    """An R-MAT graph."""

    edges: Frame
    """(src, dst)"""
    drawn: int
    """Pairs drawn, with repeats and self-loops."""


@sharing(GraphKeywords)
def generate_configuration(
    graph: GraphLike, **options: Unpack[GraphKeywords]
) -> ConfigurationResult:
    """A random multigraph with the degrees of `graph`."""
    return configuration_job(graph, options)


@sharing(RunKeywords)
def generate_rmat(
    spark: SparkSession | None = None,
    *,
    scale: int = 16,
    edge_factor: float = 16.0,
    a: float = 0.57,
    b: float = 0.19,
    c: float = 0.19,
    **options: Unpack[RunKeywords],
) -> RmatResult:
    """A skewed random graph.

    Args:
        spark: a session, for Spark DataFrames in place of pandas
        scale: there are 2 to this power node numbers
        edge_factor: edges drawn for each of them
        a: chance of the first quadrant
        b: chance of the second
        c: chance of the third
    """
    return rmat_job(spark, options, scale=scale, edge_factor=edge_factor, a=a, b=b, c=c)


@declared("generate configuration", "a random graph with INPUT's degrees", ConfigurationResult)
def configuration_job(call: Call) -> Outcome:
    from commdet_spark.methods.generate.configuration import run_configuration

    return run_configuration(call.graph(), call.options(ConfigurationOptions), call.run)


def _drawn_edges(options: RmatOptions) -> float:
    return options.edge_factor * (1 << options.scale)


@declared("generate rmat", "a skewed graph", RmatResult, RmatOptions, makes_edges=_drawn_edges)
def rmat_job(call: Call) -> Outcome:
    from commdet_spark.methods.generate.rmat import run_rmat

    return run_rmat(call.engine, call.options(RmatOptions), call.run)
