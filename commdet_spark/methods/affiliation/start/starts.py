"""The F that the search or the ascent starts from: Leiden's communities, or neighbourhoods."""

from __future__ import annotations

import functools

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.run import Run
from commdet_spark.graph.cover import Cover, measure
from commdet_spark.graph.layout import community_owner
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import Memberships
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.start import seeds
from commdet_spark.methods.affiliation.start.partitions import StartingPartitions
from commdet_spark.methods.affiliation.start.weighing import weighed_partitions

_MOST_DENSITY = 0.95


class Starts:
    """Gives a start for any K. Leiden runs once, at resolutions from `finest` down to 1.

    `graph` is laid out so that partitions follow communities: the ascent then sees most of a
    node's neighbours move, and many partitions converge as quickly as few. It keeps the classes of
    its weights only if they say something.
    """

    def __init__(self, graph: Graph, finest: int, options: ModelOptions, run: Run) -> None:
        self._options, self._seed = options, run.seed
        self.partitions = StartingPartitions(graph.simple(), finest, run)
        if graph.weighted:
            weighed = weighed_partitions(graph, self.partitions, finest, run)
            if weighed:
                self.partitions = weighed
            else:
                run.notice("The weights say nothing about the communities, so they are not used.")
                graph = graph.simple()
        resolutions = self.partitions.resolutions
        labels = resolutions.labels(resolutions.partitions[-1])
        order = np.lexsort((resolutions.groups, labels))
        owner = community_owner(order, labels, graph.degree + 1, graph.partitions)
        self.graph = graph.laid_out(owner, graph.partitions)

    @functools.cached_property
    def _seed_order(self) -> Array:
        if self._options.init == "conductance":
            return seeds.conductance_order(self.graph)
        return seeds.random_order(self.graph, self._seed)

    def fresh(self, k: int) -> Factors:
        """At most `k` columns: fewer only where the graph has no more to offer."""
        if self._options.init == "leiden":
            return self._completed(*self.partitions.best(k), k)
        return self._completed(np.empty(0, np.int32), np.empty(0, np.int32), k)

    def continued(self, earlier: Memberships, k: int) -> Factors:
        """The earlier communities in their columns, and new ones after them up to `k`."""
        return self._completed(earlier.nodes, earlier.communities, k, earlier)

    def of_labels(self, labels: Array) -> Factors:
        return self._completed(np.flatnonzero(labels >= 0), labels[labels >= 0], 0)

    def generous(self, least_k: int, most_k: int) -> Factors:
        """A start for the search. It has spare communities, unless `most_k` is too few already."""
        if self._options.init != "leiden":
            return self.fresh(min(max(self.partitions.generous_count, least_k), most_k))
        return self._completed(*self.partitions.generous(least_k, most_k), least_k)

    def _completed(
        self, nodes: Array, communities: Array, k: int, earlier: Memberships | None = None
    ) -> Factors:
        """F for these memberships, with neighbourhoods added if they are in fewer than `k`."""
        graph = self.graph
        count = len(earlier.names) if earlier else int(communities.max(initial=-1)) + 1
        if count < k:
            order = self._seed_order
            order = order[np.argsort(np.isin(order, nodes), kind="stable")]
            extra = seeds.neighbourhoods(graph, order, k - count, self._seed)
            columns = np.repeat(count + np.arange(len(extra)), [len(group) for group in extra])
            nodes, communities = np.concatenate([nodes, *extra]), np.append(communities, columns)
            count += len(extra)
        strengths = self._even_strengths(Cover.from_pairs(nodes, communities, graph.nodes, count))
        strengths = strengths[communities]
        if earlier and earlier.strengths is not None:
            strengths[: len(earlier.nodes)] = earlier.strengths
        strengths = np.minimum(strengths, self._options.max_strength) * (graph.degree[nodes] > 0)
        return Factors.from_entries(nodes, communities, strengths, graph.nodes, count)

    def _even_strengths(self, cover: Cover) -> Array:
        """For each community, the strength at which the model has the community's density."""
        measures = measure(self.graph, cover)
        sizes, edges = measures.size, np.maximum(measures.internal_edges, 0.5)
        pairs = sizes * (sizes - 1) / 2
        if self.graph.sides == 2:
            receivers = np.bincount(cover.communities, cover.members() & 1, cover.total)
            pairs = receivers * (sizes - receivers)
        density = np.minimum(edges / np.maximum(pairs, 1), _MOST_DENSITY)
        return np.asarray(np.sqrt(-np.log1p(-density)))
