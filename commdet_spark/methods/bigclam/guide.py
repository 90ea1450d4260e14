"""Where BigCLAM's relatives differ from it."""

from __future__ import annotations

from typing import Any

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Graph
from commdet_spark.methods.bigclam.ascent import Fit, fit
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.methods.bigclam.hints import Hints
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.start import Starts


class Guide:
    """BigCLAM's own, which knows of nothing but the edges."""

    title, job = "BigCLAM", "bigclam"

    def modelled(self, graph: Graph) -> Graph:
        """The graph that F has a row for each node of."""
        return graph.simple()

    def starts(self, graph: Graph, finest: int, options: BigclamOptions, run: Run) -> Starts:
        return Starts(graph, finest, options, run)

    def hints(self, graph: Graph, sample: Factors) -> Hints:
        """For a round of the search. They must follow from the sample, which a checkpoint has."""
        return Hints()

    def completed(self, factors: Factors) -> Factors:
        """The fitted F, with an entry of zero for each member that it has no use for."""
        return factors

    def vouched(self, factors: Factors) -> Array:
        """For each entry of the fitted F, whether it makes a member with no need of edges."""
        return np.zeros(len(factors.values), np.bool_)

    def beside(self) -> Shards[Any] | None:
        """What each block needs to use the hints."""
        return None

    def fit(
        self, graph: Graph, start: Factors, options: BigclamOptions, run: Run, growing: bool
    ) -> Fit:
        return fit(graph, start, options, run, self.job, growing)
