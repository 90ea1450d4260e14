"""What a node's other side tells the search.

In a cohesive community, a node that receives is likely to send too. Without that hint, each side
would have to find its communities from half of the node's edges.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.graph.model import Graph
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.methods.bigclam.guide import Guide
from commdet_spark.methods.bigclam.hints import Hints
from commdet_spark.methods.coda.sides import two_sided

# A node must stay free to send to one community and to receive from another.
_MOST_LOYALTY = 0.95


class CodaGuide(Guide):
    title, job = "CoDA", "coda"

    def modelled(self, graph: Graph) -> Graph:
        return two_sided(graph)

    def hints(self, graph: Graph, sample: Factors) -> Hints:
        k, rows, held = sample.k, sample.rows(), np.diff(sample.indptr)
        columns, sizes = sample.by_side(2).columns, sample.side_sizes(2)
        shares = (sizes + 1) / np.maximum(sizes.sum(axis=1, keepdims=True), 1)
        # Members whose other side has a community, and those of them that have the same one.
        free = np.bincount(columns, held[rows ^ 1] > 0, 2 * k).reshape(2, k)[::-1]
        twins = np.array(sample.twinned())
        both = np.bincount(sample.columns[twins[0]], minlength=k)
        loyalty = (both - free * shares) / ((free + 1) * np.maximum(1 - shares, 1e-9))
        loyalty = np.clip(loyalty, 0, _MOST_LOYALTY)

        tied = loyalty[::-1].ravel()[columns] / held[rows]
        lifts = 1.0 - np.bincount(rows, tied, graph.nodes)[rows ^ 1]
        lifts[twins] += tied[twins[::-1]] / shares.ravel()[columns[twins]]
        # Each side's lift tells of the same agreement.
        return Hints(loyalty=loyalty, saving=float(np.log(lifts).sum()) / 2)
