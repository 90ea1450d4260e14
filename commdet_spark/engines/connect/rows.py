"""Items as the rows of a DataFrame, and the executors' side of a task under Spark Connect.

A row has an item's partition, its `place` and its pickle. The place is bytes that sort the items:
that of the item it was made from, and then a number. `first` marks the first row of a Spark task.
A pickled `Task` too large for a closure is joined to that row, in place of a broadcast.
"""

from __future__ import annotations

import collections
import itertools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import cramjam
import pyarrow as pa

from commdet_spark.engines.frames import in_runs, in_tables, trim_task_overhead

SCHEMA = "part long, place binary, item binary, first boolean"
_ARROW = pa.schema(
    [("part", pa.int64()), ("place", pa.binary()), ("item", pa.binary()), ("first", pa.bool_())]
)
_NUMBER_BYTES = 4
# Pickles go to and from the client in pieces, as servers limit rows, messages and results.
PIECE_BYTES = 1 << 24

Step = tuple[Callable[[Any, Any], Iterable[Any]], Any]


class Row(NamedTuple):
    part: int
    place: bytes
    item: Any


class Task(NamedTuple):
    """What happens to rows: after a shuffle, `receive` makes each partition's messages one item.
    Then come the `steps`, each a `flat_map` with its state.
    """

    receive: Callable[[int, list[Any]], Any] | None = None
    steps: tuple[Step, ...] = ()


Encoder = Callable[[Iterator[Row]], Iterator[pa.RecordBatch]]


def numbered(place: bytes, number: int) -> bytes:
    return place + number.to_bytes(_NUMBER_BYTES, "big")


def run(
    task: bytes | None, encode: Encoder, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """For `mapInArrow`. If no pickled `task` is given, one of the rows carries it."""
    rows: Iterator[Any] = (row for batch in batches for row in zip(*batch.columns, strict=True))
    # Only a shuffle puts rows before the one with the task, and those are all needed at once.
    ahead = []
    while task is None and (row := next(rows, None)):
        ahead.append(row)
        task = row[-1].as_buffer()
    if task is None:
        if ahead:
            raise RuntimeError("The server has regrouped a cached DataFrame's rows.")
        return
    rows = itertools.chain(ahead, rows)
    receive, steps = pickle.loads(cramjam.zstd.decompress(bytes(task)))
    trim_task_overhead()
    items = (Row(part.as_py(), place.as_py(), _loaded(item)) for part, place, item, *_ in rows)
    yield from encode(_through(_received(receive, items) if receive else items, steps))


def _loaded(item: pa.Scalar) -> Any:
    return pickle.loads(item.as_buffer()) if item.is_valid else None


def _received(receive: Callable[[int, list[Any]], Any], rows: Iterable[Row]) -> Iterator[Row]:
    boxes = collections.defaultdict(list)
    for row in rows:
        boxes[row.part].append(row)
    for part in sorted(boxes):
        letters = sorted(boxes.pop(part), key=lambda row: row.place)
        messages = [letter.item for letter in letters if letter.place]
        yield Row(part, numbered(b"", part), receive(part, messages))


def _through(rows: Iterator[Row], steps: tuple[Step, ...]) -> Iterator[Row]:
    if not steps:
        return rows
    (function, state), later = steps[0], steps[1:]
    made = (
        Row(row.part, numbered(row.place, number), item)
        for row in rows
        for number, item in enumerate(function(row.item, state))
    )
    return _through(made, later)


def as_items(rows: Iterable[Row]) -> Iterator[pa.RecordBatch]:
    return _batches(row._replace(item=pickle.dumps(row.item, 5)) for row in rows)


def as_messages(rows: Iterable[Row]) -> Iterator[pa.RecordBatch]:
    """From items that are (partition, message)."""
    return as_items(Row(int(row.item[0]), row.place, row.item[1]) for row in rows)


def pieces(pickled: bytes) -> Iterator[tuple[int, bytes]]:
    return enumerate(pickled[at : at + PIECE_BYTES] for at in range(0, len(pickled), PIECE_BYTES))


def as_results(rows: Iterable[Row]) -> Iterator[pa.RecordBatch]:
    """Each piece of a pickle is a row, and has its number at the end of its place."""
    for row in rows:
        for number, piece in pieces(pickle.dumps(row.item, 5)):
            yield _batch([(row.part, numbered(row.place, number), piece, False)])


def results(rows: Iterable[Any]) -> Iterator[Any]:
    """The items of `as_results`, from its rows in the order of their places."""
    for _, own in itertools.groupby(rows, lambda row: row.place[:-_NUMBER_BYTES]):
        yield pickle.loads(b"".join(piece.item for piece in own))


def as_tables(rows: Iterable[Row]) -> Iterator[pa.RecordBatch]:
    return (batch for row in rows for batch in row.item.to_batches())


def scanned(
    function: Callable[[Iterator[pa.Table]], Iterable[Any]], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """For `mapInArrow` on a user's DataFrame: the items that `function` makes of its rows."""
    from pyspark import TaskContext

    task: Any = TaskContext.get()
    part, items = task.partitionId(), enumerate(function(in_tables(batches)))
    return as_items(Row(part, numbered(numbered(b"", part), at), item) for at, item in items)


def _batches(rows: Iterable[Row]) -> Iterator[pa.RecordBatch]:
    marked = ((*row, number == 0) for number, row in enumerate(rows))
    return map(_batch, in_runs(marked, lambda row: len(row[2]), PIECE_BYTES))


def _batch(rows: list[tuple[Any, ...]]) -> pa.RecordBatch:
    return pa.record_batch(list(map(list, zip(*rows, strict=True))), schema=_ARROW)
