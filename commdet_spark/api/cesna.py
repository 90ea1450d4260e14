"""The public function."""

import os
from collections.abc import Sequence
from typing import Any, Literal, Unpack

from commdet_spark.api.attributes import attributes_of, own_attributes
from commdet_spark.api.bigclam import BigclamResult, ModelKeywords, initial_table
from commdet_spark.api.calling import call
from commdet_spark.api.keywords import Frame, GraphLike, Memberships, sharing
from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.methods.cesna.job import run_cesna
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.outcome import Outcome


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
    given: Any = own_attributes(graph, options.get("nodes")) if attributes is None else attributes
    table = initial_table(initial)

    def method(read: Graph, chosen: CesnaOptions, run: Run) -> Outcome:
        with run.phase("read"):
            found = attributes_of(given, chosen, read, run)
        return run_cesna(read, chosen, run, found, table)

    return call("cesna", locals(), CesnaOptions, method, CesnaResult)
