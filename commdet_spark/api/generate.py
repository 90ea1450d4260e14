"""The public functions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Literal, Unpack

from commdet_spark.api.calling import call, call_without_graph
from commdet_spark.api.keywords import (
    Frame,
    GraphKeywords,
    GraphLike,
    Memberships,
    RunKeywords,
    sharing,
)
from commdet_spark.api.listings import memberships_table
from commdet_spark.api.result import Result
from commdet_spark.methods.generate.agm import run_agm
from commdet_spark.methods.generate.cesna import run_cesna_graph
from commdet_spark.methods.generate.coda import run_coda_graph
from commdet_spark.methods.generate.configuration import run_configuration
from commdet_spark.methods.generate.lfr import run_lfr
from commdet_spark.methods.generate.options import (
    AgmOptions,
    CesnaGraphOptions,
    CodaGraphOptions,
    ConfigurationOptions,
    LfrOptions,
    RmatOptions,
)
from commdet_spark.methods.generate.rmat import run_rmat

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class _Generated(Result):
    edges: Frame
    """(src, dst)"""


class _Planted(_Generated):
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


class ConfigurationResult(_Generated):
    """A rewired graph."""

    rows: int


class RmatResult(_Generated):
    """An R-MAT graph."""

    drawn: int
    """Pairs drawn, with repeats and self-loops."""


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
    table = None if affiliations is None else memberships_table(affiliations, "affiliations")
    method = partial(run_agm, affiliations=table)
    return call_without_graph("generate agm", locals(), AgmOptions, method, AgmResult)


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
    job = "generate coda"
    return call_without_graph(job, locals(), CodaGraphOptions, run_coda_graph, AgmResult)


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
    job = "generate cesna"
    return call_without_graph(job, locals(), CesnaGraphOptions, run_cesna_graph, CesnaGraphResult)


@sharing(GraphKeywords)
def generate_configuration(
    graph: GraphLike, **options: Unpack[GraphKeywords]
) -> ConfigurationResult:
    """A random multigraph with the degrees of `graph`."""
    job = "generate configuration"
    return call(job, locals(), ConfigurationOptions, run_configuration, ConfigurationResult)


@sharing(RunKeywords)
def generate_lfr(
    spark: SparkSession | None = None,
    *,
    node_count: int = 1000,
    degree: float = 20.0,
    max_degree: int = 50,
    degree_exponent: float = 2.0,
    mixing: float = 0.2,
    min_size: int = 20,
    max_size: int = 100,
    size_exponent: float = 1.0,
    overlap: float = 0.2,
    memberships: int = 2,
    **options: Unpack[RunKeywords],
) -> LfrResult:
    """Lancichinetti and Fortunato's benchmark with overlap.

    Args:
        spark: a session, for Spark DataFrames in place of pandas
        node_count: nodes to plant
        degree: mean degree
        max_degree: greatest degree
        degree_exponent: of the power law of the degrees
        mixing: share of a node's edges that leave its communities
        min_size: least size of a community
        max_size: greatest size of a community
        size_exponent: of the power law of their sizes
        overlap: share of nodes that are in several
        memberships: communities of a node that is in several
    """
    return call_without_graph("generate lfr", locals(), LfrOptions, run_lfr, LfrResult)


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
    return call_without_graph("generate rmat", locals(), RmatOptions, run_rmat, RmatResult)
