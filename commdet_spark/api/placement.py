"""Which engine holds the caller's data, and which does the work."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.frames import FrameEngine, is_connect
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.engines.threads.engine import ThreadEngine

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def is_spark_frame(value: object) -> bool:
    # Asked of the type, as a column, or a frame of Spark Connect, has an attribute of any name.
    return hasattr(type(value), "sparkSession")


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

    def release(self, keep: Iterable[Shards[Any]] = ()) -> None:
        if spark := on_spark(self.home) or on_spark(self.worker):
            spark.release(keep)


class Releasable:
    """A value that may keep something cached on Spark, up to the end of a `with` block."""

    _placement: Placement

    def release(self) -> None:
        """Drop what Spark has cached. All stays usable, and is computed again if needed."""
        self._placement.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()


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
