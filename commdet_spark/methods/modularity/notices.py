"""What users should know about a partition: that it is too coarse, too fine, or short of a size."""

from __future__ import annotations

from collections.abc import Iterator

from commdet_spark.core.words import counted
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.vector import Vector
from commdet_spark.methods.modularity.gains import NOISE
from commdet_spark.methods.modularity.hierarchy import Level
from commdet_spark.methods.modularity.objective import whole_of
from commdet_spark.methods.modularity.options import LouvainOptions

# Communities look merged if they fall into parts so many times smaller, which keep this share of
# the weight inside them. A real community cannot be cut so cheaply.
_CHEAP_CUTS = (1.5, 0.93), (2.5, 0.88)


def notices(
    graph: AnyGraph, options: LouvainOptions, resolution: float, levels: list[Level], sizes: Vector
) -> Iterator[str]:
    """`sizes` are those of the communities."""
    if options.min_size > 1:
        if small := int((sizes < options.min_size).sum()):
            room = " with room under max_size" if options.max_size else ""
            yield (
                f"Below min_size {options.min_size:,}, for lack of a neighbour{room}: "
                f"{counted(small, 'community')}."
            )
    elif options.max_size or options.communities:
        return  # the user has chosen the scale
    elif options.objective == "cpm":
        lone = int((graph.degree == 0).sum())
        alone, linked = int((sizes == 1).sum()) - lone, graph.nodes - lone
        if 2 * alone > linked:
            yield (
                f"{alone / linked:.0%} of the nodes with edges are left alone, since a community "
                f"needs a weight of {resolution:g} for each pair of its nodes. Try a lower "
                "--resolution, or --min-size."
            )
    elif resolution >= 1:
        yield from _resolution_limit(graph, levels)


def _resolution_limit(graph: AnyGraph, levels: list[Level]) -> Iterator[str]:
    """Fortunato and Barthélemy (2007): in a large graph, one edge is enough to merge two groups."""
    *finer, last = levels
    loops = 2 * graph.loop_weight / whole_of(graph)
    for level in finer:
        # Where the search was cut short, the communities may hold no edge at all.
        kept = (level.inside - loops) / max(last.inside - loops, NOISE)
        # What Q subtracts is in proportion to the degree of the community at a random edge's end.
        coarse, fine = last.inside - last.quality, level.inside - level.quality
        if any(coarse >= times * fine and kept >= share for times, share in _CHEAP_CUTS):
            yield (
                f"The result looks limited by resolution: its {last.communities:,} communities "
                f"fall into {level.communities:,} groups that keep {kept:.0%} of the weight inside "
                "them. For such groups, try leiden with --objective cpm, or a higher --resolution."
            )
            return
