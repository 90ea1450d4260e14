"""The engine on a classic Spark session. Shards are an RDD, and a job's state is a broadcast.

As the items are few and large, Spark pickles and shuffles whole NumPy buffers, and never rows.
"""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import pyarrow as pa
from pyspark import RDD, Broadcast, SparkContext, StorageLevel
from pyspark.serializers import PairDeserializer

from commdet_spark.engines.frames import FrameEngine, in_tables, trim_task_overhead
from commdet_spark.engines.memory import machine_memory
from commdet_spark.engines.shards import Host, Shards
from commdet_spark.engines.spark.preflight import executor_memory

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, Row, SparkSession
    from pyspark.sql.types import StructType

T = TypeVar("T")
R = TypeVar("R")
M = TypeVar("M")

# Up to this many large results are merged on the driver; more are merged by executors first.
_DIRECT_MERGES = 8


class SparkEngine(FrameEngine):
    shared_bytes = 64 << 20

    def __init__(self, context: SparkContext, session: SparkSession | None = None) -> None:
        super().__init__()
        self.context = context
        self.is_local = bool(cast(Any, context)._jsc.sc().isLocal())
        self.can_lose_work = not self.is_local
        self._session = session
        self._shared: list[Broadcast[Any]] = []

    @property
    def spark(self) -> SparkSession:
        """The SQL session. It takes seconds to warm up, so it starts only when needed."""
        if self._session is None:
            from pyspark.sql import SparkSession

            self._session = SparkSession(self.context)
        return self._session

    def parallelize(self, items: Sequence[T]) -> Shards[T]:
        return SparkShards(self, self.context.parallelize(items, max(len(items), 1)))

    def uploaded(self, items: Iterable[T]) -> Shards[T]:
        return self._from_broadcasts([self.broadcast(item) for item in items]).cache()

    @contextlib.contextmanager
    def uploading(self, items: Iterable[T]) -> Iterator[Shards[T]]:
        shared = [self.context.broadcast(item) for item in items]
        yield self._from_broadcasts(shared)
        for each in shared:
            each.destroy()

    def _from_broadcasts(self, shared: Sequence[Broadcast[T] | None]) -> Shards[T]:
        """A broadcast waits on the driver's disk, for its own task and for any rerun of that."""
        one = self.context.range(0, 1, 1, 1)
        parts = [one.map(functools.partial(_call, _the_state, each)) for each in shared]
        return SparkShards(self, self.context.union(parts))

    def scan(
        self, frame: DataFrame, function: Callable[[Iterator[pa.Table]], Iterable[T]]
    ) -> Shards[T]:
        packed = frame.mapInArrow(_pack, "piece binary").rdd
        return SparkShards(self, packed.map(_from_row).mapPartitions(cast(Any, function)))

    def frame(self, tables: Shards[pa.Table], schema: StructType) -> DataFrame:
        assert isinstance(tables, SparkShards)
        pieces = tables.rdd.map(_as_row)
        packed = self.spark.createDataFrame(pieces, "piece binary", verifySchema=False)
        return packed.mapInArrow(_unpack, schema)

    def adopt(self, shards: Shards[T]) -> Shards[T] | None:
        return SparkShards(self, shards.rdd) if isinstance(shards, SparkShards) else None

    def broadcast(self, state: Any) -> Broadcast[Any] | None:
        """For lazy shards. It lasts for the run, as they need it again after a lost executor."""
        if state is None:
            return None
        self._shared.append(self.context.broadcast(state))
        return self._shared[-1]

    def memory_limits(self) -> dict[str, int]:
        heaps, results = ["spark.driver.memory"], "spark.driver.maxResultSize"
        context: Any = self.context
        if not self.is_local:
            heaps.append("spark.executor.memory")
        conf = context._jsc.sc().conf()
        # A bare number means MiB for a heap, but bytes for results, where 0 means no limit.
        sizes = {name: conf.getSizeAsMb(name, "1g") << 20 for name in heaps}
        sizes[results] = conf.getSizeAsBytes(results, "1g")
        return {name: size for name, size in sizes.items() if size}

    def hosts(self) -> list[Host]:
        context: Any = self.context
        if self.is_local:
            given = re.match(r"local\[(\d+)", context.master)
            cores = context._jvm.Runtime.getRuntime().availableProcessors()
            tasks = int(given[1]) if given else cores if "*" in context.master else 1
            return [Host("this machine", machine_memory(), True, tasks, "--master 'local[{}]'")]
        setting = "spark.executor.cores"
        # Where that is not set, some managers give an executor one core and some give it all.
        tasks = int(context.getConf().get(setting, "1"))
        return [
            Host("the driver's machine", machine_memory(), True, 0),
            Host(
                "an executor's machine", executor_memory(context), False, tasks, f"{setting}={{}}"
            ),
        ]

    def release(self, keep: Iterable[Shards[Any]] = ()) -> None:
        super().release(keep)
        while self._shared:
            self._shared.pop().unpersist()


class SparkShards(Shards[T]):
    engine: SparkEngine

    def __init__(self, engine: SparkEngine, rdd: RDD[T]) -> None:
        self.engine = engine
        self.rdd = rdd

    def flat_map(self, function: Callable[[T, Any], Iterable[R]], state: Any = None) -> Shards[R]:
        task = functools.partial(_call, function, self.engine.broadcast(state))
        return SparkShards(self.engine, self.rdd.flatMap(task))

    def collect(self, function: Callable[[T, Any], R], state: Any = None) -> list[R]:
        return self._job(function, state, RDD.collect)

    def reduce(
        self, function: Callable[[T, Any], R], merge: Callable[[R, R], R], state: Any = None
    ) -> R:
        direct = self.rdd.getNumPartitions() <= _DIRECT_MERGES
        return self._job(
            function, state, lambda rdd: rdd.reduce(merge) if direct else rdd.treeReduce(merge)
        )

    def fold(self, function: Callable[[T, Any], R], merge: Callable[[R, R], R]) -> R | None:
        either = functools.partial(_either, merge)
        direct = self.rdd.getNumPartitions() <= _DIRECT_MERGES**2
        result: R | None = self._job(
            function,
            None,
            lambda rdd: (rdd.aggregate if direct else rdd.treeAggregate)(None, either, either),
        )
        return result

    def _job(self, function: Callable[[T, Any], R], state: Any, action: Callable[[RDD[R]], M]) -> M:
        shared = None if state is None else self.engine.context.broadcast(state)
        results = action(self.rdd.map(functools.partial(_call, function, shared)))
        # Not in a `finally`: after an interrupt the JVM connection is in no state to be used.
        if shared is not None:
            shared.destroy()
        return results

    def exchange(
        self,
        send: Callable[[T, Any], Iterable[tuple[int, M]]],
        receive: Callable[[int, list[M], Any], R],
        count: int,
        state: Any = None,
    ) -> Shards[R]:
        shared = self.engine.broadcast(state)
        sent = self.rdd.mapPartitionsWithIndex(functools.partial(_send, send, shared))
        arrived = sent.partitionBy(count, int)
        received = arrived.mapPartitionsWithIndex(functools.partial(_receive, receive, shared))
        return SparkShards(self.engine, received)

    def union(self, other: Shards[T]) -> Shards[T]:
        assert isinstance(other, SparkShards)
        return SparkShards(self.engine, self.rdd.union(other.rdd))

    def zip(self, *others: Shards[Any]) -> Shards[tuple[Any, ...]]:
        # RDD.zip would first pass both sides through Python, to make their batches equal.
        rdd: Any = self.rdd
        for other in others:
            right = cast(Any, other).rdd
            pairs = PairDeserializer(rdd._jrdd_deserializer, right._jrdd_deserializer)
            rdd = RDD(rdd._jrdd.zip(right._jrdd), rdd.ctx, pairs)
        flat = functools.partial(_flat, len(others))
        return SparkShards(self.engine, rdd.mapPartitionsWithIndex(flat))

    def stream(self) -> Iterator[T]:
        return self.rdd.toLocalIterator()

    def without_lineage(self) -> Shards[T]:
        self.engine.collect_garbage()
        rdd: Any = self.rdd
        # Without Python's own chain of parents, which would keep all their shuffles on disk.
        rdd = RDD(rdd._jrdd, rdd.ctx, rdd._jrdd_deserializer)
        # The items cannot be made again, so a second executor has a copy.
        rdd.persist(StorageLevel(True, True, False, False, 1 if self.engine.is_local else 2))
        rdd.localCheckpoint()
        return SparkShards(self.engine, rdd)

    def cache(self) -> Self:
        if self not in self.engine.cached:
            self.rdd.persist(StorageLevel.MEMORY_AND_DISK)
            self.engine.cached.append(self)
        return self

    def release(self) -> None:
        if self in self.engine.cached:
            self.engine.cached.remove(self)
            self.rdd.unpersist()


def _as_row(table: pa.Table) -> tuple[bytes]:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return (bytes(sink.getvalue()),)


def _from_row(row: Row) -> pa.Table:
    return pa.ipc.open_stream(row[0]).read_all()


def _pack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for table in in_tables(batches):
        yield pa.record_batch([pa.array(_as_row(table), pa.binary())], ["piece"])


def _unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for piece in batch.column(0):
            yield from pa.ipc.open_stream(piece.as_buffer())


def _value(shared: Broadcast[Any] | None) -> Any:
    trim_task_overhead()
    return None if shared is None else shared.value


def _call(function: Callable[[T, Any], R], shared: Broadcast[Any] | None, item: T) -> R:
    return function(item, _value(shared))


def _the_state(item: object, state: T) -> T:
    return state


def _flat(depth: int, part: int, nested: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    """From the pairs within pairs that repeated zipping makes."""
    for left in nested:
        items: list[Any] = []
        for _ in range(depth):
            left, right = left
            items.append(right)
        yield part, left, *reversed(items)


def _either(merge: Callable[[R, R], R], a: R | None, b: R | None) -> R | None:
    return b if a is None else a if b is None else merge(a, b)


def _send(
    send: Callable[[T, Any], Iterable[tuple[int, M]]],
    shared: Broadcast[Any] | None,
    sender: int,
    items: Iterable[T],
) -> Iterator[tuple[int, tuple[int, int, M]]]:
    messages = (pair for item in items for pair in send(item, _value(shared)))
    for serial, (part, message) in enumerate(messages):
        yield int(part), (sender, serial, message)


def _receive(
    receive: Callable[[int, list[M], Any], R],
    shared: Broadcast[Any] | None,
    part: int,
    arrived: Iterable[tuple[int, tuple[int, int, M]]],
) -> Iterator[R]:
    ordered = sorted((letter for _, letter in arrived), key=lambda letter: letter[:2])
    yield receive(part, [message for _, _, message in ordered], _value(shared))
