"""The jobs that generate a graph with known communities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.keywords import Frame, Memberships, RunKeywords, sharing
from commdet_spark.api.result import Result
from commdet_spark.core.options import Options, input_option
from commdet_spark.methods.generate.options import (
    AgmOptions,
    CesnaGraphOptions,
    CodaGraphOptions,
    LfrOptions,
)
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from commdet_spark.api.pipeline import Call


class _Planted(Result):
    edges: Frame
    """(src, dst)"""
    truth: Frame
    """(node, community)"""
    communities: Frame
    """(community, size), and in the affiliation model p."""


class AgmResult(_Planted):
    """A graph of the affiliation model, and its communities."""

    epsilon: float
    """The background probability."""


class CesnaGraphResult(AgmResult):
    """The same, with its nodes' attributes."""

    attributes: Frame
    """(node, attribute)"""
    telling: Frame
    """(community, attribute)"""


class LfrResult(_Planted):
    """An LFR graph, its communities, and the mean degree and mixing that it came to."""

    degree: float
    mixing: float


class PlantingKeywords(RunKeywords, total=False):
    """Those of the affiliation model."""

    node_count: int
    """Nodes to plant."""
    k: int
    """Communities to plant."""
    structure: Literal["disjoint", "overlapping", "nested"]
    """How they lie."""
    overlap: float
    """Share of nodes that are in several."""
    size_exponent: float
    """Of the power law of their sizes."""
    size_ratio: float
    """Largest size over smallest."""
    degree: float
    """Mean degree to aim at."""
    mixing: float
    """Share of that degree from the background."""
    p: float | None
    """Every community's edge probability, in place of `degree`."""
    epsilon: float | None
    """The background probability, in place of `mixing`."""
    memberships: int
    """Communities of a node that is in several."""


@sharing(PlantingKeywords, AgmOptions)
def generate_agm(
    spark: SparkSession | None = None,
    *,
    affiliations: Memberships | None = None,
    **options: Unpack[PlantingKeywords],
) -> AgmResult:
    """A graph with known communities: planted ones, or given ones.

    Args:
        spark: a session, for Spark DataFrames in place of pandas
        affiliations: a result, or (node, community), in place of planted communities
    """
    return agm_job(spark, options, affiliations=affiliations)


@sharing(PlantingKeywords, AgmOptions)
def generate_coda(
    spark: SparkSession | None = None,
    *,
    two_mode_share: float = 0.5,
    receiver_share: float = 0.3,
    **options: Unpack[PlantingKeywords],
) -> AgmResult:
    """A directed graph with known communities. `truth` has `role`, and `communities` has `kind`.

    Args:
        spark: a session, for Spark DataFrames in place of pandas
        two_mode_share: share of the communities that are two-mode
        receiver_share: share of a two-mode community's members that receive
    """
    return planted_coda_job(
        spark, options, two_mode_share=two_mode_share, receiver_share=receiver_share
    )


@sharing(PlantingKeywords, AgmOptions)
def generate_cesna(
    spark: SparkSession | None = None,
    *,
    attribute_count: int = 100,
    telling: int = 3,
    signal: float = 0.6,
    noise: float = 3.0,
    **options: Unpack[PlantingKeywords],
) -> CesnaGraphResult:
    """A graph with known communities, whose nodes have attributes.

    Args:
        spark: a session, for Spark DataFrames in place of pandas
        attribute_count: different attributes
        telling: attributes that belong to each community
        signal: chance that a member has each of those
        noise: random attributes for each node, on average
    """
    return planted_cesna_job(
        spark, options, attribute_count=attribute_count, telling=telling, signal=signal, noise=noise
    )


class LfrKeywords(RunKeywords, total=False):
    """Those of the LFR benchmark."""

    node_count: int
    """Nodes to plant."""
    degree: float
    """Mean degree."""
    max_degree: int
    """Greatest degree."""
    degree_exponent: float
    """Of the power law of the degrees."""
    mixing: float
    """Share of a node's edges that leave its communities."""
    min_size: int
    """Least size of a community."""
    max_size: int
    """Greatest size of a community."""
    size_exponent: float
    """Of the power law of their sizes."""
    overlap: float
    """Share of nodes that are in several."""
    memberships: int
    """Communities of a node that is in several."""


@sharing(LfrKeywords, LfrOptions)
def generate_lfr(
    spark: SparkSession | None = None,
    **options: Unpack[LfrKeywords],
) -> LfrResult:
    """Lancichinetti and Fortunato's benchmark with overlap.

    Args:
        spark: a session, for Spark DataFrames in place of pandas
    """
    return lfr_job(spark, options)


@dataclass(frozen=True)
class _AffiliationInput(Options):
    affiliations: str | None = input_option("take the communities from here, and plant none")


def _planted_edges(options: AgmOptions | LfrOptions) -> float:
    return options.node_count * options.degree / 2


@declared(
    "generate agm",
    "a graph with known communities",
    AgmResult,
    AgmOptions,
    inputs=(_AffiliationInput,),
    makes_edges=_planted_edges,
)
def agm_job(call: Call) -> Outcome:
    from commdet_spark.methods.generate.agm import run_agm

    given = call.memberships("affiliations")
    return run_agm(call.engine, call.options(AgmOptions), call.run, given)


@declared(
    "generate cesna",
    "the same, with attributes of the nodes",
    CesnaGraphResult,
    CesnaGraphOptions,
    makes_edges=_planted_edges,
)
def planted_cesna_job(call: Call) -> Outcome:
    from commdet_spark.methods.generate.cesna import run_cesna_graph

    return run_cesna_graph(call.engine, call.options(CesnaGraphOptions), call.run)


@declared(
    "generate coda",
    "a directed graph with cohesive and two-mode communities",
    AgmResult,
    CodaGraphOptions,
    makes_edges=_planted_edges,
)
def planted_coda_job(call: Call) -> Outcome:
    from commdet_spark.methods.generate.coda import run_coda_graph

    return run_coda_graph(call.engine, call.options(CodaGraphOptions), call.run)


@declared(
    "generate lfr",
    "the LFR benchmark, with overlap",
    LfrResult,
    LfrOptions,
    makes_edges=_planted_edges,
)
def lfr_job(call: Call) -> Outcome:
    from commdet_spark.methods.generate.lfr import run_lfr

    return run_lfr(call.engine, call.options(LfrOptions), call.run)
