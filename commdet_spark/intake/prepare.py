"""The step between a built graph and any method, shared by the API and the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from commdet_spark.core.options import RunOptions
from commdet_spark.core.run import Run
from commdet_spark.graph.fingerprint import fingerprint
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.storage.checkpoint import Checkpoint
from commdet_spark.storage.locating import locate


def open_checkpoint(
    run: Run, graph: AnyGraph, job: str, options: RunOptions, parameters: Mapping[str, Any]
) -> None:
    """Give `run` the checkpoint that the options ask for, tied to this graph and these options."""
    if options.checkpoint is not None:
        identity = {
            **parameters,
            "job": job,
            "graph": fingerprint(graph),
            "seed": options.seed,
            "partitions": graph.partitions,
        }
        run.checkpoint = Checkpoint(locate(graph.blocks.engine, options.checkpoint), identity)
