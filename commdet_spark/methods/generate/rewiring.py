"""LFR's matching of stubs. A loop or a repeated pair is mended by swapping ends with another."""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inner_kernel, kernel
from commdet_spark.graph.cover import Cover

_TRIES = 200


@inner_kernel
def _share_community(a: int, b: int, cover: Cover) -> bool:
    for i in range(cover.indptr[a], cover.indptr[a + 1]):
        for j in range(cover.indptr[b], cover.indptr[b + 1]):
            if cover.communities[i] == cover.communities[j]:
                return True
    return False


@kernel
def count_inside(first: Array, second: Array, cover: Cover) -> int:
    """How many of these pairs share a community."""
    count = 0
    for i in range(len(first)):
        count += _share_community(first[i], second[i], cover)
    return count


@inner_kernel
def _key(a: int, b: int) -> int:
    return min(a, b) << 32 | max(a, b)


@kernel
def _allowed(a: int, b: int, taken: set[int], cover: Cover, outward: bool) -> bool:
    return a != b and _key(a, b) not in taken and not (outward and _share_community(a, b, cover))


@kernel
def simple_pairs(ends: Array, bounds: Array, cover: Cover, outward: bool, draws: Array) -> Array:
    """Pair the shuffled `ends` within each of the groups that `bounds` marks.

    No pair repeats or is a loop, and `outward` ones share no community. A pair for which no swap
    is found is left out. `draws` has a random number for each end.
    """
    pairs, made, taken = np.empty((len(ends) // 2, 2), np.int64), 0, {-1}
    for group in range(len(bounds) - 1):
        first, waiting = made, []
        for i in range(bounds[group], bounds[group + 1] - 1, 2):
            if _allowed(ends[i], ends[i + 1], taken, cover, outward):
                taken.add(_key(ends[i], ends[i + 1]))
                pairs[made] = ends[i], ends[i + 1]
                made += 1
            else:
                waiting.append(i)
        for i in waiting:
            a, b, sides = ends[i], ends[i + 1], 2 * (made - first)
            for attempt in range(min(_TRIES, sides)):
                other, side = divmod((draws[i] + attempt) % sides, 2)
                c, d = pairs[first + other, side], pairs[first + other, 1 - side]
                if _allowed(a, c, taken, cover, outward) and _allowed(b, d, taken, cover, outward):
                    taken.discard(_key(c, d))
                    taken.add(_key(a, c))
                    taken.add(_key(b, d))
                    pairs[first + other], pairs[made] = (a, c), (b, d)
                    made += 1
                    break
    return pairs[:made]
