"""CESNA's start, in the two cases where attributes improve on BigCLAM's.

If the edges show next to nothing, Leiden runs on the graph of hubs.py. If they show far more groups
than K, joining.py joins these by their edges and attributes.
"""

from __future__ import annotations

import functools

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.rows import strongest
from commdet_spark.methods.affiliation.start.starts import Starts
from commdet_spark.methods.cesna.hubs import shared_by_neighbours, with_hubs
from commdet_spark.methods.cesna.joining import joined_groups, likely_communities
from commdet_spark.methods.cesna.profiles import Learner

# With this many groups for each community wanted, the groups are joined first.
_SPARES = 2


class CesnaStarts(Starts):
    def __init__(
        self, graph: Graph, finest: int, options: ModelOptions, run: Run, learner: Learner
    ) -> None:
        super().__init__(graph, finest, options, run)
        self._plain = functools.partial(Starts, finest=finest, options=options, run=run)
        self.learner = learner._replace(edge_saving=self.partitions.saving)
        own = (np.flatnonzero(self.graph.owner == part) for part in range(graph.partitions))
        rows = map(learner.table.rows.of_nodes, own)
        self.rows: Shards[AttributeRows] = graph.blocks.engine.uploaded(rows)

    def generous(self, least_k: int, most_k: int) -> Factors:
        graph, learner, trust = self.graph, self.learner, 0.0
        if self._options.init == "leiden" and learner.trust != 0:
            groups, faint = self.partitions.natural_labels(), self.partitions.faint
            if faint and (chosen := shared_by_neighbours(graph, learner.table, learner.salt)).any():
                groups = self._with_hubs(chosen, _SPARES * least_k, _SPARES * most_k)
                trust = learner.trust or 1.0
            elif groups.max() >= _SPARES * most_k:
                trust = learner.learned(self.of_labels(groups))[1].trust
        if not trust:
            return super().generous(least_k, most_k)
        targets = joined_groups(graph, learner.table, groups, least_k, most_k, trust)
        return self.of_labels(self._with_rest(np.append(targets, -1)[groups], groups))

    def _with_hubs(self, chosen: Array, least_k: int, most_k: int) -> Array:
        whole = with_hubs(self.graph, self.rows, chosen)
        starts = self._plain(whole)
        start = starts.generous(least_k, most_k)
        for spent in (whole, starts.graph):
            spent.release()
        return strongest(np.arange(self.graph.nodes, dtype=np.int32), start)

    def _with_rest(self, labels: Array, groups: Array) -> Array:
        """Groups that were dropped, and nodes outside the groups, follow their attributes."""
        left, apart = np.flatnonzero(labels < 0), np.full(len(labels), -1)
        if not len(left):
            return labels
        keys = np.where(groups[left] < 0, -1 - left, groups[left])
        apart[left], joined = np.unique(keys, return_inverse=True)[1], self.of_labels(labels)
        profiles = self.learner.learned(joined)[1]
        found = likely_communities(self.learner.table, profiles, apart, joined.sizes())
        return np.where(labels < 0, found[apart], labels)
