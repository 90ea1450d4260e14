"""The `initial` argument of the public functions."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.frames import id_column
from commdet_spark.methods.calling import engine_of
from commdet_spark.result import Result
from commdet_spark.runtime.tables import collect_dataframe


def initial_table(initial: Any, preferred: str) -> pa.Table | None:
    """(node, community[, strength]) from a DataFrame, or from a result's `preferred` table."""
    if initial is None:
        return None
    if isinstance(initial, Result):
        initial = getattr(initial, preferred, None) or getattr(initial, "memberships", None)
    if not hasattr(initial, "sparkSession") or not {"node", "community"} <= set(initial.columns):
        raise InputError(
            "initial must be a result with memberships, or a DataFrame of (node, community)."
        )
    columns = [id_column(initial, initial.columns.index(n)).alias(n) for n in ("node", "community")]
    columns += [initial["strength"]] if "strength" in initial.columns else []
    return collect_dataframe(engine_of(initial.sparkSession), initial.select(columns))
