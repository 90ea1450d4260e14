"""The `coda` job."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Unpack

from commdet_spark.api.job import InitialInput, declared
from commdet_spark.api.jobs.bigclam import BigclamResult, ModelKeywords
from commdet_spark.api.keywords import Frame, GraphLike, Memberships, sharing
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class CodaResult(BigclamResult):
    """Communities of senders and receivers, and the model behind them."""

    memberships: Frame
    """(node, community, role, strength, evidence), where role is "out" or "in"."""
    communities: Frame
    """(community, size, internal_edges, density, conductance, kind, senders, receivers)"""
    factors: Frame
    """(node, community, role, strength), for every non-zero of F ("out") and H ("in")."""
    cohesive: int
    """Communities whose senders and receivers are largely the same nodes."""
    two_mode: int
    """The others."""


@sharing(ModelKeywords, BigclamOptions)
def coda(
    graph: GraphLike,
    k: int | Literal["auto"] = "auto",
    *,
    initial: Memberships | None = None,
    **options: Unpack[ModelKeywords],
) -> CodaResult:
    """Find who points at whom: sparse F and H with P(u -> v) = 1 - exp(-Fu . Hv).

        coda(payments, src="payer", dst="payee").communities

    The model is that of Yang, McAuley and Leskovec, "Detecting cohesive and 2-mode communities
    in directed and undirected networks" (2014).

    Args:
        k: number of communities
        initial: an earlier result, or (node, community[, role, strength]), to start from
    """
    return coda_job(graph, options, k=k, initial=initial)


@declared(
    "coda",
    "find communities of senders and receivers in a directed graph",
    CodaResult,
    BigclamOptions,
    inputs=(InitialInput,),
)
def coda_job(call: Call) -> Outcome:
    from commdet_spark.methods.coda.job import run_coda

    call.keep_direction()
    initial = call.initial("factors")
    return run_coda(call.graph(), call.options(BigclamOptions), call.run, initial)
