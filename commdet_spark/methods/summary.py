"""The summary of a run, as `summary.json` and `Result.summary` hold it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from commdet_spark import __version__
from commdet_spark.graph.sharded import AnyGraph, counts_of

if TYPE_CHECKING:
    from commdet_spark.core.run import Run
    from commdet_spark.engines.shards import Engine
    from commdet_spark.methods.outcome import Outcome

FORMAT_VERSION = 1


def summarise(
    job: str, graph: AnyGraph | None, outcome: Outcome, run: Run, engine: Engine
) -> dict[str, Any]:
    partitions = {} if graph is None else {"partitions": graph.partitions}
    return {
        "format_version": FORMAT_VERSION,
        "commdet_version": __version__,
        "job": job,
        "engine": engine.name,
        "graph": outcome.counts or (graph and {**counts_of(graph), "weighted": graph.weighted}),
        "parameters": {"seed": run.seed, **partitions, **outcome.parameters},
        "result": outcome.result,
        "notices": list(run.notices),
        "seconds": {phase: round(seconds, 3) for phase, seconds in run.seconds.items()},
    }
