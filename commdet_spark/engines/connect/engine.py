"""Shards through Spark Connect: a DataFrame of a few large pickled items.

Only public DataFrame calls are used. As they take SQL text, nothing here depends on which kind of
session PySpark believes to be the active one.
"""

from __future__ import annotations

import contextlib
import functools
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

import cramjam
import pyarrow as pa
from pyspark import StorageLevel, cloudpickle

from commdet_spark.engines.connect import rows
from commdet_spark.engines.connect.plans import (
    collected,
    drop_unused,
    from_client,
    named,
    to_client,
    union_of,
)
from commdet_spark.engines.connect.rows import SCHEMA, Task
from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.memory import machine_memory
from commdet_spark.engines.shards import Engine, Host, Shards, itself

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

T = TypeVar("T")
R = TypeVar("R")
M = TypeVar("M")

# A larger closure is slow to send and to plan, and can break the stream.
_CLOSURE_BYTES = 1 << 18
# So many keys for each partition are all but sure to include one that Spark hashes to it.
_KEYS_TRIED = 20
SCRATCH_PREFIX = "commdet_scratch_"
_FIRST = "true AS first"


class ConnectEngine(FrameEngine):
    sees_local_files = False

    def __init__(self, session: SparkSession, notice: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._notice = session, notice
        self._keys: dict[int, str] = {}
        self._tables_allowed = True
        self.caches = _allowed(lambda: session.range(1).persist().unpersist())
        self.checkpoints = self.caches and _allowed(lambda: _checkpointed(session.range(1)))
        if not self.checkpoints:
            self.shared_nodes = Engine.shared_nodes  # state in the partitions needs its lineage cut

    @property
    def spark(self) -> SparkSession:
        return self._session

    @property
    def can_lose_work(self) -> bool:
        return True

    def hosts(self) -> list[Host]:
        return [Host("this machine", machine_memory(), True, 0)]

    def parallelize(self, items: Sequence[T]) -> Shards[T]:
        sent = from_client(self.spark, [cloudpickle.dumps(item) for item in items])
        sent = sent.selectExpr("part", "unhex(lpad(hex(part), 8, '0')) AS place", "item", _FIRST)
        frame = named(self.dealt(sent, max(len(items), 1)))
        return ConnectShards(self, lambda: frame, Task(None, ()), len(items))

    def dealt(self, frame: DataFrame, count: int) -> DataFrame:
        """With each `part` in the task of its number. A plain hash would leave some tasks idle."""
        if count not in self._keys:
            tried = self.spark.range(0, _KEYS_TRIED * count, 1, 1)
            found = {
                row[0]: row[1]
                for row in tried.selectExpr(f"pmod(hash(id), {count})", "id").collect()
            }
            self._keys[count] = ", ".join(f"{found.get(part, part)}L" for part in range(count))
        keyed = frame.selectExpr("*", f"array({self._keys[count]})[int(part)] AS key")
        return keyed.repartition(count, "key").drop("key")

    def scan(
        self, frame: DataFrame, function: Callable[[Iterator[pa.Table]], Iterable[T]]
    ) -> Shards[T]:
        items = frame.mapInArrow(functools.partial(rows.scanned, function), SCHEMA)
        return ConnectShards(self, lambda: items, Task(None, ()), 0)

    def frame(self, tables: Shards[pa.Table], schema: Any) -> DataFrame:
        assert isinstance(tables, ConnectShards)
        # The caller may keep it after all else has gone.
        return named(tables.finished(rows.as_tables, schema), lasting=True)

    def adopt(self, shards: Shards[T]) -> Shards[T] | None:
        if isinstance(shards, ConnectShards) and shards.engine.spark is self.spark:
            return ConnectShards(self, shards.frame, Task(None, ()), shards.count)
        return None

    def in_scratch_table(self, frame: DataFrame) -> str | None:
        """For a server that allows no caching. None if it allows no tables either."""
        name = f"{SCRATCH_PREFIX}{uuid.uuid4().hex}"
        if self._tables_allowed:
            # An empty one first, so that an error in the work is not taken for a refusal.
            self._tables_allowed = _allowed(lambda: frame.limit(0).write.saveAsTable(name))
        if not self._tables_allowed:
            self._notice(
                "The server allows neither caching nor a table in the current schema, so every "
                "round reads the input again. Make a schema that you may write to the current one."
            )
            return None
        return name

    def release(self, keep: Iterable[Shards[Any]] = ()) -> None:
        # A result must leave no table behind, so without caching it is computed again when used.
        super().release(keep if self.caches else ())
        drop_unused(self.spark)


class ConnectShards(Shards[T]):
    """A frame of items, and what is still to be done with them.

    Without caching, the frame is made anew for each use, as scratch tables come and go.
    """

    engine: ConnectEngine

    def __init__(
        self, engine: ConnectEngine, source: Callable[[], DataFrame], task: Task, count: int
    ) -> None:
        self.engine, self.count = engine, count  # of partitions, where each has one item
        self._source, self._task = source, task
        self._kept: DataFrame | None = None
        self._table: str | None = None

    def finished(self, finish: rows.Finish, schema: Any = SCHEMA) -> DataFrame:
        # The server keeps what it was sent for a while, in several copies.
        frame, task = self._source(), bytes(cramjam.zstd.compress(cloudpickle.dumps(self._task), 1))
        if len(task) <= _CLOSURE_BYTES:
            return frame.mapInArrow(functools.partial(rows.run, task, finish), schema)
        row = from_client(self.engine.spark, [task]).selectExpr("item AS task")
        frame = frame.crossJoin(row.hint("broadcast"))
        frame = frame.selectExpr("part", "place", "item", "if(first, task, null) AS task")
        return frame.mapInArrow(functools.partial(rows.run, None, finish), schema)

    def frame(self) -> DataFrame:
        if self._kept is not None:
            return self._kept
        return self.finished(rows.as_items) if any(self._task) else self._source()

    def flat_map(self, function: Callable[[T, Any], Iterable[R]], state: Any = None) -> Shards[R]:
        step = (function, state)
        if self._kept is not None:
            return ConnectShards(self.engine, self.frame, Task(None, (step,)), self.count)
        task = self._task._replace(steps=(*self._task.steps, step))
        return ConnectShards(self.engine, self._source, task, self.count)

    def _results(self, function: Callable[[T, Any], R], state: Any) -> DataFrame:
        mapped = self.map(function, state)
        assert isinstance(mapped, ConnectShards)
        return mapped.finished(rows.as_results)

    def collect(self, function: Callable[[T, Any], R], state: Any = None) -> list[R]:
        try:
            return list(rows.results(collected(self._results(function, state))))
        except Exception as error:  # its type differs between Spark's releases
            if "spark.driver.maxResultSize" not in str(error):
                raise
        return list(self.map(function, state).stream())

    def stream(self) -> Iterator[T]:
        kept: ConnectShards[T] = ConnectShards(
            self.engine, lambda: self._results(itself, None), Task(None, ()), 0
        )
        try:
            yield from rows.results(to_client(kept.cache().frame()))
        finally:
            kept.release()

    def exchange(
        self,
        send: Callable[[T, Any], Iterable[tuple[int, M]]],
        receive: Callable[[int, list[M], Any], R],
        count: int,
        state: Any = None,
    ) -> Shards[R]:
        sent = self.flat_map(send, state)
        assert isinstance(sent, ConnectShards)
        receiving = functools.partial(_with_state, receive, state)
        return self._shuffled(lambda: sent.finished(rows.as_messages), receiving, count)

    def _shuffled(
        self, letters: Callable[[], DataFrame], receive: Callable[[int, list[Any]], R], count: int
    ) -> Shards[R]:
        marks = self.engine.spark.range(0, count, 1, 1)
        marks = marks.selectExpr("id", "X''", "cast(null AS binary)", "true")

        def source() -> DataFrame:
            unmarked = letters().selectExpr("part", "place", "item", "false AS first")
            return self.engine.dealt(unmarked.union(marks), count)

        if not self.engine.caches:
            return ConnectShards(self.engine, source, Task(receive, ()), count)
        frame = named(source())
        return ConnectShards(self.engine, lambda: frame, Task(receive, ()), count)

    def union(self, other: Shards[T]) -> Shards[T]:
        return ConnectShards(
            self.engine, functools.partial(_united, self, other), Task(None, ()), 0
        )

    def zip(self, *others: Shards[Any]) -> Shards[tuple[Any, ...]]:
        if not others:
            return ConnectShards(self.engine, self.frame, Task(_side_by_side, ()), self.count)
        return self._shuffled(functools.partial(_united, self, *others), _side_by_side, self.count)

    def cache(self) -> Self:
        if self.engine.cached.count(self):
            return self
        self.engine.cached.append(self)
        if self.engine.caches:
            self._kept = named(self.frame()).persist()
        elif name := self.engine.in_scratch_table(frame := self.frame()):
            self._table = name
            frame.write.insertInto(name)
            # Its files are not read in the tasks that wrote them.
            kept = self.engine.spark.table(name).selectExpr("part", "place", "item", _FIRST)
            self._kept = self.engine.dealt(kept, self.count) if self.count else kept
        return self

    def without_lineage(self) -> Shards[T]:
        if not self.engine.checkpoints:
            return self.cache()
        self.engine.sweep()
        frame = _checkpointed(self.frame())
        return ConnectShards(self.engine, lambda: frame, Task(None, ()), self.count)

    def release(self) -> None:
        if self not in self.engine.cached:
            return
        self.engine.cached.remove(self)
        if self._table:
            self.engine.spark.sql(f"DROP TABLE IF EXISTS {self._table}")
            self._table = self._kept = None
        elif self._kept is not None:
            self._kept.unpersist()


def _checkpointed(frame: DataFrame) -> DataFrame:
    """Its rows cannot be made again, so a second executor has a copy."""
    return frame.localCheckpoint(storageLevel=StorageLevel.MEMORY_AND_DISK_2)


def _allowed(call: Callable[[], object]) -> bool:
    with contextlib.suppress(Exception):  # each platform refuses with an error of its own
        call()
        return True
    return False


def _united(*sides: Any) -> DataFrame:
    places = (f"concat(X'{at:04x}', place) AS place" for at in range(len(sides)))
    return union_of([s.frame().selectExpr("part", next(places), "item", "first") for s in sides])


def _with_state(receive: Callable[..., R], state: Any, part: int, messages: list[Any]) -> R:
    return receive(part, messages, state)


def _side_by_side(part: int, items: list[Any]) -> tuple[Any, ...]:
    return part, *items
