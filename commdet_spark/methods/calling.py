"""What all public functions do around their method: options, the graph, and cleaning up."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from commdet_spark.errors import InputError
from commdet_spark.graph.build import build_graph
from commdet_spark.graph.frames import choose_columns, frame_chunks, frame_ids
from commdet_spark.graph.model import Graph
from commdet_spark.graph.prepare import open_checkpoint
from commdet_spark.options import ColumnOptions, Options, RunOptions, refuse_unknown
from commdet_spark.result import Result
from commdet_spark.runtime.preflight import require_fit_executors
from commdet_spark.runtime.run import Outcome, Run
from commdet_spark.runtime.spark import SparkEngine
from commdet_spark.runtime.tables import ShardedTable
from commdet_spark.summary import summarise

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

G = TypeVar("G", bound=Options)


def engine_of(session: SparkSession) -> SparkEngine:
    if type(session).__module__.startswith("pyspark.sql.connect"):
        raise InputError("commdet_spark needs a classic Spark session, not Spark Connect.")
    require_fit_executors(session.sparkContext)
    return SparkEngine(session.sparkContext, session)


def split_graph(graph: Any) -> tuple[DataFrame, DataFrame | None]:
    """The edges, and a GraphFrame's vertices."""
    if hasattr(graph, "sparkSession"):
        return graph, None
    if hasattr(getattr(graph, "vertices", None), "sparkSession"):
        return graph.edges, graph.vertices
    raise InputError(f"Expected a Spark DataFrame of edges or a GraphFrame, not {type(graph)}.")


def call(
    job: str,
    source: Any,
    group: type[G],
    values: Mapping[str, Any],
    method: Callable[[Graph, G, Run], Outcome],
) -> Result:
    """Run `method` on a DataFrame or GraphFrame, with the keyword arguments `values`."""
    known = [*group.specs(), *RunOptions.specs(), *ColumnOptions.specs(), "nodes"]
    refuse_unknown(values, known, f"{job}()")
    options, common = group.pick(values), RunOptions.pick(values)
    columns = ColumnOptions.pick(values)
    edges, vertices = split_graph(source)
    listed = vertices if values.get("nodes") is None else values["nodes"]
    if listed is not None and not hasattr(listed, "sparkSession"):
        raise InputError(f"nodes must be a Spark DataFrame, not {type(listed)}.")
    source = edges, vertices, choose_columns(edges.columns, columns)
    engine, run = engine_of(edges.sparkSession), Run(common.seed)
    try:
        with run.phase("read"):
            nodes = None if listed is None else frame_ids(engine, listed)
            chunks = frame_chunks(engine, edges, columns)
            graph = build_graph(chunks, common.partitions, nodes, "The edge table")
            chunks.release()
        open_checkpoint(run, graph, job, common, options.as_dict())
        outcome = method(graph, options, run)
        return _hold(engine, outcome, summarise(job, graph, outcome, run), source)
    except BaseException:
        engine.release()
        raise


def call_without_graph(
    job: str,
    session: SparkSession,
    group: type[G],
    values: Mapping[str, Any],
    method: Callable[[SparkEngine, G, Run], Outcome],
) -> Result:
    refuse_unknown(values, [*group.specs(), "seed"], f"{job}()")
    options, run, engine = group.pick(values), Run(RunOptions.pick(values).seed), engine_of(session)
    try:
        outcome = method(engine, options, run)
        return _hold(engine, outcome, summarise(job, None, outcome, run))
    except BaseException:
        engine.release()
        raise


def _hold(
    engine: SparkEngine, outcome: Outcome, summary: dict[str, Any], source: Any = None
) -> Result:
    """The result, with its edge-sized tables cached and all else that was cached released."""
    kept = [t.shards.cache() for t in outcome.tables.values() if isinstance(t, ShardedTable)]
    for shards in kept:
        shards.collect(_touch)
    engine.release(keep=kept)
    return Result(engine, outcome.tables, summary, source)


def _touch(item: object, state: None) -> None:
    """Nothing: reading the item is what fills the cache."""
