"""Weighing the favourite pair of columns against its rivals.

The favourite is the pair with usual names, or else the first two columns. Stars, trees and
bipartite lists share few values or none, so it gives way only where a rival is clearly better and
something also speaks against it. Whatever wins here must still answer the `objections`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from commdet_spark.intake.columns.evidence import Column, Grade, Kind, Pair
from commdet_spark.intake.columns.profile import FEW

# From this many shared values on, a pair needs no rival looked at.
PLENTY = 200
# Rows from which a table without a header is worth a refusal.
ENOUGH_ROWS = 8


def is_beyond_doubt(favourite: Pair, declared: bool) -> bool:
    """Whether the favourite stands whatever the other columns hold."""
    if declared:
        return favourite.ids and (favourite.size > FEW or favourite.shared > 0)
    alike = favourite.jaccard >= (0.8 if favourite.loops else 0.25)
    return favourite.ids and alike and favourite.shared >= PLENTY and not favourite.keyed


def verdict(favourite: Pair, rivals: Sequence[Pair], declared: bool) -> list[Pair]:
    """The one pair to take, the several between which the evidence is split, or none."""
    if favourite.grade is Grade.STRONG:
        return [favourite]
    best = leading(rivals)
    grade = best[0].grade if best else Grade.NONE
    if not favourite.ids:
        return _in_place_of(favourite, best, rivals)
    if declared:
        larger = grade is Grade.STRONG and best[0].size > 2 * favourite.size
        apart = larger and not _share_a_column(favourite, best[0])
        return [*best, favourite] if apart else [favourite]
    if grade is Grade.STRONG:
        return _against_strong(favourite, best)
    return _against_weaker(favourite, [pair for pair in rivals if pair.ids and not pair.measure])


def leading(rivals: Sequence[Pair]) -> list[Pair]:
    """The rivals of the best grade, but for those that another plainly beats."""
    top = max((pair.grade for pair in rivals), default=Grade.NONE)
    best = [pair for pair in rivals if top and pair.grade is top]
    best = _preferring(best, lambda pair: not pair.measure)
    best = _preferring(best, lambda pair: pair.rarely_equal)
    size = max((pair.size for pair in best), default=0)
    best = _preferring(best, lambda pair: 3 * pair.size >= size)
    best = _preferring(best, lambda pair: pair.twins)
    overlap = max((pair.jaccard for pair in best), default=0)
    best = _preferring(best, lambda pair: 2 * pair.jaccard >= overlap)
    return sorted(_preferring(best, lambda pair: not pair.keyed), key=lambda pair: -pair.jaccard)


def _preferring(pairs: list[Pair], merit: Callable[[Pair], bool]) -> list[Pair]:
    """Those with the merit, or all if none has it."""
    return [pair for pair in pairs if merit(pair)] or pairs


def _share_a_column(one: Pair, other: Pair) -> bool:
    return bool(set(one.ends) & set(other.ends))


def displaced_by(favourite: Pair, rival: Pair) -> list[Column]:
    """The favourite's columns that the rival would replace."""
    both = zip(favourite.ends, favourite.columns, strict=True)
    return [column for at, column in both if at not in rival.ends]


def _named(pair: Pair) -> bool:
    return any(column.name for column in pair.columns)


def _in_place_of(favourite: Pair, best: list[Pair], rivals: Sequence[Pair]) -> list[Pair]:
    """One of the favourite's columns does not hold ids."""
    if favourite.jaccard >= 0.25 and favourite.rarely_equal:  # ids such as 0704.0001
        if not best or best[0].grade < Grade.STRONG:
            return [favourite]
        return best if favourite.columns[0].kind is Kind.TIMES else [*best, favourite]
    if best and best[0].grade > Grade.WEAK:
        return best
    usable = all(
        column.kind in (Kind.FRACTIONS, Kind.TIMES, Kind.IDS) for column in favourite.columns
    )
    possible = [pair for pair in rivals if pair.ids and not (usable and pair.measure)]
    if not possible:
        scores = all(column.kind is Kind.FRACTIONS for column in favourite.columns)
        return [] if scores else [favourite]
    plausible = best and best[0].rarely_equal and not best[0].measure
    if plausible and (best[0].twins or best[0].jaccard >= 0.25):
        return best
    possible = [pair for pair in possible if not pair.measure] or possible
    return possible if _named(favourite) or not usable else [*possible, favourite]


def _against_strong(favourite: Pair, best: list[Pair]) -> list[Pair]:
    rival, displaced = best[0], displaced_by(favourite, best[0])
    # A pair of categories describes the two ends, unless those are two keys of the row.
    categories = len(displaced) == 2 and 4 * rival.size < min(c.distinct for c in displaced)
    if categories and (favourite.shared or not all(column.key for column in displaced)):
        return [favourite]
    fewest = min(column.distinct for column in rival.columns)
    doubtful = all(c.key or c.measure or c.distinct < fewest for c in displaced)
    clear = (rival.twins and len(displaced) == 1) or (doubtful and favourite.grade < Grade.FAIR)
    return best if clear else [*best, favourite]


def _against_weaker(favourite: Pair, rivals: Sequence[Pair]) -> list[Pair]:
    """No rival convinces by itself, so only something amiss in the favourite counts."""
    if favourite.twins and not favourite.measure:
        return [favourite]
    if twins := [pair for pair in rivals if pair.twins and pair.grade]:
        displaced = displaced_by(favourite, twins[0])
        if all(column.key or column.measure for column in displaced):
            return twins
        if (favourite.loops or not favourite.shared) and (
            len(displaced) == 1 or twins[0].shared or twins[0].size > favourite.size
        ):
            return [*twins, favourite]
    if favourite.rows < ENOUGH_ROWS and not _named(favourite):
        return [favourite]
    if favourite.keyed and any(column.distinct == 1 for column in favourite.columns):  # a star
        rivals = [r for r in rivals if not r.keyed and not _share_a_column(r, favourite)]
    better = leading([pair for pair in rivals if _is_better(pair, favourite)])
    if not better:
        return [favourite]
    rival, displaced = better[0], displaced_by(favourite, better[0])
    if rival.grade is Grade.FAIR:
        sure = all(c.measure or c.key or 3 * c.distinct < rival.shared for c in displaced)
    else:
        sure = _named(favourite) and not favourite.shared and all(c.counter for c in displaced)
    return better if sure else [*better, favourite]


def _is_better(rival: Pair, favourite: Pair) -> bool:
    displaced = displaced_by(favourite, rival)
    # A key that is an end makes a tree, whose ends overlap and differ.
    numbering = any(c.key for c in displaced) and (favourite.loops or not favourite.shared)
    amiss = numbering or favourite.measure
    if amiss and rival.grade is Grade.FAIR and favourite.jaccard < rival.jaccard:
        return True
    if rival.jaccard < 0.2 or rival.loops > 0.3 * rival.rows:
        return False
    if rival.keyed:  # it has no repeats, whatever it is
        return bool(amiss and not rival.loops)
    if not rival.flaws:
        flawed = favourite.repeats and favourite.flaws > 1 and favourite.jaccard < rival.jaccard
        narrow = rival.shared >= PLENTY and any(3 * c.distinct < rival.shared for c in displaced)
        if amiss or flawed or narrow or rival.surprise >= 2.5 + favourite.surprise:
            return True
    if rival.jaccard < max(0.75, 1.5 * favourite.jaccard) or rival.shared < 5:
        return False
    same = rival.jaccard >= 0.9 and rival.shared >= 20 and favourite.surprise < 3
    return bool(amiss or favourite.repeats or same)
