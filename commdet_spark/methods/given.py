"""Arguments of the public functions that hold memberships."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.frames import id_column
from commdet_spark.methods.calling import engine_of
from commdet_spark.result import Result
from commdet_spark.runtime.tables import collect_dataframe


def memberships_table(given: Any, name: str, preferred: str = "memberships") -> pa.Table:
    """(node, community[, strength]) from a DataFrame, or from a result's `preferred` table."""
    if isinstance(given, Result):
        found = [table for table in (preferred, "memberships", "truth") if table in dir(given)]
        given = getattr(given, found[0]) if found else None
    if not hasattr(given, "sparkSession") or not {"node", "community"} <= set(given.columns):
        raise InputError(
            f"{name} must be a result with memberships, or a DataFrame of (node, community)."
        )
    columns = [id_column(given, given.columns.index(n)).alias(n) for n in ("node", "community")]
    columns += [given["strength"]] if "strength" in given.columns else []
    return collect_dataframe(engine_of(given.sparkSession), given.select(columns))
