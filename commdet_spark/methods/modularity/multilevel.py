"""The search of Louvain and Leiden: move nodes, refine (Leiden only), contract, and repeat.

Unlike in the papers, a pass also comes down again and moves the nodes of each level once more.
That repairs what the parallel moves on the way up got wrong. `effort` says what may be left out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from commdet_spark.core.hashing import salt
from commdet_spark.core.progress import SilentProgress
from commdet_spark.core.run import Run
from commdet_spark.engines.rounds import iterate
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.contraction import contract
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.labels import by_lowest_node, compact
from commdet_spark.graph.vectors.lookups import assigned, take, tally
from commdet_spark.graph.vectors.vector import Vector
from commdet_spark.methods.modularity.effort import (
    DRIVER_BUDGET,
    SMALL_EDGES,
    THOROUGH,
    Effort,
    effort_for,
)
from commdet_spark.methods.modularity.gains import NOISE
from commdet_spark.methods.modularity.locality import in_ranges
from commdet_spark.methods.modularity.moving import Moving, State
from commdet_spark.methods.modularity.objective import Objective
from commdet_spark.methods.modularity.options import LouvainOptions
from commdet_spark.methods.modularity.refinement import by_community, refined_groups

# On the way up a level only has to be roughly right, since the way down visits it again.
_UPWARD_TOLERANCE = 50
# The first moves of all use this multiple of the resolution. What they leave apart can be merged
# later, whereas two communities that they merge by chance seldom come apart again.
_CAUTION = 4
_POTTS_CAUTION = 1.5  # a density is soon beyond what any two nodes have
# Under a limit on size they raise it until a nearly full community costs a node about this share of
# its degree. Otherwise communities fill up with whoever comes first. It falls above this size.
_CROWDING, _CROWDED_SIZE = 0.2, 10
# On the driver, a graph gets up to this many passes, within its budget of edge visits.
_DRIVER_PASSES = 12
_PASSES_PER_TRY = 3
_RESTARTS = 8
_WORTH_THREADS = 20_000  # edges; a smaller graph's time goes to Python, which threads only share
# A second pass gains about as much as the last moves of the first did. It has to promise this many
# times the tolerance, unless the search is thorough.
_WORTH_A_PASS = 5


class Clustering(NamedTuple):
    """What a search found, with the levels that it went through."""

    graph: AnyGraph  # the graph that was given, perhaps laid out anew
    labels: Vector
    quality: float
    groups: list[Vector]  # groups[i] maps the nodes of level i to those of level i + 1
    repaired: float = 0.0  # what the moves on the way down gained on this graph


def _quiet() -> Run:
    return Run(progress=SilentProgress())


def _first_resolution(objective: Objective, graph: AnyGraph) -> float:
    per_member = _CROWDING * min(_CROWDED_SIZE / objective.max_size, 1) / objective.max_size
    if not objective.potts:
        return max(_CAUTION * objective.resolution, per_member * graph.nodes)
    density = (
        per_member
        * (objective.absolute or graph.volume)
        / graph.nodes
        / objective.at(1).rule(graph).scale
    )
    return max(_POTTS_CAUTION * objective.resolution, density)


@dataclass(frozen=True)
class Search:
    """The search on one level. `inertia` is what each node must gain to move; it may be empty."""

    options: LouvainOptions
    objective: Objective
    refining: bool  # whether communities are refined before contraction, as Leiden does
    run: Run
    name: str
    salt: int  # stands for the seed and for this search among the run's others
    inertia: Vector
    level: int = 0
    on_driver: bool = False
    budget: int = DRIVER_BUDGET
    effort: Effort = THOROUGH
    cautious: bool = False  # whether this level's first moves also use a higher resolution
    edges_below: float = math.inf

    def at(self, resolution: float) -> Search:
        return replace(self, objective=self.objective.at(resolution))

    def best(self, graph: AnyGraph, labels: Vector) -> Clustering:
        """The whole search. Under CPM or a limit on size the first moves decide much, so the driver
        also searches a small graph from lone nodes, several times.
        """
        best = self.passes(graph, labels, self.options.iterations)
        restarts = min(DRIVER_BUDGET // max(graph.edges, graph.nodes), _RESTARTS)
        afresh = not len(self.inertia) and not self.options.communities
        wanted = self._rugged(graph) and afresh and self.options.effort != "low"
        if not (wanted and restarts and graph.edges <= self.options.driver_edges):
            return best
        numbers = graph.axis.arange()
        copy = contract(graph, numbers, graph.edges)[0]
        objective = self.objective.of_groups(numbers, copy.axis)
        here = replace(self, objective=objective, run=_quiet(), on_driver=True)
        for number in range(restarts):
            again = replace(here, salt=salt(self.salt, "restart", number))
            found = again.passes(copy, copy.axis.arange(), self.options.iterations)
            if found.quality > best.quality + NOISE:
                groups = [take(first, numbers) for first in found.groups[:1]] + found.groups[1:]
                best = Clustering(best.graph, take(found.labels, numbers), found.quality, groups)
        return best

    def _rugged(self, graph: AnyGraph) -> bool:
        return self.objective.potts or self.objective.max_size < graph.nodes

    def passes(self, graph: AnyGraph, labels: Vector, count: int) -> Clustering:
        """Up to `count` passes from `labels`, fewer where one gains nothing."""
        if self.level:
            first = self.at(_CAUTION * self.objective.resolution) if self.cautious else self
            found = self.pass_from(graph, first.move(graph, labels, upward=True).labels)
            return self._repeated(graph, found, count)
        afresh = not len(self.inertia)
        effort = effort_for(self.options, self.run, graph.edges, self._rugged(graph) or not afresh)
        search = replace(self, effort=effort, budget=min(self.budget, effort.first_budget))
        first = search.at(_first_resolution(self.objective, graph)) if afresh else search
        ranged = graph if effort.enough == math.inf else in_ranges(graph, self.salt)
        moved = first.move(ranged, labels, upward=True, local=ranged is not graph)
        found = search.pass_from(ranged, moved.labels, rough=moved.quality >= effort.enough)
        if ranged is not graph and ranged is not found.graph:
            ranged.release()
        promising = found.repaired > _WORTH_A_PASS * self.options.tolerance
        if self.options.effort == "low" or not (promising or effort == THOROUGH):
            return found
        later = replace(search, budget=min(self.budget, effort.later_budget))
        return later._repeated(graph, found, count)

    def _repeated(self, graph: AnyGraph, found: Clustering, count: int) -> Clustering:
        for number in range(1, count):
            before = found
            found = replace(self, salt=salt(self.salt, number)).pass_from(found.graph, found.labels)
            if before.graph is not graph and before.graph is not found.graph:
                before.graph.release()
            if found.quality - before.quality <= self.options.tolerance / 100:
                break
        return found

    def move(
        self, graph: AnyGraph, labels: Vector, upward: bool = False, local: bool = False
    ) -> Clustering:
        """Phase one alone."""
        name = f"{self.name} level {self.level}"
        tolerance = self.options.tolerance * (_UPWARD_TOLERANCE if upward else self.effort.slack)
        order = salt(self.salt, self.level, upward)
        enough = self.effort.enough if upward else math.inf
        method = Moving(graph, name, self.objective, tolerance, self.inertia, order, enough, local)
        state = iterate(self.run, method, State.start(labels))
        method.rounds.release()
        # Only a further round would measure the last moves. A quick search takes them on trust.
        if enough < math.inf if upward else self.effort.slack > 1:
            return Clustering(graph, state.labels, state.quality + state.predicted, [])
        return Clustering(graph, state.best, state.quality, [])

    def pass_from(self, graph: AnyGraph, labels: Vector, rough: bool = False) -> Clustering:
        """Up the levels from nodes that have moved, and down again.

        `rough` moves were cut short. Their groups need no refinement to be small, and the next
        level takes over their caution.
        """
        if self.level + 1 >= self.options.max_levels or graph.edges == 0:
            return replace(self, effort=THOROUGH).move(graph, labels)
        thorough = self.effort == THOROUGH
        stalled = self.level > 0 and graph.edges > max(
            self.effort.stalled * self.edges_below, SMALL_EDGES
        )
        groups, refining = labels, self.refining and not (rough or stalled)
        if refining:
            graph = by_community(graph, labels)
            groups = refined_groups(graph, labels, self.objective, self.salt, thorough)
        groups = compact(groups)
        if groups.max() + 1 == graph.nodes:
            # The way up is rough, and may have stopped short of moves that open another level.
            # No level above would make up for the last small gains, so none is left out here.
            exact = replace(self, options=replace(self.options, tolerance=0), effort=THOROUGH)
            settled = exact.move(graph, labels)
            stuck = not (settled.labels != by_lowest_node(labels)).max()
            return settled if stuck else self.pass_from(graph, settled.labels)

        coarse, on_driver = contract(graph, groups, self.options.driver_edges, thorough)
        start = coarse.axis.arange()
        if refining:
            start = tally(groups, compact(labels), coarse.axis, assigned)
        inertia = tally(groups, self.inertia, coarse.axis) if len(self.inertia) else self.inertia
        objective = self.objective.of_groups(groups, coarse.axis)
        above = replace(
            self,
            objective=objective,
            inertia=inertia,
            level=self.level + 1,
            on_driver=on_driver,
            cautious=rough,
            edges_below=graph.edges,
        )
        if on_driver and not self.on_driver:
            upper = above._best_try(coarse, start)
        else:
            upper = above.passes(coarse, start, 1)
        coarse.release()
        upper.graph.release()
        found = self.move(graph, take(upper.labels, groups))
        repaired = found.quality - upper.quality
        return found._replace(groups=[groups, *upper.groups], repaired=repaired)

    def _best_try(self, graph: AnyGraph, labels: Vector) -> Clustering:
        """A small graph is cheap to search, and the order of merges decides much: try several."""
        allowed = min(max(self.budget // max(graph.edges, 1), 1), _DRIVER_PASSES)
        # Only refinement lets a further pass undo the merges of the one before.
        passes = min(allowed, _PASSES_PER_TRY) if self.refining else 1
        count = allowed // passes
        if self.effort != THOROUGH:
            count -= count % 2  # cores come in pairs, and an odd try would keep one waiting
        salts = [self.salt, *(salt(self.salt, "try", n) for n in range(1, count))]
        tries = [replace(self, salt=own, run=_quiet()) for own in salts]
        # The graph is one block, so the tries can have a thread each.
        engine = ThreadEngine(None if graph.edges > _WORTH_THREADS else 1)
        best, *others = engine.each(lambda one: one.passes(graph, labels, passes), tries)
        for found in others:
            best = found if found.quality > best.quality + NOISE else best
        return best
