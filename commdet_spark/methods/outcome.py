"""What a method hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from commdet_spark.engines.tables import Table


@dataclass
class Outcome:
    """A method's tables and figures. `headline` is the short result for standard output."""

    tables: dict[str, Table]
    result: dict[str, Any]
    parameters: dict[str, Any]
    headline: str
    counts: dict[str, int] | None = None  # the summary's `graph`, where the job makes one
    parts: dict[str, Outcome] = field(default_factory=dict)  # of the jobs that it ran, by name
