"""The public function."""

from __future__ import annotations

from functools import partial
from typing import Any

import pyarrow as pa

from commdet_spark.graph.frames import frame_ids
from commdet_spark.methods.calling import call, engine_of
from commdet_spark.methods.local.job import run_local
from commdet_spark.methods.local.options import LocalOptions
from commdet_spark.result import Result


def local(graph: Any, starts: Any, **options: Any) -> Result:
    """The cluster of least conductance around each start node, by personalised PageRank.

    `starts` is one id, a list of ids, or a DataFrame of them. The options are those of
    `commdet local`. The tables are `memberships`, `communities` and `sweep`.

        local(edges, ["Valjean"], epsilon=1e-5).memberships.show()

    The method is that of Andersen, Chung and Lang, "Local graph partitioning using PageRank
    vectors" (2006).
    """
    if hasattr(starts, "sparkSession"):
        ids = frame_ids(engine_of(starts.sparkSession), starts)
    else:
        listed = [starts] if isinstance(starts, str) or not hasattr(starts, "__iter__") else starts
        ids = pa.array([str(start) for start in listed], pa.large_string())
    return call("local", graph, LocalOptions, options, partial(run_local, starts=ids))
