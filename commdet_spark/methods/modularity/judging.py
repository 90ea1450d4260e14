"""Judging the moves that blocks made at the same time, one after another against fresh totals.

A block saw its communities as they were when the round began. Others may have joined or left them
since, so a move is made only if it still gains.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inner_kernel
from commdet_spark.graph.rows import ENTRIES_AHEAD
from commdet_spark.graph.vectors.vector import UNUSED
from commdet_spark.methods.modularity.gains import NOISE, Loads, Rule


class Moves(NamedTuple):
    """One block's moves in order, with what the block saw when it made each."""

    nodes: Array
    sources: Array
    targets: Array
    # Weight towards the target, less weight towards the source and any inertia. It includes the
    # term of the surpluses, which is not judged again.
    links: Array
    masses: Array
    left: Array  # the source's mass without the node
    met: Array  # the target's
    sizes: Array = UNUSED  # empty where sizes have no limit

    @classmethod
    def blank(cls, size: int, limited: bool) -> Moves:
        columns = [np.empty(size, kind) for kind in [np.int32] * 3 + [np.float64] * 4]
        return cls._make([*columns, np.empty(size * limited)])


@inner_kernel
def judge_moves(
    moves: Moves, firsts: int, totals: Loads[Array], rule: Rule, met: Array, source: Array
) -> None:
    """Let the two communities of each move judge it, each by its own totals alone.

    A community keeps its mass as if all moves that it approves were made. So it needs nothing from
    any other, and can be judged anywhere. `met` and `source` get the masses of the target and the
    source before the move, or NaN from one that objects. A label of -1 is judged elsewhere.

    A size must never be too low, so it counts all who may come and only those who surely go. These
    are in the `firsts` moves of the block that comes first, which saw the truth and is obeyed.
    """
    mass, scale, limited = totals.mass, rule.scale, len(moves.sizes) > 0
    for i in range(len(moves.sources)):
        later = min(i + ENTRIES_AHEAD // 2, len(moves.sources) - 1)
        prefetch(mass, moves.sources[later])
        prefetch(mass, moves.targets[later])
        a, b, k = moves.sources[i], moves.targets[i], moves.masses[i]
        noise, met[i], source[i] = NOISE * k, np.nan, np.nan
        sure = limited and i < firsts
        # `joined` and `deserted` catch the swap of two lone neighbours, by far the commonest clash.
        if a >= 0:
            joined = mass[a] - k > noise and moves.left[i] <= noise
            gain = moves.links[i] - scale * k * (moves.met[i] - mass[a] + k)
            if sure or (not joined and gain > 0):
                source[i] = mass[a]
                mass[a] -= k
            if sure:
                totals.size[a] -= moves.sizes[i]
        if b >= 0:
            deserted = mass[b] <= noise and moves.met[i] > noise
            full = limited and totals.size[b] + moves.sizes[i] > rule.max_size
            gain = moves.links[i] - scale * k * (mass[b] - moves.left[i])
            if sure or (not deserted and not full and gain > 0):
                met[i] = mass[b]
                mass[b] += k
                if limited:
                    totals.size[b] += moves.sizes[i]
