"""Searches that must end with communities of some least size, or with a given number of them.

A number is approached by searching the resolution, and then met exactly by merging.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from commdet_spark.core.errors import InputError
from commdet_spark.core.hashing import salt
from commdet_spark.core.words import counted
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.graph.vectors.vector import Vector
from commdet_spark.methods.modularity.hierarchy import Level, hierarchy
from commdet_spark.methods.modularity.merging import Merger
from commdet_spark.methods.modularity.multilevel import Clustering, Search
from commdet_spark.methods.modularity.options import AUTO
from commdet_spark.methods.modularity.scale import natural

_MOST_TRIES = 20
# The search ends at this ratio of the count to the one wanted, or of the two nearest resolutions.
_NEAR = 1.02
# Bounds on the factor between resolutions, while all counts lie on one side.
_LEAST_STEP, _USUAL_STEP, _MOST_STEP = 1.3, 16.0, 1000.0
_MOST_POLISHES = 4


class Try(NamedTuple):
    """A search at one resolution, after its small communities have merged."""

    search: Search
    found: Clustering
    communities: int
    unmerged: int  # how many there were before


def searched(search: Search, graph: AnyGraph, start: Vector) -> Clustering:
    automatic = search.options.resolution == AUTO
    return natural(search, graph, start) if automatic else search.best(graph, start)


def sized(search: Search, graph: AnyGraph, start: Vector) -> Try:
    """The partition that `min_size` and `communities` ask for."""
    wanted = search.options.communities
    if wanted is None:
        return _polished(_try(search, graph, start))
    _require_possible(graph.nodes, wanted, search.objective.max_size)
    tries = _tries(search, graph, start, wanted)
    fewest = graph.nodes
    # Under a limit, the smaller pieces of a later candidate may still fit together.
    for each in sorted(tries, key=lambda each: each.communities):
        if each.communities >= wanted:
            merged = _merged(each.search, each.found, wanted)._replace(unmerged=each.unmerged)
            if merged.communities == wanted:
                return _polished(merged)
            fewest = min(fewest, merged.communities)
    options, most = search.options, max(each.communities for each in tries)
    limit = search.objective.max_size
    if most < wanted:
        # Only a setting that held communities together is worth lowering.
        holding = {
            "min_size": options.min_size * any(t.unmerged > t.communities for t in tries),
            "inertia": options.inertia * (len(search.inertia) > 0),
        }
        held = " and ".join(f"{name} {value:,g}" for name, value in holding.items() if value)
        lower = "".join(f", or lower {name}" for name, value in holding.items() if value)
        raise InputError(
            f"No resolution gave {wanted:,} communities{held and f' with {held}'}: the most was "
            f"{most:,}. Ask for fewer{lower}."
        )
    raise InputError(
        f"Found no way to {counted(wanted, 'community')} with max_size {limit:,}: at "
        f"{fewest:,}, no two neighbours fit together. Ask for more, or raise max_size."
    )


def _require_possible(nodes: int, wanted: int, max_size: float) -> None:
    if wanted > nodes:
        raise InputError(f"{nodes:,} nodes cannot form {wanted:,} communities. Ask for fewer.")
    if wanted * max_size < nodes:
        raise InputError(
            f"{nodes:,} nodes do not fit into {counted(wanted, 'community')} with max_size "
            f"{max_size:,}. Ask for at least {math.ceil(nodes / max_size):,}, or raise max_size."
        )


def _require_joinable(first: Try, wanted: int) -> None:
    """No community spans two components. The graph of the communities shows how many there are."""
    objective = replace(first.search.objective, max_size=math.inf)
    graph, labels = first.found.graph, first.found.labels
    merger = Merger(graph, labels, objective, first.search.options.driver_edges)
    merger.up_to_size(graph.nodes)
    merger.release()
    if merger.communities > wanted:
        raise InputError(
            f"The graph has {merger.communities:,} connected components, and no community spans "
            f"two, so it cannot have just {wanted:,}. Ask for at least {merger.communities:,}, or "
            "leave out the small components."
        )


def _tries(search: Search, graph: AnyGraph, start: Vector, wanted: int) -> list[Try]:
    """Step away until there are counts on both sides of `wanted`, then close in."""
    tries: list[Try] = []
    sides: dict[bool, Try] = {}  # the latest with enough communities, and the latest with too few
    resolution, step = search.objective.resolution, 1.0
    while len(tries) < _MOST_TRIES:
        last = _try(search.at(resolution), graph, start)
        count, enough = last.communities, last.communities >= wanted
        search.run.progress.line(f"resolution {resolution:.4g}: {counted(count, 'community')}")
        if not tries and count > wanted:
            _require_joinable(last, wanted)
        stalled = enough in sides and abs(math.log(count / sides[enough].communities)) < 0.02
        tries.append(last)
        sides[enough] = last
        if wanted <= count <= _NEAR * wanted:
            break
        if len(sides) == 2:
            low, high = (sides[side].search.objective.resolution for side in (False, True))
            if high <= _NEAR * low:
                break
            few, many = sides[False].communities, sides[True].communities
            share = math.log(wanted / few) / math.log(many / few)
            resolution = low * (high / low) ** min(max(share, 0.2), 0.8)
        elif (stalled and step == _MOST_STEP) if enough else last.unmerged == graph.nodes:
            break
        else:
            guess = min(max(max(count / wanted, wanted / count) ** 1.5, _LEAST_STEP), _USUAL_STEP)
            step = min(max(guess, step**2 if stalled else 0), _MOST_STEP)
            resolution = resolution / step if enough else resolution * step
    return tries


def _try(search: Search, graph: AnyGraph, start: Vector) -> Try:
    return _merged(search, _on(graph, searched(search, graph, start)), graph.nodes)


def _on(graph: AnyGraph, found: Clustering) -> Clustering:
    """Without its own layout of the graph, as several results are kept."""
    if found.graph is not graph:
        found.graph.release()
    return found._replace(graph=graph)


def _measured(search: Search, found: Clustering) -> Level:
    return hierarchy(found._replace(groups=[]), search.objective, search.refining)[-1]


def _merged(search: Search, found: Clustering, most: int) -> Try:
    before, options = _measured(search, found), search.options
    labels, count = before.labels, before.communities
    if options.min_size > 1 or count > most:
        merger = Merger(found.graph, labels, search.objective, options.driver_edges)
        merger.up_to_size(options.min_size)
        merger.down_to(most)
        labels, count = merger.labels(), merger.communities
        merger.release()
    return Try(search, found._replace(labels=labels), count, before.communities)


def _polished(best: Try) -> Try:
    """After merges, nodes and groups move again, in ways that keep the sizes and the count."""
    # A pass at one resolution would undo the automatic scale.
    if best.communities == best.unmerged or best.search.options.resolution == AUTO:
        return best
    search, graph, options = best.search, best.found.graph, best.search.options
    objective = replace(search.objective, floor=options.min_size)
    quality = _measured(search, best.found).quality
    for number in range(_MOST_POLISHES):
        turn = salt(search.salt, "polish", number)
        again = replace(search, objective=objective, refining=True, salt=turn)
        moved = _on(graph, again.pass_from(graph, again.move(graph, best.found.labels).labels))
        # Moves can still cut a community in two, or leave it at once from several partitions.
        found = best.found._replace(labels=moved.labels)
        polished = _merged(search, found, options.communities or graph.nodes)
        gain = _measured(search, polished.found).quality - quality
        if gain > 1e-9 and options.communities in (None, polished.communities):
            best, quality = polished, quality + gain
        if abs(gain) <= options.tolerance:
            break
    return best
