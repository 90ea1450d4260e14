"""The engine on a Spark Connect session, which has no RDDs and no broadcasts.

Shards are a DataFrame with a pickled item in each row, and tasks are `mapInArrow`. Columns are
given as SQL text, since `pyspark.sql.functions` depends on which kind of session is active.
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

from commdet_spark.engines.connect import plans, rows
from commdet_spark.engines.connect.rows import SCHEMA, Task
from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.memory import machine_memory
from commdet_spark.engines.shards import Engine, Host, Shards, itself

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

T = TypeVar("T")
R = TypeVar("R")
M = TypeVar("M")

# A larger closure is slow to send and to plan, and can break the stream.
_CLOSURE_BYTES = 1 << 18
# So many keys for each partition are all but sure to include one that Spark hashes to it.
_KEYS_TRIED = 20
SCRATCH_PREFIX = "commdet_scratch_"
_NO_TASK = Task()
_FIRST = "true AS first"


class ConnectEngine(FrameEngine):
    sees_local_files = False
    can_lose_work = True

    def __init__(self, session: SparkSession, notice: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._notice = session, notice
        self._keys: dict[int, str] = {}
        self._tables_allowed = True
        self.caches = _allowed(lambda: session.range(1).persist().unpersist())
        self.checkpoints = self.caches and _allowed(lambda: _checkpointed(session.range(1)))
        if not self.checkpoints:
            self.shared_nodes = Engine.shared_nodes  # state in the partitions needs checkpoints

    @property
    def spark(self) -> SparkSession:
        return self._session

    def hosts(self) -> list[Host]:
        return [Host("this machine", machine_memory(), True, 0)]

    def parallelize(self, items: Sequence[T]) -> Shards[T]:
        sent = plans.from_client(self.spark, [cloudpickle.dumps(item) for item in items])
        sent = sent.selectExpr("part", "unhex(lpad(hex(part), 8, '0')) AS place", "item", _FIRST)
        frame = plans.as_view(self.partitioned(sent, max(len(items), 1)))
        return ConnectShards(self, lambda: frame, len(items))

    def partitioned(self, frame: DataFrame, count: int) -> DataFrame:
        """Shuffled so that task n gets `part` n. Hashing `part` would leave some tasks idle."""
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
        return ConnectShards(self, lambda: items)

    def frame(self, tables: Shards[pa.Table], schema: StructType) -> DataFrame:
        assert isinstance(tables, ConnectShards)
        # The caller may keep it after all else has gone.
        return plans.as_view(tables.encoded(rows.as_tables, schema), lasting=True)

    def adopt(self, shards: Shards[T]) -> Shards[T] | None:
        if isinstance(shards, ConnectShards) and shards.engine.spark is self.spark:
            return ConnectShards(self, shards.frame, shards.count)
        return None

    @contextlib.contextmanager
    def on_disk(self, frame: DataFrame) -> Iterator[DataFrame]:
        """A passing copy, which must not crowd the graph out of the executors' memory."""
        copy: ConnectShards[bytes] = ConnectShards(self, lambda: frame)
        try:
            yield copy.cache(StorageLevel.DISK_ONLY).frame()
        finally:
            copy.release()

    def scratch_table(self, frame: DataFrame) -> str | None:
        """A new empty table for the frame, if caching is refused. None if tables are too."""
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
        plans.drop_unused_views(self.spark)


class ConnectShards(Shards[T]):
    """A DataFrame of items, and a task with the steps that are still to be applied to them.

    Without caching, the frame is made anew for each use, as scratch tables come and go.
    """

    engine: ConnectEngine

    def __init__(
        self,
        engine: ConnectEngine,
        source: Callable[[], DataFrame],
        count: int = 0,
        task: Task = _NO_TASK,
    ) -> None:
        self.engine, self.count = engine, count  # of partitions if each has one item, else 0
        self._source, self._task = source, task
        self._kept: DataFrame | None = None
        self._table: str | None = None

    def encoded(self, encode: rows.Encoder, schema: StructType | str = SCHEMA) -> DataFrame:
        """The frame in which the task has run, and `encode` has made rows of its items."""
        # Compressed, as the server keeps what it was sent for a while, in several copies.
        frame, task = self._source(), bytes(cramjam.zstd.compress(cloudpickle.dumps(self._task), 1))
        if len(task) <= _CLOSURE_BYTES:
            return frame.mapInArrow(functools.partial(rows.run, task, encode), schema)
        row = plans.from_client(self.engine.spark, [task]).selectExpr("item AS task")
        frame = frame.crossJoin(row.hint("broadcast"))
        frame = frame.selectExpr("part", "place", "item", "if(first, task, null) AS task")
        return frame.mapInArrow(functools.partial(rows.run, None, encode), schema)

    def frame(self) -> DataFrame:
        if self._kept is not None:
            return self._kept
        return self.encoded(rows.as_items) if any(self._task) else self._source()

    def flat_map(
        self, function: Callable[[T, Any], Iterable[R]], state: Any = None
    ) -> ConnectShards[R]:
        step = (function, state)
        if self._kept is not None:
            return ConnectShards(self.engine, self.frame, self.count, Task(None, (step,)))
        task = self._task._replace(steps=(*self._task.steps, step))
        return ConnectShards(self.engine, self._source, self.count, task)

    def _results(self, function: Callable[[T, Any], R], state: Any) -> DataFrame:
        mapped = self.map(function, state)
        assert isinstance(mapped, ConnectShards)
        return mapped.encoded(rows.as_results)

    def collect(self, function: Callable[[T, Any], R], state: Any = None) -> list[R]:
        try:
            return list(rows.results(plans.collected(self._results(function, state))))
        except Exception as error:  # its type differs between Spark's releases
            if "spark.driver.maxResultSize" not in str(error):
                raise
        return list(self.map(function, state).stream())

    def stream(self) -> Iterator[T]:
        return rows.results(plans.to_client(self._results(itself, None), self.engine.on_disk))

    def exchange(
        self,
        send: Callable[[T, Any], Iterable[tuple[int, M]]],
        receive: Callable[[int, list[M], Any], R],
        count: int,
        state: Any = None,
    ) -> Shards[R]:
        sent = self.flat_map(send, state)
        messages = functools.partial(sent.encoded, rows.as_messages)
        return self._shuffled(messages, lambda part, own: receive(part, own, state), count)

    def _shuffled(
        self, messages: Callable[[], DataFrame], receive: Callable[[int, list[Any]], R], count: int
    ) -> Shards[R]:
        # An empty row for each partition, so that it is received even if no message comes.
        marks = self.engine.spark.range(0, count, 1, 1)
        marks = marks.selectExpr("id", "X''", "cast(null AS binary)", "true")

        def source() -> DataFrame:
            unmarked = messages().selectExpr("part", "place", "item", "false AS first")
            return self.engine.partitioned(unmarked.union(marks), count)

        if not self.engine.caches:
            return ConnectShards(self.engine, source, count, Task(receive))
        frame = plans.as_view(source())
        return ConnectShards(self.engine, lambda: frame, count, Task(receive))

    def union(self, other: Shards[T]) -> Shards[T]:
        return ConnectShards(self.engine, functools.partial(_united, self, other))

    def zip(self, *others: Shards[Any]) -> Shards[tuple[Any, ...]]:
        if not others:
            return ConnectShards(self.engine, self.frame, self.count, Task(_side_by_side))
        return self._shuffled(functools.partial(_united, self, *others), _side_by_side, self.count)

    def cache(self, level: StorageLevel = StorageLevel.MEMORY_AND_DISK_DESER) -> Self:
        if self.engine.cached.count(self):
            return self
        self.engine.cached.append(self)
        if self.engine.caches:
            self._kept = plans.persisted(self.frame(), level)
        elif name := self.engine.scratch_table(frame := self.frame()):
            self._table = name
            frame.write.insertInto(name)
            # Its files are not read in the tasks that wrote them.
            kept = self.engine.spark.table(name).selectExpr("part", "place", "item", _FIRST)
            self._kept = self.engine.partitioned(kept, self.count) if self.count else kept
        return self

    def without_lineage(self) -> Shards[T]:
        if not self.engine.checkpoints:
            return self.cache()
        self.engine.collect_garbage()
        frame = _checkpointed(self.frame())
        return ConnectShards(self.engine, lambda: frame, self.count)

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
    """The rows of all these shards, with places that keep them in this order."""
    frames = [
        side.frame().selectExpr("part", f"concat(X'{at:04x}', place) AS place", "item", "first")
        for at, side in enumerate(sides)
    ]
    return plans.union_of(frames)


def _side_by_side(part: int, items: list[Any]) -> tuple[Any, ...]:
    return part, *items
