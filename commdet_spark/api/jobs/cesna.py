"""The `cesna` job."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Unpack

from commdet_spark.api.job import InitialInput, declared
from commdet_spark.api.jobs.bigclam import BigclamResult, ModelKeywords
from commdet_spark.api.keywords import Frame, GraphLike, Memberships, sharing
from commdet_spark.core.options import Options, input_option
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class CesnaResult(BigclamResult):
    """Overlapping communities, and what each is about."""

    attributes: Frame
    """(community, attribute, weight, share, overall_share)"""
    attribute_weight: float
    """The attributes' share of the objective."""
    attribute_log_likelihood: float
    attribute_count: int
    """Attributes that enough nodes have."""
    nodes_with_attributes: int


@sharing(ModelKeywords, CesnaOptions)
def cesna(
    graph: GraphLike,
    k: int | Literal["auto"] = "auto",
    *,
    attributes: Frame | str | os.PathLike[str] | None = None,
    attribute_id: str | int | None = None,
    attribute_column: str | Sequence[str | int] = (),
    attribute_weight: float | Literal["auto"] = "auto",
    penalty: float = 1.0,
    initial: Memberships | None = None,
    **options: Unpack[ModelKeywords],
) -> CesnaResult:
    """Find overlapping communities from the edges and the nodes' attributes together.

        cesna(edges, attributes=people).attributes

    Edges are as in `bigclam`, and P(u has attribute a) = sigmoid(Wa . Fu + ba). The model is that
    of Yang, McAuley and Leskovec, "Community detection in networks with node attributes" (2013).

    Args:
        k: number of communities
        attributes: a table of (node, attribute), a table of nodes, the path of either, a dict of
            attributes by node, or a sparse matrix. None takes `nodes`, or the graph's own nodes
        attribute_id: column of the nodes in that table
        attribute_column: take only these columns of it
        attribute_weight: the attributes' share of the objective; the edges have the rest
        penalty: L1 penalty on the attributes' weights
        initial: an earlier result, or (node, community[, strength]), to start from
    """
    from commdet_spark.api.inputs.attributes import own_attributes

    if attributes is None:
        attributes = own_attributes(graph, options.get("nodes"))
    return cesna_job(
        graph,
        options,
        k=k,
        attributes=attributes,
        attribute_id=attribute_id,
        attribute_column=attribute_column,
        attribute_weight=attribute_weight,
        penalty=penalty,
        initial=initial,
    )


@dataclass(frozen=True)
class _AttributeInput(Options):
    attributes: str | None = input_option(
        "a table of (node, attribute), or of nodes", required=True
    )


@declared(
    "cesna",
    "find overlapping communities from edges and attributes",
    CesnaResult,
    CesnaOptions,
    inputs=(_AttributeInput, InitialInput),
)
def cesna_job(call: Call) -> Outcome:
    from commdet_spark.api.inputs.attributes import attributes_of
    from commdet_spark.methods.cesna.job import run_cesna

    initial, options = call.initial("factors"), call.options(CesnaOptions)
    with call.run.phase("read"):
        attributes = attributes_of(call.values["attributes"], options, call.graph(), call.run)
    return run_cesna(call.graph(), options, call.run, attributes, initial)
