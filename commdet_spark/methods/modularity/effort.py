"""How much work a search does. A large graph is spared the steps that seldom repay their time."""

from __future__ import annotations

import math
from typing import NamedTuple

from commdet_spark.core.run import Run
from commdet_spark.methods.modularity.options import LouvainOptions

# A thorough search of so many edges takes about a second.
SMALL_EDGES = 250_000
DRIVER_BUDGET = 1_000_000  # edge visits


class Effort(NamedTuple):
    # Moves on the way up end once they promise this Q, as the next level goes on for much less.
    # Before, groups are too mixed to be contracted. At infinity, they go on while they gain.
    enough: float
    slack: float  # times the tolerance, for moves on the way down
    # The edge visits that the driver may spend on further tries, in the first pass and later.
    first_budget: int
    later_budget: int
    # Refined groups contract slowly. A large level that has kept this share of the edges below it
    # is contracted by its communities.
    stalled: float


THOROUGH = Effort(
    enough=math.inf,
    slack=1,
    first_budget=DRIVER_BUDGET,
    later_budget=DRIVER_BUDGET,
    stalled=math.inf,
)
NORMAL = Effort(enough=0.5, slack=1, first_budget=DRIVER_BUDGET, later_budget=0, stalled=0.9)
# Where a second pass is allowed, rougher first moves would call for it, and so save nothing.
ONE_PASS = NORMAL._replace(enough=0.45)
LOW = Effort(enough=0.35, slack=50, first_budget=0, later_budget=0, stalled=0)


def effort_for(options: LouvainOptions, run: Run, edges: int, delicate: bool) -> Effort:
    """A search is `delicate` if the levels above could not repair rough first moves."""
    if options.effort == "low":
        return LOW._replace(enough=math.inf) if delicate else LOW
    # The loops in an earlier release's checkpoint fit only the search that made them.
    earlier = run.checkpoint is not None and run.checkpoint.format < 3
    asked = options.iterations > 2 or options.tolerance == 0
    if earlier or asked or delicate or edges <= SMALL_EDGES:
        return THOROUGH
    return NORMAL if options.iterations > 1 else ONE_PASS
