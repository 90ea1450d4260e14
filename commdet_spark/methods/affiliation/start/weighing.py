"""Whether a graph's weights say anything about its communities, and Leiden's start if they do.

Leiden puts heavy edges inside its communities even where the weights are noise. So weights are
judged only by communities that were found without them.
"""

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.methods.affiliation.holdout import Split
from commdet_spark.methods.affiliation.start.partitions import StartingPartitions
from commdet_spark.methods.affiliation.weights import ClassCounts, reweighted

# Half of fewer edges could prove nothing.
_LEAST_SPLIT = 100


def weighed_partitions(
    graph: Graph, unweighted: StartingPartitions, finest: int, run: Run
) -> StartingPartitions | None:
    """Of a classified graph, with each edge weighed by its odds of being inside a community.

    None if the weights say nothing.
    """
    counts = ClassCounts.of(graph, unweighted.natural_labels())
    uneven = np.count_nonzero(counts.edges) > 1 and graph.edges >= _LEAST_SPLIT
    if uneven and unweighted.faint and not counts.beyond_chance():
        # As in a table of all pairs' similarities, only the weights may show any community.
        # So Leiden follows the heaviest of half the edges, and the other half is the test.
        split = Split(0.5, salt(run.seed, "weights"))
        seen, held = split.part(graph, held=False), split.part(graph, held=True)
        at_least_as_heavy = np.cumsum(counts.edges[::-1])[::-1]
        found = _partitions(seen, 1 / (at_least_as_heavy + 1), counts.edges, finest, run)
        counts = ClassCounts.of(held, found.natural_labels())
        seen.release()
        held.release()
    if not counts.beyond_chance():
        return None
    return _partitions(graph, 1 / counts.stray_factors(), counts.edges, finest, run)


def _partitions(
    graph: Graph, by_class: Array, edges: Array, finest: int, run: Run
) -> StartingPartitions:
    weighed = reweighted(graph, by_class / np.average(by_class, weights=edges))
    partitions = StartingPartitions(weighed, finest, run)
    weighed.release()
    return partitions
