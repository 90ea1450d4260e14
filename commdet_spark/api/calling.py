"""What all public functions do around their method: options, the graph, and cleaning up."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from commdet_spark.api.files import located
from commdet_spark.api.inputs import graph_of, read_input, session_of
from commdet_spark.api.keywords import EngineChoice, GraphKeywords, RunKeywords, given_values
from commdet_spark.api.placement import Placement, place
from commdet_spark.api.result import FrameInput, Result
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, RunOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.tables import ShardedTable
from commdet_spark.intake.prepare import open_checkpoint
from commdet_spark.io.write.result import Finished
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

G = TypeVar("G", bound=Options)
R = TypeVar("R", bound=Result)


def call(
    job: str,
    arguments: Mapping[str, Any],
    group: type[G],
    method: Callable[[Any, G, Run], Outcome],
    kind: type[R],
    needs_spark: bool = False,
    takes_spread: bool = False,
    directed: bool = False,
) -> R:
    """Run `method`. `arguments` are the function's `locals()`, with `graph` and `options`.

    The method gets a `Graph`, or with `takes_spread` perhaps a `ShardedGraph`.
    """
    values = given_values(job, arguments, group, GraphKeywords)
    options, common = group.pick(values), RunOptions.pick(values)
    given, run = graph_of(arguments["graph"]), Run(common.seed)
    with _placed(session_of(given), values) as placement:
        if needs_spark and placement.worker.name != "spark":
            raise InputError(
                f"{job.replace('-', '_')}() is GraphFrames' and needs Spark. Give a Spark "
                'DataFrame, or start a session and add engine="spark".'
            )
        if common.checkpoint:
            located(placement.worker, common.checkpoint)  # refuses one that only Spark opens
        with run.phase("read"):
            graph, frames, file = read_input(
                given, placement, values, common.partitions, run, directed
            )
            graph = graph if takes_spread else graph.gathered()
        open_checkpoint(run, graph, job, common, options.as_dict())
        outcome, description = method(graph, options, run), file.description if file else None
        finished = Finished(job, outcome, graph, run, placement.worker, description)
        return _result(
            kind, finished.completed(file.bad_lines if file else None), placement, frames
        )


def call_without_graph(
    job: str,
    arguments: Mapping[str, Any],
    group: type[G],
    method: Callable[[Engine, G, Run], Outcome],
    kind: type[R],
) -> R:
    """The same for a generator, whose `arguments` have `spark` in place of `graph`."""
    values = given_values(job, arguments, group, RunKeywords)
    options, run = group.pick(values), Run(RunOptions.pick(values).seed)
    with _placed(arguments["spark"], values) as placement:
        outcome = method(placement.worker, options, run)
        return _result(kind, Finished(job, outcome, None, run, placement.worker), placement)


@contextlib.contextmanager
def _placed(session: SparkSession | None, values: Mapping[str, Any]) -> Iterator[Placement]:
    placement = place(session, EngineChoice.pick(values).engine)
    try:
        yield placement
    except BaseException:
        placement.release()
        raise


def _result(
    kind: type[R], finished: Finished, placement: Placement, frames: FrameInput | None = None
) -> R:
    """The result, with its sharded tables cached and all else that was cached released."""
    tables = finished.outcome.tables.values()
    kept = [(t.source or t.shards).fill() for t in tables if isinstance(t, ShardedTable)]
    placement.release(keep=kept)
    return kind(finished, placement, frames)
