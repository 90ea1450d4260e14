"""What speaks against two columns as the ends, even where no other pair is plainly better.

The burden of proof is on the pair. A constant, a handful of categories or a row's own number is an
end only if something speaks for the pair, or the table has no other that could be meant.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from commdet_spark.intake.columns import names
from commdet_spark.intake.columns.evidence import Column, Grade, Pair
from commdet_spark.intake.columns.profile import FEW, TAG_BITS, Profile
from commdet_spark.intake.columns.verdict import ENOUGH_ROWS, PLENTY, displaced_by, leading

# From this many columns of one kind on, they list a node's neighbours.
_LISTED = 3
# Fewer ids with two categories may be slips in the data.
_COLLIDING = 0.02


def fault_of(column: Column, rows: int) -> str | None:
    """Why the column is hardly an end, as the rest of a sentence."""
    if column.distinct == 1 and rows >= 3:
        return "is the same in all rows"
    if column.distinct <= FEW and rows >= max(3 * column.distinct, ENOUGH_ROWS):
        return f"has only {column.distinct:.0f} values"
    return "numbers the rows" if column.counter and rows >= ENOUGH_ROWS else None


def is_sound(pair: Pair) -> bool:
    """Whether neither column has a fault, or their names or values make up for it."""
    if not any(fault_of(column, pair.rows) for column in pair.columns):
        return True
    if pair.size <= FEW:  # a few teams never play themselves, where two categories often agree
        return pair.jaccard >= 0.5 and not pair.loops
    related = any(names.is_relative(column.name) for column in pair.columns)
    tree = pair.keyed and pair.containment >= 0.8 and pair.loops <= 1 and (related or pair.ordered)
    return pair.twins or pair.grade is Grade.STRONG or tree


def reviewed(found: list[Pair], pairs: Sequence[Pair]) -> tuple[list[Pair], Pair | None]:
    """What is left of the pairs that `verdict` found, or what stands in their place.

    If the user must be asked because of an objection, the pair that it is against comes second.
    """
    usable = [p for p in pairs if p.ids and not p.measure and p.loops < 0.9 * p.rows]
    possible = [pair for pair in usable if is_sound(pair)]
    if not possible and found and found[0].columns[0].key:  # a few names are better than that
        possible = [p for p in usable if all(_holds_names(c) and c.distinct > 1 for c in p.columns)]
    doubted = [pair for pair in found if any(_challenges(rival, pair) for rival in possible)]
    if not doubted:
        return found, None
    if not (left := [pair for pair in found if pair not in doubted]):
        left = [rival for rival in possible if _challenges(rival, doubted[0])]
        left = [rival for rival in leading(left) if rival.twins or _overlap(rival)] or left
        named = [rival for rival in left if all(map(_holds_names, rival.columns))]
        left = sorted(named or left, key=lambda rival: -rival.size)
    return left, None if len(left) == 1 and _is_evident(left[0], doubted[0]) else doubted[0]


def is_close(rival: Pair, chosen: Pair) -> bool:
    """Whether the rival is worth a word in the notice."""
    alike = rival.jaccard >= max(chosen.jaccard, 0.5) and rival.rarely_equal
    return alike and not rival.measure and is_sound(rival) and rival.loops <= chosen.loops


def _is_evident(rival: Pair, pair: Pair) -> bool:
    """Whether a lone challenger needs no question."""
    displaced = displaced_by(pair, rival)
    if not any(fault_of(column, pair.rows) for column in displaced):
        return False
    # As the predicate between a subject and an object.
    between = rival.ends[0] == pair.ends[0] < pair.ends[1] < rival.ends[1]
    between &= displaced[0].distinct == 1 and all(map(_holds_names, rival.columns))
    return rival.twins or between


def _challenges(rival: Pair, pair: Pair) -> bool:
    """Whether the user may well have meant the rival instead."""
    displaced, newcomers = displaced_by(pair, rival), displaced_by(rival, pair)
    if not displaced or is_sound(pair):
        return bool(displaced) and pair.rows >= ENOUGH_ROWS and _outdoes(rival, pair, displaced)
    faulty = [column for column in displaced if fault_of(column, pair.rows)]
    if not faulty or (rival.keyed and all(column.counter for column in faulty)):
        return False
    # Bare numbers that overlap with nothing may be the weights of a star, or of memberships.
    first = pair.columns[0]
    odd = not pair.keyed if faulty[0].distinct == 1 else first in faulty
    return rival.twins or _overlap(rival) or odd or all(map(_holds_names, newcomers))


def _outdoes(rival: Pair, pair: Pair, displaced: list[Column]) -> bool:
    """The pair has no fault, but that is not enough if nothing speaks for it either."""
    if pair.size <= FEW:
        return rival.twins and rival.size >= PLENTY and len(displaced) == 2
    if pair.twins or pair.grade > Grade.WEAK or rival.keyed:
        return False
    first, second = pair.columns
    row_key = first.key and first in displaced and not second.key
    if pair.shared:  # numbers of rows with gaps, in the range of the ids
        low, high = sorted(column.largest or 0 for column in rival.columns)
        alike = 2 * low > high and 2 * rival.containment > pair.containment
        named = all(names.is_id(column.name) for column in rival.columns)
        return row_key and not pair.ordered and (named or (alike and pair.containment < 0.8))
    fewest = min(column.distinct for column in rival.columns)
    step = first in displaced and not _holds_names(first) and first.distinct < second.distinct
    narrow = any(8 * column.distinct <= fewest for column in displaced)
    return (row_key or step or narrow) and (rival.twins or all(map(_holds_names, rival.columns)))


def _overlap(pair: Pair) -> bool:
    return pair.jaccard >= 0.2 and pair.rarely_equal


def _holds_names(column: Column) -> bool:
    return column.largest is None or names.is_id(column.name)


def numbered_columns(titles: Mapping[int, str]) -> list[int]:
    """The columns after the first whose names differ only in a number, if there are several."""
    stems = {at: re.sub(r"\d+", "", title) for at, title in titles.items() if at}
    stem, count = (Counter(stems.values()).most_common(1) or [("", 0)])[0]
    return [at for at in stems if stems[at] == stem] if count >= _LISTED else []


def may_list(positions: Sequence[int], judged: Callable[[tuple[int, int]], Pair]) -> bool:
    """What a long table's first rows can show of `list_neighbours`: they seldom overlap yet."""
    pairs = list(map(judged, itertools.combinations(positions[:6], 2)))
    sizes = [column.largest or 0 for pair in pairs for column in pair.columns]
    return bool(pairs) and max(sizes) <= 4 * min(sizes) and not any(p.loops for p in pairs)


def list_neighbours(positions: Sequence[int], judged: Callable[[tuple[int, int]], Pair]) -> bool:
    """Whether these columns draw on the same values, and no row has one of them twice."""
    pairs = list(map(judged, itertools.combinations(positions[:6], 2)))
    alike = (p.rows >= ENOUGH_ROWS and p.containment >= 0.4 and not p.loops for p in pairs)
    return len(positions) >= _LISTED and all(alike)


def qualifiers(
    pair: Pair, profile: Profile, judged: Callable[[tuple[int, int]], Pair]
) -> tuple[int, int] | None:
    """Two columns that seem to say from which table each end's id is, if such ids collide."""
    found = []
    for (a, b, c, d), tagged in profile.tagged.items():
        if {a, b} != set(pair.ends) or {a, b} & {c, d} or (tags := judged((c, d))).size > FEW:
            continue
        colliding = np.count_nonzero(np.diff(tagged >> TAG_BITS) == 0) / max(len(tagged), 1)
        worded = all(column.largest is None for column in tags.columns)
        apart = not tags.shared and (worded or tags.size == 1)
        # Where ids are far apart, one that recurs is the same thing in another state.
        if tags.ids and colliding > _COLLIDING and (apart or (worded and not pair.sparse)):
            found.append((not apart, -colliding, (c, d) if pair.ends == (a, b) else (d, c)))
    return min(found)[2] if found else None
