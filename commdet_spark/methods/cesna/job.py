"""The `cesna` job."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from scipy import sparse

from commdet_spark.core.arrays import chosen_rows
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import Attributes
from commdet_spark.intake.memberships import tie_to_checkpoint
from commdet_spark.methods.affiliation.communities import Communities
from commdet_spark.methods.affiliation.fit.logistic import Weights
from commdet_spark.methods.affiliation.job import find_communities
from commdet_spark.methods.cesna.options import CesnaOptions
from commdet_spark.methods.cesna.variant import Cesna
from commdet_spark.methods.outcome import Outcome


def run_cesna(
    graph: Graph,
    options: CesnaOptions,
    run: Run,
    attributes: Attributes,
    initial: pa.Table | None = None,
) -> Outcome:
    if not graph.edges:
        raise InputError(
            "The graph has no edges, and CESNA finds no community in attributes alone."
        )
    tie_to_checkpoint(attributes.digest(), "the attributes", run)
    variant = Cesna(attributes, options, run.seed)
    outcome, found = find_communities(graph, variant, run, initial)
    table = _attributes_table(attributes, variant.regressed.weights, found)
    weight = variant.profiles.trust / (1 + variant.profiles.trust)
    if not len(variant.profiles.attributes):
        run.notice("No attribute tells the communities apart beyond chance, so only edges count.")
    elif not weight and options.attribute_weight == "auto":
        run.notice(
            "The attributes say little beside the edges, so they only describe the communities. "
            "--attribute-weight 0.5 lets them shape these too."
        )
    outcome.tables["attributes"] = table
    outcome.result |= {
        "attribute_weight": weight,
        "attribute_log_likelihood": float(variant.regressed.likelihoods.sum()),
        "attribute_count": len(attributes.names),
        "nodes_with_attributes": attributes.known,
    }
    outcome.headline += f", attribute weight {weight:.2f}"
    return outcome


def _attributes_table(attributes: Attributes, weights: Weights, found: Communities) -> pa.Table:
    indptr, entries = chosen_rows(weights.indptr, found.columns)
    held = weights.values[entries] != 0
    communities = np.repeat(np.arange(len(found.columns)), np.diff(indptr))[held]
    columns, values = weights.attributes[entries[held]], weights.values[entries[held]]

    cover, known = found.cover, attributes.rows.known
    shape = len(known), cover.total
    members = sparse.csr_array(
        (np.ones(len(cover.communities)), cover.communities, cover.indptr), shape
    ).T
    having = (
        sparse.csr_matrix(members @ attributes.matrix)[communities, columns] if held.any() else []
    )
    shares = np.ravel(having) / np.maximum(members @ known, 1)[communities]
    table = {
        "community": found.names.take(communities),
        "attribute": attributes.names.take(columns),
        "weight": values,
        "share": shares,
        "overall_share": attributes.rates[columns],
    }
    return pa.table(table).take(np.lexsort((-values, communities)))
