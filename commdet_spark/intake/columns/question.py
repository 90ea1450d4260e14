"""Choosing the ends and the weight of an edge table, for files and DataFrames alike."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Sequence

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.intake.columns import objections, refusals, verdict
from commdet_spark.intake.columns.choice import Choice, Columns
from commdet_spark.intake.columns.evidence import Column, Kind, Pair, judge_column, judge_pair
from commdet_spark.intake.columns.joined import Joins, find_parts
from commdet_spark.intake.columns.names import (
    declared_ends,
    find_column,
    is_index,
    is_measure,
    plain_name,
    twin_pairs,
)
from commdet_spark.intake.columns.profile import FEW, Profile

# Every pair of the columns is looked at, so only this many are.
_MOST_CANDIDATES = 100
# Up to this many are looked at while the edges are read, which can spare a second pass.
_NARROW = 4


class Question:
    """The choice of a table's columns, as far as its names and the user's options leave it open.

    A reader starts with `guess()`, and profiles the `watched()` columns over all its rows. It then
    asks for the `answer`, which may first want a profile of all `candidates`. `unfit` columns have
    a type that ids cannot have. `as_text` says that the table is delimited text.
    """

    def __init__(
        self,
        names: Sequence[str],
        wanted: ColumnOptions,
        unfit: Collection[int] = (),
        as_text: bool = False,
    ) -> None:
        self.names, self.joins = list(names), Joins()
        self._wanted, self._as_text = wanted, as_text
        src, dst = self._end(names, wanted.src, "src"), self._end(names, wanted.dst, "dst")
        if self.joins and None in (src, dst):
            raise InputError("With an end of several columns, give both --src and --dst.")
        self._weight = (
            None if wanted.weight is None else find_column(names, wanted.weight, "the weights")
        )
        plain = [plain_name(name) for name in names]
        if self._weight is None and "weight" in plain:
            self._weight = plain.index("weight")
        self._given = [at for at in (src, dst) if at is not None]
        alike = len({*self.joins.values()}) < len(self.joins)
        if alike or len({*self._given, self._weight}) <= len(self._given):
            raise InputError("src, dst and weight must be three different columns.")
        self._src, self._dst = src, dst
        self._free = [at for at in range(len(self.names)) if at != self._weight]
        if len(self._free) < 2:
            raise InputError(f"Edges need two columns for their ends. Found: {', '.join(names)}.")
        self._favourite, self._declared = self._first_choice()
        others = [at for at in self._free if at not in self._favourite][:_MOST_CANDIDATES]
        pairs = twin_pairs({at: self.names[at] for at in self._free[:_MOST_CANDIDATES]})
        self._twins = {at: twin for pair in pairs for at, twin in (pair, pair[::-1])}
        if not any(at in unfit or is_measure(self.names[at]) for at in self._favourite):
            # A rating or a time stamp never displaces them, unless it has a twin, as `label_a` has.
            others = [at for at in others if not is_measure(names[at]) or at in self._twins]
        self.candidates = sorted(at for at in (*self._favourite, *others) if at not in unfit)
        self._open = len(self._given) < 2 and not set(self.candidates) <= set(self._favourite)
        titles = {at: self.names[at] for at in self.candidates}
        self._numbered = (
            [] if self._declared or self._given else objections.numbered_columns(titles)
        )
        self._lists = bool(self._numbered)  # even a convincing favourite may be two of many

    def _end(self, names: Sequence[str], wanted: str | None, role: str) -> int | None:
        if wanted is None:
            return None
        parts = find_parts(names, wanted, role)
        if len(parts) == 1:
            return parts[0]
        self.joins[len(self.names)] = parts
        self.names.append(wanted)
        return len(self.names) - 1

    def _first_choice(self, without: Collection[int] = ()) -> tuple[tuple[int, int], bool]:
        """The favourite pair by names and order alone, and whether a format declares its names."""
        free = [at for at in self._free if at not in without]
        for pair in declared_ends(self.names):
            if set(self._given) <= set(pair) <= set(free):
                return self._oriented(pair), True
        names = self.names
        indexed = len(names) > 2 and bool(names[1]) and is_index(names[0])
        usual = [at for pair in declared_ends(names) for at in pair if self._given]
        order = [*self._given, *usual, *free[int(indexed and 0 in free) :], *free, *self._free]
        first, second, *_ = dict.fromkeys(at for at in order if at != self._weight)
        return self._oriented((first, second)), False

    def _oriented(self, pair: tuple[int, int]) -> tuple[int, int]:
        return pair[::-1] if pair[1] == self._src or pair[0] == self._dst else pair

    def _choice(self, ends: tuple[int, int], rival: tuple[int, int] | None = None) -> Choice:
        unweighted = self._wanted.ignores_weights
        columns = Columns(*ends, None if unweighted else self._weight)
        # Whoever ignores weights knows of the one column that is left over.
        known = unweighted and len(self.names) == 3 and ends == self._favourite
        guessed, lacking = (
            len(self._given) < 2 and not known,
            not unweighted and self._weight is None,
        )
        return Choice(self.names, columns, guessed, self.joins, lacking, rival)

    def guess(self, top: Profile | None = None) -> Choice:
        """The likely answer, by the names or by a profile of the `top` rows."""
        if top is None or not top.rows or not self._open:
            return self._choice(self._favourite)
        found = self._weighed(top)[0]
        return self._choice(found[0].ends if found else self._favourite)

    def watched(self, top: Profile | None = None) -> list[int]:
        """The columns whose values could overturn the guess."""
        if not self._open:
            return []
        if not set(self._favourite) <= set(self.candidates):
            return self.candidates
        if top is not None and top.rows:
            if self._pair(top, self._favourite).ids:
                # Fractions and dates never displace ids, and need not be read to the end.
                self.candidates = [at for at in self.candidates if _fit(self._column(top, at))]
                self._numbered = [at for at in self._numbered if at in self.candidates]
                self._open = len(self.candidates) > 2
            if not self._open:
                return []
            self._lists = objections.may_list(self._numbered, functools.partial(self._pair, top))
            if self.guess(top).columns[:2] != self._favourite:
                return self.candidates
        narrow = len(self.candidates) <= _NARROW and not self._declared
        if narrow or self._lists:
            return self.candidates
        # Twins with few values may say from which tables the ends are.
        tags = [
            at for at in self.candidates if at in self._twins and self._favourite[0] in self._twins
        ]
        tags = [at for at in tags if top is None or self._column(top, at).distinct <= FEW]
        return sorted({*self._favourite, *tags})

    def answer(self, profile: Profile | None) -> Choice | None:
        """The choice for a profile of all rows, or None if it must cover more columns."""
        if not self._open or (profile is not None and not profile.rows):
            return self.guess()
        if profile is None:
            return None
        judged = functools.partial(self._pair, profile)
        if verdict.is_beyond_doubt(judged(self._favourite), self._declared) and not self._lists:
            return self._unless_colliding(self.guess(), profile)
        if not set(self.candidates) <= profile.columns.keys():
            return None
        listed = [at for at in self._numbered if self._column(profile, at).kind is Kind.IDS]
        if objections.list_neighbours(listed, judged):
            raise refusals.neighbour_lists(
                self.names, listed, judged((0, listed[0])), self._as_text
            )
        found, rivals, doubted = self._weighed(profile)
        for at, twin in self._twins.items():
            empty = at in profile.columns and not profile.columns[at].filled
            if empty and found and twin in found[0].ends and not found[0].twins:
                raise refusals.empty_side(self.names, at, found[0])
        if len(found) != 1 or doubted:
            raise refusals.which_ends(self.names, found, doubted)
        best = verdict.leading([pair for pair in rivals if pair.ends != found[0].ends])
        close = best and not self._declared and objections.is_close(best[0], found[0])
        choice = self._choice(found[0].ends, best[0].ends if close else None)
        return self._unless_colliding(choice, profile)

    def _unless_colliding(self, choice: Choice, profile: Profile) -> Choice:
        judged = functools.partial(self._pair, profile)
        pair = judged(choice.columns[:2])
        if not (tags := objections.qualifiers(pair, profile, judged)):
            return choice
        doubt = refusals.colliding_ids(self.names, pair, tags)
        # Beside `source` and `target`, values that both sides share may just describe the row.
        if self._declared and judged(tags).shared:
            return choice._replace(doubt=doubt)
        raise InputError(doubt)

    def _weighed(self, profile: Profile) -> tuple[list[Pair], list[Pair], Pair | None]:
        """The pairs that are left standing, and all rivals of the favourite.

        If the former stand only because of objections to another pair, that pair comes third.
        """
        empty = [at for at, sample in profile.columns.items() if not sample.filled]
        ends, declared = self._first_choice(set(empty) - set(self._given))
        favourite = self._pair(profile, ends)
        if verdict.is_beyond_doubt(favourite, declared):
            return [favourite], [], None
        columns = {at: self._column(profile, at) for at in self.candidates}
        fit = [at for at, column in columns.items() if column.kind is Kind.IDS]
        pairs = (self._oriented(pair) for pair in itertools.combinations(fit, 2))
        rivals = [
            judge_pair((a, b), (columns[a], columns[b]), profile)
            for a, b in pairs
            if {a, b} != set(ends) and set(self._given) <= {a, b}
        ]
        found = verdict.verdict(favourite, rivals, declared)
        if declared:
            return found, rivals, None
        found, doubted = objections.reviewed(found, [favourite, *rivals])
        return found, rivals, doubted

    def _column(self, profile: Profile, at: int) -> Column:
        return judge_column(self.names[at], profile.columns.get(at), profile.rows)

    def _pair(self, profile: Profile, ends: tuple[int, int]) -> Pair:
        first, second = (self._column(profile, at) for at in ends)
        return judge_pair(ends, (first, second), profile)


def _fit(column: Column) -> bool:
    return column.kind in (Kind.IDS, Kind.EMPTY)
