"""Which of Leiden's communities to start from, by how short a description of the graph they give.

A community's worth is the nats that it saves against a random graph with the same degrees, less the
cost of naming its members. So a slice of a large community is worth less than the whole. No one
resolution suits both giants and small communities, so each part of the graph gets its own. The unit
is a group: a small set of nodes that Leiden keeps together at all resolutions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, offsets
from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.methods.affiliation.search.prior import worth
from commdet_spark.methods.modularity.resolutions import sweep_resolutions

# Overlap hides communities from a partition, and blurs which resolution is best. The search
# starts from the finest that is within this many nats for each edge of the best.
_SLACK = 0.15
_OWN_SLACK = 0.04  # the same for the parts of one community
# It gets at most this many communities for each that it may keep.
_SPARES = 3
# Communities that save fewer nats than this for each edge hardly show in the edges.
_FAINT = 0.1


class _Mix(NamedTuple):
    """A partition in which each group has its community from a resolution of its own."""

    labels: Array  # by group; the partitions' communities are numbered one after the other
    worths: Array  # by label
    ranked: Array  # the labels that have edges, best first


class StartingPartitions:
    """Leiden's partitions, finest first. A start is the (nodes, columns) of its members."""

    def __init__(self, graph: Graph, finest: int, run: Run) -> None:
        """If the graph has weights, their mean must be 1."""
        self.resolutions = resolutions = sweep_resolutions(graph, min(finest, graph.nodes), run)
        partitions = resolutions.partitions
        self._ends = np.bincount(resolutions.groups, graph.strength)  # by group
        self._firsts = offsets(np.array([len(partition.sizes) for partition in partitions]))
        volumes = [np.bincount(partition.labels, self._ends) for partition in partitions]
        worths = [
            worth(partition.inside, ends, partition.sizes * (ends > 0), graph)
            for partition, ends in zip(partitions, volumes, strict=True)
        ]
        # They need not be nested, so a community's worth is spread over its edges' ends.
        self._volumes = np.maximum(np.concatenate(volumes), 1e-9)
        self._rates = np.concatenate(worths) / self._volumes
        self._linked = np.concatenate([partition.inside > 0 for partition in partitions])
        self._savings = np.array([each.sum() for each in worths]) / graph.edges
        self._counts = np.array([np.count_nonzero(partition.inside) for partition in partitions])
        self._natural = self._best_mix()
        self._loose = self._loosened()
        self._generous = self._finer(_SLACK)
        # The nats that the best partition saves.
        self.saving = float(self._natural.worths[self._natural.ranked].sum())
        self.faint = self.saving < _FAINT * graph.edges

    @property
    def generous_count(self) -> int:
        return len(self._generous.ranked)

    def natural_labels(self) -> Array:
        """Each node's community, or -1, in the partition that describes the graph best."""
        labels = np.full(len(self.resolutions.groups), -1)
        np.put(labels, *self._members(self._natural, len(self._natural.ranked)))
        return labels

    def best(self, k: int) -> tuple[Array, Array]:
        """At most `k` communities."""
        mix = self._natural
        if k < len(mix.ranked):
            partitions = (
                self._mix(self._labels(at)) for at in range(len(self.resolutions.partitions))
            )
            enough = [mix, *(partition for partition in partitions if len(partition.ranked) >= k)]
            mix = max(enough, key=lambda mix: mix.worths[mix.ranked[:k]].sum())
        for slack in np.geomspace(_SLACK / 4, 64 * _SLACK, 17):
            if len(mix.ranked) < k:
                mix = self._finer(slack)
        return self._members(mix, k)

    def generous(self, least_k: int, most_k: int) -> tuple[Array, Array]:
        """With spare communities, unless the graph has more than `most_k` anyway."""
        if most_k < len(self._natural.ranked):
            return self.best(most_k)
        if least_k > self.generous_count:
            return self.best(least_k)
        return self._members(self._generous, _SPARES * most_k)

    def _labels(self, at: int) -> Array:
        return np.asarray(self._firsts[at] + self.resolutions.partitions[at].labels)

    def _summed(self, groups: Array, by_end: Array) -> Array:
        return np.bincount(groups, by_end * self._ends, len(self._rates))

    def _mix(self, labels: Array) -> _Mix:
        worths = self._summed(labels, self._rates[labels])
        # What is left of a community that others have taken most of is no start.
        most = 2 * np.bincount(labels, self._ends, len(worths)) > self._volumes
        kept = np.flatnonzero(most & self._linked)
        return _Mix(labels, worths, kept[np.argsort(-worths[kept], kind="stable")])

    def _best_mix(self) -> _Mix:
        """A coarser community replaces its parts where it is worth more than they are."""
        labels = self._labels(0)
        for at in range(1, len(self.resolutions.partitions)):
            coarser = self._labels(at)
            gains = self._summed(coarser, self._rates[coarser] - self._rates[labels])
            labels = np.where(gains[coarser] >= 0, coarser, labels)
        return self._mix(labels)

    def _loosened(self) -> Array:
        """Split each community of the best mix as finely as costs little. Returns the labels."""
        labels = wholes = self._natural.labels
        shares = self._linked / self._volumes
        most = self._summed(wholes, shares[wholes])
        for at in range(len(self.resolutions.partitions)):
            parts = self._labels(at)
            counts = self._summed(wholes, shares[parts])
            gains = self._summed(wholes, self._rates[parts] - self._rates[wholes] + _OWN_SLACK / 2)
            better = (counts > most) & (gains >= 0)
            labels, most = np.where(better[wholes], parts, labels), np.where(better, counts, most)
        return labels

    def _finer(self, slack: float) -> _Mix:
        """Those parts, split further by the finest partition within `slack` of the best one."""
        near = np.flatnonzero(self._savings >= self._savings.max() - slack)
        at = near[np.argmax(self._counts[near])]
        return self._mix(np.minimum(self._loose, self._labels(at)))

    def _members(self, mix: _Mix, k: int) -> tuple[Array, Array]:
        column, chosen = np.full(len(self._rates), -1), mix.ranked[:k]
        column[chosen] = np.arange(len(chosen))
        columns = column[mix.labels][self.resolutions.groups]
        return np.flatnonzero(columns >= 0), columns[columns >= 0]
