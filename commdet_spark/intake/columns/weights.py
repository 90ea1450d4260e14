"""Which of a table's unused columns are worth suggesting as weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.intake.columns.evidence import is_epoch
from commdet_spark.intake.columns.names import flag, is_id, is_measure, is_quantity, twin_pairs

_MOST_OFFERS = 3


class Spread(NamedTuple):
    """Of a column of numbers. The bounds are NaN if a cell is empty."""

    rows: int
    zeros: int
    low: float
    high: float

    @classmethod
    def of(cls, numbers: Array) -> Spread:
        zeros = len(numbers) - int(np.count_nonzero(numbers))
        return cls(len(numbers), zeros, numbers.min(initial=np.inf), numbers.max(initial=-np.inf))

    def merged(self, other: Spread) -> Spread:
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return Spread(self.rows + other.rows, self.zeros + other.zeros, low, high)

    @property
    def telling(self) -> bool:
        """Whether the numbers can be read as weights, and would make a difference."""
        constant = self.low == self.high and (self.rows > 2 or self.low == 0)
        finite = np.isfinite([self.low, self.high]).all()
        return bool(finite and not constant and not is_epoch(self.low, self.high))


def could_weigh(name: str) -> bool:
    """Ids, times, categories and distances do not say how strong a tie is."""
    return is_quantity(name) or not (is_id(name) or is_measure(name))


def weight_offers(names: Sequence[str], spreads: Mapping[int, Spread]) -> str:
    """A sentence with the best of these columns, in their order, or nothing."""
    # A pair such as `size_l` and `size_r` describes the ends, and not their tie.
    sides = {at for pair in twin_pairs({at: names[at] for at in spreads}) for at in pair}
    faults = {
        at: (own.low < 0, 2 * own.zeros > own.rows, not is_quantity(names[at]), own.zeros > 0)
        for at, own in spreads.items()
        if own.telling and could_weigh(names[at]) and at not in sides
    }
    if not faults:
        return ""
    least = min(faults.values())
    best = [flag("--weight", names, at) for at, own in faults.items() if own == least]
    if least[0]:
        return f" For weights, some of them negative, run leiden with {best[0]} --objective cpm."
    return f" For weights, add {' or '.join(best[:_MOST_OFFERS])}."
