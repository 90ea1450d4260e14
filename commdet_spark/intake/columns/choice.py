"""The columns that were chosen as an edge table's ends and weight, and what to tell the user."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from commdet_spark.intake.columns.joined import Joins
from commdet_spark.intake.columns.names import (
    flag,
    in_words,
    is_index,
    is_quantity,
    suggest_two_kinds,
    words,
)
from commdet_spark.intake.columns.weights import Spread, could_weigh, weight_offers

DISTANCES = (
    "The weights look like distances, but a greater weight counts as a closer tie. Turn them into "
    "similarities first, or keep only each node's nearest neighbours."
)
_MOST_WEIGHED = 30


class Columns(NamedTuple):
    """Positions from 0."""

    src: int
    dst: int
    weight: int | None


class Choice(NamedTuple):
    """The chosen columns. `rival` is another pair that could be the ends, to tell the user of."""

    names: Sequence[str]  # with those of `joins`
    columns: Columns
    guessed: bool
    joins: Joins
    lacks_weights: bool  # there are none, and the user did not ask for that
    rival: tuple[int, int] | None = None
    doubt: str | None = None  # about the ids, where it is not worth a refusal

    def described(self) -> dict[str, Any]:
        shown = (at if at is None else self.names[at] or at + 1 for at in self.columns)
        return dict(zip(Columns._fields, shown, strict=True))

    def two_kinds(self) -> str | None:
        """The two ends in words, if their names are those of different kinds of thing."""
        ends = self.columns[:2]
        apart = not self.joins and suggest_two_kinds(*(self.names[at] for at in ends))
        return in_words(self.names, ends) if apart else None

    def unused(self) -> list[int]:
        used = {*self.columns, *(at for parts in self.joins.values() for at in parts)}
        return [at for at in range(len(self.names)) if at not in used]

    def possible_weights(self) -> list[int]:
        """The columns whose numbers `notices` wants to know of. Those after the ends come first."""
        names, ends = self.names, self.columns[:2]
        if not self.lacks_weights or (any(names) and not self.guessed):
            return []
        found = [at for at in self.unused() if at > min(ends) or not is_index(names[at])]
        found = [at for at in found if could_weigh(names[at])][-_MOST_WEIGHED:]
        return sorted(found, key=lambda at: at < max(ends))

    def notices(self, spreads: Mapping[int, Spread], empty: Collection[int] = ()) -> list[str]:
        """What to tell the user of the weights, and of unused columns."""
        names, ends, weight = self.names, self.columns[:2], self.columns.weight
        found = [DISTANCES] * (weight is not None and "distance" in words(names[weight]))
        found += [self.doubt] if self.doubt else []
        unused = [at for at in self.unused() if names[at] or at not in empty]
        weighed = {at: spreads[at] for at in self.possible_weights() if at in spreads}
        # Whole numbers in the first column mostly count the rows.
        if (
            0 in weighed
            and weighed[0].high % 1 == 0 == weighed[0].low % 1
            and not is_quantity(names[0])
        ):
            del weighed[0]
        offers = weight_offers(names, weighed)
        if not unused or not (self.guessed or offers):
            return found
        text = f"The ends are {in_words(names, ends)}. Not used: {in_words(names, unused)}."
        if self.rival:
            flags = end_flags(names, self.rival)
            text += f" {in_words(names, self.rival)} could be ends too: {flags}."
        return [text + offers, *found]


def end_flags(names: Sequence[str], ends: tuple[int, int]) -> str:
    return f"{flag('--src', names, ends[0])} {flag('--dst', names, ends[1])}"
