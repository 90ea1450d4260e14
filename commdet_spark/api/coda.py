"""The public function."""

from functools import partial
from typing import Literal, Unpack

from commdet_spark.api.bigclam import BigclamResult, ModelKeywords, initial_table
from commdet_spark.api.calling import call
from commdet_spark.api.keywords import Frame, GraphLike, Memberships, sharing
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.coda.job import run_coda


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
    method = partial(run_coda, initial=initial_table(initial))
    return call("coda", locals(), BigclamOptions, method, CodaResult, directed=True)
