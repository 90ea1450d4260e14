"""CoDA as a variant of the affiliation model: its graph, its prior and its table of communities.

In a cohesive community, a node that receives is likely to send too. The search learns how likely,
or else each side would have to find its communities from half of the node's edges.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.graph.cover import Cover, Measures
from commdet_spark.graph.model import Graph
from commdet_spark.methods.affiliation.communities import whole_nodes
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.search.node_priors import NodePriors
from commdet_spark.methods.affiliation.variant import Variant
from commdet_spark.methods.coda.sides import two_sided

# A node must stay free to send to one community and to receive from another.
_MOST_AGREEMENT = 0.95
# Of a two-mode community's members, at most this share both send and receive.
_TWO_MODE_JACCARD = 0.2


class Coda(Variant):
    title, job = "CoDA", "coda"

    def modelled(self, graph: Graph) -> Graph:
        return two_sided(graph)

    def node_priors(self, graph: Graph, sample: Factors) -> NodePriors:
        k, rows, held = sample.k, sample.rows(), np.diff(sample.indptr)
        columns, sizes = sample.by_side(2).columns, sample.side_sizes(2)
        shares = (sizes + 1) / np.maximum(sizes.sum(axis=1, keepdims=True), 1)
        # Members whose other side has a community, and those of them that have the same one.
        free = np.bincount(columns, held[rows ^ 1] > 0, 2 * k).reshape(2, k)[::-1]
        twins = np.array(sample.on_both_sides())
        both = np.bincount(sample.columns[twins[0]], minlength=k)
        agreement = (both - free * shares) / ((free + 1) * np.maximum(1 - shares, 1e-9))
        agreement = np.clip(agreement, 0, _MOST_AGREEMENT)

        tied = agreement[::-1].ravel()[columns] / held[rows]
        lifts = 1.0 - np.bincount(rows, tied, graph.nodes)[rows ^ 1]
        lifts[twins] += tied[twins[::-1]] / shares.ravel()[columns[twins]]
        # The lifts of a node's two sides count the same agreement twice.
        return NodePriors(agreement=agreement, saving=float(np.log(lifts).sum()) / 2)

    def communities_table(self, names: pa.Array, cover: Cover, measures: Measures) -> pa.Table:
        """A community's edges are the arcs from its senders to its receivers."""
        size = whole_nodes(cover, 2).sizes()
        receivers = np.bincount(cover.communities[cover.members() & 1 == 1], minlength=cover.total)
        senders = cover.sizes() - receivers
        both = senders + receivers - size
        table = measures._replace(size=size).table(names, senders * receivers - both)
        kind = pa.array(["cohesive", "two-mode"]).take(1 * (both <= _TWO_MODE_JACCARD * size))
        for name, column in {"kind": kind, "senders": senders, "receivers": receivers}.items():
            table = table.append_column(name, pa.array(column))
        return table
