"""Choosing the ends and the weight of an edge table, for files and DataFrames alike."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.intake.columns import verdict
from commdet_spark.intake.columns.evidence import Column, Kind, Pair, judge_column, judge_pair
from commdet_spark.intake.columns.names import (
    are_twins,
    declared_ends,
    find_column,
    flag,
    in_words,
    is_id,
    is_index,
    is_measure,
    plain_name,
    suggest_two_kinds,
)
from commdet_spark.intake.columns.profile import Profile

# Every pair of the columns is looked at, so only this many are.
_MOST_CANDIDATES = 100
# Up to this many are looked at while the edges are read, which can spare a second pass.
_NARROW = 4


class Columns(NamedTuple):
    """Positions from 0."""

    src: int
    dst: int
    weight: int | None


class Choice(NamedTuple):
    """The chosen columns. `rival` is another pair that could be the ends, to tell the user of."""

    names: Sequence[str]
    columns: Columns
    guessed: bool
    rival: tuple[int, int] | None = None

    def described(self) -> dict[str, Any]:
        shown = (at if at is None else self.names[at] or at + 1 for at in self.columns)
        return dict(zip(Columns._fields, shown, strict=True))

    def two_kinds(self) -> str | None:
        """The two ends in words, if their names are those of different kinds of thing."""
        ends = self.columns[:2]
        apart = suggest_two_kinds(*(self.names[at] for at in ends))
        return in_words(self.names, ends) if apart else None

    def notices(self, numeric: Collection[int], empty: Collection[int] = ()) -> list[str]:
        """What to tell the user of unused columns. `numeric` ones could serve as weights."""
        names, ends = self.names, self.columns[:2]
        unused = [at for at in range(len(names)) if at not in self.columns]
        unused = [at for at in unused if names[at] or at not in empty]
        weights = [at for at in unused if at in numeric and self.columns.weight is None]
        weights = [at for at in weights if not is_id(names[at])]
        weights = [at for at in weights if at > min(ends) or not is_index(names[at])]
        weights.sort(key=lambda at: at < max(ends))
        if not unused or not (self.guessed or (weights and not any(names))):
            return []
        text = f"The ends are {in_words(names, ends)}. Not used: {in_words(names, unused)}."
        if self.rival:
            text += (
                f" {in_words(names, self.rival)} could be ends too: {_flags(names, self.rival)}."
            )
        if weights:
            hints = " or ".join(flag("--weight", names, at) for at in weights[:3])
            text += f" For weights, add {hints}."
        return [text]


class Question:
    """The choice of a table's columns, as far as its names and the user's options leave it open.

    A reader starts with `guess()`, and profiles the `watched()` columns over all its rows. It then
    asks for the `answer`, which may first want a profile of all `candidates`. `unfit` columns have
    a type that ids cannot have.
    """

    def __init__(
        self, names: Sequence[str], wanted: ColumnOptions, unfit: Collection[int] = ()
    ) -> None:
        self.names = names
        self._unweighted = wanted.ignores_weights
        given = {"src": wanted.src, "dst": wanted.dst, "the weights": wanted.weight}
        src, dst, self._weight = (
            None if name is None else find_column(names, name, role) for role, name in given.items()
        )
        plain = [plain_name(name) for name in names]
        if self._weight is None and "weight" in plain:
            self._weight = plain.index("weight")
        self._given = [at for at in (src, dst) if at is not None]
        if len({*self._given, self._weight}) <= len(self._given):
            raise InputError("src, dst and weight must be three different columns.")
        self._src, self._dst = src, dst
        self._free = [at for at in range(len(names)) if at != self._weight]
        if len(self._free) < 2:
            raise InputError(f"Edges need two columns for their ends. Found: {', '.join(names)}.")
        self._favourite, self._declared = self._first_choice()
        others = [at for at in self._free if at not in self._favourite][:_MOST_CANDIDATES]
        if not any(at in unfit or is_measure(names[at]) for at in self._favourite):
            # A rating or a time stamp never displaces them, unless it has a twin, as `label_a` has.
            others = [
                at for at in others if not is_measure(names[at]) or self._twin_of(at) is not None
            ]
        self.candidates = sorted(at for at in (*self._favourite, *others) if at not in unfit)
        self._open = len(self._given) < 2 and not set(self.candidates) <= set(self._favourite)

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

    def _twin_of(self, at: int) -> int | None:
        others = (other for other in self._free[:_MOST_CANDIDATES] if other != at)
        return next(
            (other for other in others if are_twins(self.names[at], self.names[other])), None
        )

    def _oriented(self, pair: tuple[int, int]) -> tuple[int, int]:
        return pair[::-1] if pair[1] == self._src or pair[0] == self._dst else pair

    def _choice(self, ends: tuple[int, int], rival: tuple[int, int] | None = None) -> Choice:
        columns = Columns(*ends, None if self._unweighted else self._weight)
        # Whoever ignores weights knows of the one column that is left over.
        known = self._unweighted and len(self.names) == 3 and ends == self._favourite
        return Choice(self.names, columns, len(self._given) < 2 and not known, rival)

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
                self._open = len(self.candidates) > 2
            if not self._open:
                return []
            if self.guess(top).columns[:2] != self._favourite:
                return self.candidates
        narrow = len(self.candidates) <= _NARROW and not self._declared
        return self.candidates if narrow else sorted(self._favourite)

    def answer(self, profile: Profile | None) -> Choice | None:
        """The choice for a profile of all rows, or None if it must cover more columns."""
        if not self._open or (profile is not None and not profile.rows):
            return self.guess()
        if profile is None:
            return None
        if verdict.is_beyond_doubt(self._pair(profile, self._favourite), self._declared):
            return self.guess()
        if not set(self.candidates) <= profile.columns.keys():
            return None
        found, rivals = self._weighed(profile)
        if not found:
            raise InputError(
                "No two columns look like ids. Name the ends with --src and --dst, or add "
                "--format incidence if this is a matrix."
            )
        self._require_both_sides(profile, found[0])
        if len(found) > 1:
            options = "; or ".join(_flags(self.names, pair.ends) for pair in found[:4])
            raise InputError(f"Several pairs of columns could be the ends. Add {options}.")
        best = verdict.leading([pair for pair in rivals if pair is not found[0]])
        close = best and best[0].jaccard >= max(found[0].jaccard, 0.5) and best[0].rarely_equal
        close = close and not best[0].measure and not self._declared
        return self._choice(found[0].ends, best[0].ends if close else None)

    def _require_both_sides(self, profile: Profile, chosen: Pair) -> None:
        """With `receiver` empty, `sender` and some third column are hardly the graph."""
        for at, sample in profile.columns.items():
            twin = None if sample.filled or chosen.twins else self._twin_of(at)
            if twin in chosen.ends:
                raise InputError(
                    f"The column {self.names[at]} is empty. If it is not meant to be an end, "
                    f"add {_flags(self.names, chosen.ends)}."
                )

    def _weighed(self, profile: Profile) -> tuple[list[Pair], list[Pair]]:
        """The pairs that `verdict` leaves standing, and all rivals of the favourite."""
        empty = [at for at, sample in profile.columns.items() if not sample.filled]
        ends, declared = self._first_choice(set(empty) - set(self._given))
        favourite = self._pair(profile, ends)
        if verdict.is_beyond_doubt(favourite, declared):
            return [favourite], []
        columns = {at: self._column(profile, at) for at in self.candidates}
        fit = [at for at, column in columns.items() if column.kind is Kind.IDS]
        pairs = (self._oriented(pair) for pair in itertools.combinations(fit, 2))
        rivals = [
            judge_pair((a, b), (columns[a], columns[b]), profile)
            for a, b in pairs
            if {a, b} != set(ends) and set(self._given) <= {a, b}
        ]
        return verdict.verdict(favourite, rivals, declared), rivals

    def _column(self, profile: Profile, at: int) -> Column:
        return judge_column(self.names[at], profile.columns.get(at), profile.rows)

    def _pair(self, profile: Profile, ends: tuple[int, int]) -> Pair:
        first, second = (self._column(profile, at) for at in ends)
        return judge_pair(ends, (first, second), profile)


def _fit(column: Column) -> bool:
    return column.kind in (Kind.IDS, Kind.EMPTY)


def _flags(names: Sequence[str], ends: tuple[int, int]) -> str:
    return f"{flag('--src', names, ends[0])} {flag('--dst', names, ends[1])}"
