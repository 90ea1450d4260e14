"""Moving plans and data to and from a Spark Connect server, within its limits.

With each query, a client sends the frame's whole lineage and all the data in it, and it can nest
only about fifty steps. So frames are stored as temporary views, which a query only has to name.
"""

from __future__ import annotations

import contextlib
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from commdet_spark.engines.connect.rows import PIECE_BYTES, pieces
from commdet_spark.engines.frames import in_runs

if TYPE_CHECKING:
    from pyspark import StorageLevel
    from pyspark.sql import DataFrame, Row, SparkSession

# The server stores local data of this size or more until the session ends. From Spark 4.1 on it is
# 1 MB by default, so each round's state would stay there.
_WHILE_SENDING = {"spark.sql.session.localRelationCacheThreshold": str(64 << 20)}
# Spark caches with these turned off. Where they are on, it does so in a copy of the session, which
# would keep all the views of that moment for as long as the cache.
_WHILE_CACHING = {
    "spark.sql.sources.bucketing.autoBucketedScan.enabled": "false",
    "spark.sql.adaptive.applyFinalStageShuffleOptimizations": "false",
}
_QUERIES_A_COPY = 12

OnDisk = Callable[["DataFrame"], contextlib.AbstractContextManager["DataFrame"]]

_unused: weakref.WeakKeyDictionary[SparkSession, list[str]] = weakref.WeakKeyDictionary()


def as_view(frame: DataFrame, lasting: bool = False) -> DataFrame:
    """The same rows through a view. Unless `lasting`, it goes once no frame is made from it."""
    name, session = f"commdet_view_{uuid.uuid4().hex}", frame.sparkSession
    drop_unused_views(session)
    frame.createTempView(name)
    short = session.table(name)
    if not lasting:
        # The garbage collector can strike in the middle of a call, so it must not make one.
        weakref.finalize(short._plan, _unused.setdefault(session, []).append, name)
    return short


def drop_unused_views(session: SparkSession) -> None:
    """A view keeps all the data, shuffles and checkpoints in its lineage from being cleaned up."""
    with contextlib.suppress(LookupError):  # none are left, though other threads may drop them too
        while True:
            session.catalog.dropTempView(_unused[session].pop())


def persisted(frame: DataFrame, level: StorageLevel) -> DataFrame:
    with _with_settings(frame.sparkSession, _WHILE_CACHING):
        return as_view(frame).persist(level)


def union_of(frames: Sequence[DataFrame]) -> DataFrame:
    """As a balanced tree, which nests least."""
    half = len(frames) // 2
    return union_of(frames[:half]).union(union_of(frames[half:])) if half else frames[0]


def from_client(session: SparkSession, values: Sequence[bytes]) -> DataFrame:
    """A row for each value, with its number as `part` and its bytes as `item`.

    Databricks takes no row above 128 MB from a client, so long values are joined on the server.
    """
    rows = [(at, *piece) for at, value in enumerate(values) for piece in pieces(value)]
    runs = list(in_runs(rows, lambda row: len(row[2]), PIECE_BYTES)) or [[]]
    schema = "part long, number long, item binary"
    with _with_settings(session, _WHILE_SENDING):
        frame = union_of([as_view(session.createDataFrame(run, schema)) for run in runs])
    if len(rows) == len(values):
        return frame.drop("number")
    frame = frame.selectExpr("part", "struct(number, item) AS piece")
    frame = frame.groupBy("part").agg({"piece": "collect_list"}).toDF("part", "pieces")
    whole = "aggregate(array_sort(pieces), X'', (head, piece) -> concat(head, piece.item))"
    return frame.selectExpr("part", f"{whole} AS item")


def collected(frame: DataFrame) -> list[Row]:
    return sorted(frame.collect(), key=lambda row: row.place)


def to_client(frame: DataFrame, on_disk: OnDisk) -> Iterator[Row]:
    """Like `collected`, in many small queries on a stored copy.

    Even `toLocalIterator` gathers the whole result on the server, up to its `maxResultSize`. As a
    query reads all of the copy, a large one is split into smaller copies, one after the other.
    """
    with on_disk(frame) as copy:
        index = collected(copy.selectExpr("place", "length(item) AS size"))
        share = max(sum(row.size for row in index) // _QUERIES_A_COPY, PIECE_BYTES)
        for run in in_runs(index, lambda row: row.size, share):
            some = copy.where(f"place BETWEEN X'{run[0].place.hex()}' AND X'{run[-1].place.hex()}'")
            yield from collected(some) if share == PIECE_BYTES else to_client(some, on_disk)


@contextlib.contextmanager
def _with_settings(session: SparkSession, settings: dict[str, str]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for key, value in settings.items():
            with contextlib.suppress(Exception):  # a platform may keep its settings to itself
                before = str(session.conf.get(key))
                session.conf.set(key, value)
                stack.callback(session.conf.set, key, before)
        yield
