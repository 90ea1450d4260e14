"""The start nodes of `local`, from the command's names and file or from a function's argument."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.api.inputs.memberships import as_table, listing_of
from commdet_spark.api.result import Result
from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.intake.columns.listing import Listing, described, first_choice
from commdet_spark.intake.ids import distinct_ids, narrowed
from commdet_spark.io.read.lists import read_listing


def starts_named(engine: Engine, names: list[str], path: str | None, run: Run) -> pa.Array:
    starts = narrowed(pa.array(names, pa.large_string()))
    if not path:
        return starts
    listing = read_listing(engine, path)
    at = first_choice(listing)
    run.progress.line(described(listing, {"start nodes": at}))
    return distinct_ids(starts, listing.ids(at))


def starts_of(starts: Any) -> pa.Array:
    if isinstance(starts, Result):
        starts = starts._tables.get("memberships", starts._tables.get("nodes"))
        if starts is None:
            raise InputError("starts is a result without a table of nodes.")
    table, names = as_table(starts)
    if names:
        at = first_choice(Listing("starts", names, {}))
        return listing_of(table, "starts", [at]).ids(at)
    listed = [starts] if isinstance(starts, str) or not hasattr(starts, "__iter__") else starts
    return pa.array([str(start) for start in listed], pa.large_string())


def shares_of(starts: object) -> Array | None:
    """The weights in a dict of start nodes."""
    if not isinstance(starts, Mapping):
        return None
    for start, share in starts.items():
        if not isinstance(share, numbers.Real) or not 0 <= float(share) < math.inf:
            raise InputError(
                f"The start node {start!r} needs a weight of 0 or more, not {share!r}."
            )
    return np.array(list(starts.values()), np.float64)
