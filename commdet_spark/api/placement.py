"""Which engine holds the caller's data, and which does the work.

They differ where `engine=` sends a local graph to Spark, or brings a DataFrame to the threads.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from commdet_spark.api.keywords import Frame
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.catalogs import catalog_name
from commdet_spark.engines.frames import FrameEngine, is_connect
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.engines.tables import Table, gathered, to_dataframe, to_pandas
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath, has_scheme

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def is_spark_frame(value: object) -> bool:
    # Asked of the type, as a column, or a frame of Spark Connect, has an attribute of any name.
    return hasattr(type(value), "sparkSession")


def spark_frames(graph: Any) -> tuple[DataFrame | None, DataFrame | None]:
    """The edges of a graph that Spark holds, and a GraphFrame's vertices."""
    if is_spark_frame(getattr(graph, "vertices", None)):
        return graph.edges, graph.vertices
    return graph if is_spark_frame(graph) else None, None


def engine_of(session: SparkSession) -> FrameEngine:
    if is_connect(session):
        from commdet_spark.engines.connect.session import connect_engine

        return connect_engine(session, Run().notice)
    if not hasattr(session, "sparkContext"):
        raise InputError(f"spark must be a SparkSession or None, not {session!r}.")
    from commdet_spark.engines.spark.engine import SparkEngine
    from commdet_spark.engines.spark.preflight import require_fit_executors

    require_fit_executors(session.sparkContext)
    return SparkEngine(session.sparkContext, session)


def on_spark(engine: Engine) -> FrameEngine | None:
    return engine if isinstance(engine, FrameEngine) else None


class Placement(NamedTuple):
    """`home` reads the input, and decides the kind of the result's tables."""

    home: Engine
    worker: Engine

    @property
    def opener(self) -> Engine:
        """The one that opens paths: Spark if it takes part, as it knows more file systems."""
        return on_spark(self.home) or self.worker

    def located(self, path: object) -> StoragePath:
        return locate(self.opener, path_text(self.opener, path))

    def frame_of(self, table: Table) -> Frame:
        """A result's table as the caller gets it."""
        if spark := on_spark(self.home):
            return to_dataframe(spark, table if spark is self.worker else gathered(table))
        return to_pandas(table)

    def release(self, keep: Iterable[Shards[Any]] = ()) -> None:
        if spark := on_spark(self.opener):
            spark.release(keep)


def place(session: SparkSession | None, wanted: str) -> Placement:
    """`session` is that of the input, if it has one, and `wanted` the keyword `engine`."""
    home = ThreadEngine() if session is None else engine_of(session)
    if wanted in ("auto", home.name):
        return Placement(home, home)
    return Placement(home, ThreadEngine() if wanted == "threads" else engine_of(_active_session()))


def _active_session() -> SparkSession:
    from pyspark.errors import PySparkRuntimeError
    from pyspark.sql import SparkSession

    try:
        return SparkSession.active()
    except PySparkRuntimeError:
        raise InputError(
            'engine="spark" needs a running session. Call SparkSession.builder.getOrCreate() first.'
        ) from None


def path_text(engine: Engine, path: object, name: str = "path") -> str:
    """The path, if the engine can open it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(path)}.")
    text = os.fsdecode(path)
    remote = has_scheme(text) and not text.startswith("file:")
    if engine.name != "spark" and (remote or catalog_name(text)):
        raise InputError(f"Only Spark opens {text}. Give a local path, or run on Spark.")
    return text
