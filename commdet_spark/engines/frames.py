"""What the two Spark engines share: the way to and from DataFrames, and releasing their caches."""

from __future__ import annotations

import gc
import sys
import time
import zipimport
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from commdet_spark.engines.shards import Engine, Shards

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

T = TypeVar("T")

# Rows in one serialised piece: far below Spark's 2 GB limit on a value, and few pieces.
PIECE_ROWS = 1 << 20
_MANY_OBJECTS = 4_000
_GARBAGE_SECONDS = 10


class FrameEngine(Engine):
    """One run's use of a session. It remembers what it cached, so it can release it all."""

    name = "spark"
    shared_nodes = 4_000_000
    catalog_ends_with_run = False  # as this run started a classic session, and will stop it

    def __init__(self) -> None:
        self.cached: list[Shards[Any]] = []
        self._collected_at = time.monotonic()

    @property
    @abstractmethod
    def spark(self) -> SparkSession: ...

    @abstractmethod
    def scan(
        self, frame: DataFrame, function: Callable[[Iterator[pa.Table]], Iterable[T]]
    ) -> Shards[T]:
        """Like `mapPartitions`: `function` gets a partition's rows as a few Arrow tables."""

    @abstractmethod
    def frame(self, tables: Shards[pa.Table], schema: StructType) -> DataFrame:
        """A lazy DataFrame of tables that fit Spark's `schema`, with no Python object for a row."""

    @abstractmethod
    def adopt(self, shards: Shards[T]) -> Shards[T] | None:
        """Another run's shards as this one's, if they are on the same session."""

    def collect_garbage(self) -> None:
        """Spark deletes shuffles and checkpoints once their RDDs or DataFrames are gone.

        PySpark's objects lie in cycles, so they go only when Python collects its garbage.
        """
        if time.monotonic() > self._collected_at + _GARBAGE_SECONDS:
            gc.collect()
            self._collected_at = time.monotonic()

    def release(self, keep: Iterable[Shards[Any]] = ()) -> None:
        """Drop everything cached but `keep`."""
        kept = list(keep)
        for shards in [shards for shards in self.cached if shards not in kept]:
            shards.release()


def is_connect(session: object) -> bool:
    return type(session).__module__.startswith("pyspark.sql.connect")


def in_runs(items: Iterable[T], size: Callable[[T], int], enough: int) -> Iterator[list[T]]:
    """Successive lists of the items. Each ends as soon as its sizes add up to `enough`."""
    run: list[T] = []
    total = 0
    for item in items:
        run.append(item)
        total += size(item)
        if total >= enough:
            yield run
            run, total = [], 0
    if total:
        yield run


def in_tables(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's small batches, joined into tables of about `PIECE_ROWS` rows."""
    for run in in_runs(batches, len, PIECE_ROWS):
        yield pa.Table.from_batches(run).combine_chunks()


def trim_task_overhead() -> None:
    """Called in a Python worker, to shorten what PySpark does between its tasks."""
    # After each task, the worker's garbage collector walks all of Numba and pandas. Those objects
    # live for ever, so they are set aside once they are loaded.
    if len(gc.get_objects(2)) > _MANY_OBJECTS:
        gc.collect()
        gc.freeze()
    # Before each task, older PySpark has every known importer read its whole zip index again,
    # which takes longer than most of our tasks. Forgotten importers come back on demand.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]
