"""Files as pieces of whole lines, produced in Spark tasks.

Tasks read local files themselves, which spares the start of Spark SQL. Files elsewhere come
through Spark's text reader.
"""

from __future__ import annotations

import codecs
import functools
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.io.text import DAMAGE, decode, is_wide, read_whole, unpacked
from commdet_spark.runtime.places import LocalPlace, Place
from commdet_spark.runtime.shards import Engine, Shards
from commdet_spark.runtime.spark import SparkEngine, SparkShards
from commdet_spark.runtime.tables import from_dataframe

SPLIT_BYTES = 1 << 25
PIECE_BYTES = 1 << 24
_WIDE_LIMIT = 1 << 28
_QUOTE_SEARCH_LINES = 100


class TextFile(NamedTuple):
    place: Place
    encoding: str
    compressed: bool


class Piece(NamedTuple):
    key: tuple[int, int, int]  # file, byte at which its split starts, number within the split
    data: bytes  # UTF-8, unless the file is damaged
    failure: str | None = None


class _Split(NamedTuple):
    file: int
    source: str | bytes
    encoding: str
    start: int = 0
    end: int | None = None


def read_pieces(engine: Engine, files: Sequence[TextFile]) -> Shards[Piece]:
    local = all(isinstance(file.place, LocalPlace) for file in files)
    if not local and not any(is_wide(file.encoding) for file in files):
        assert isinstance(engine, SparkEngine)
        return _through_spark(engine, files)
    splits = []
    for number, (place, encoding, compressed) in enumerate(files):
        if not local:
            splits.append(_Split(number, read_whole(place, _WIDE_LIMIT, "UTF-16"), encoding))
        elif compressed or is_wide(encoding):
            splits.append(_Split(number, str(place), encoding))
        else:
            starts = range(0, place.size(), SPLIT_BYTES)
            splits += [_Split(number, str(place), encoding, at, at + SPLIT_BYTES) for at in starts]
    return engine.spread(splits).flat_map(_read_split, PIECE_BYTES)


def _read_split(split: _Split, size: int) -> Iterator[Piece]:
    number = 0
    try:
        source = split.source
        with io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb") as stored:
            for data in _whole_lines(_transcoded(_blocks(stored, split, size), split.encoding)):
                yield Piece((split.file, split.start, number), data)
                number += 1
    except FileNotFoundError:
        failure = "is missing on an executor. On a cluster, put it on shared storage"
        yield Piece((split.file, split.start, number), b"", failure)
    except DAMAGE as error:
        yield Piece((split.file, split.start, number), b"", f"is damaged or cut short: {error}")


def _blocks(stored: IO[bytes], split: _Split, size: int) -> Iterator[bytes]:
    if split.end is None:
        yield from iter(functools.partial(unpacked(stored).read, size), b"")
        return
    start = _next_line(stored, split.start) if split.start else 0
    end = _next_line(stored, split.end)
    stored.seek(start)
    for at in range(start, end, size):
        yield stored.read(min(size, end - at))


def _next_line(stored: IO[bytes], position: int) -> int:
    """Where the line after the one at `position` begins."""
    stored.seek(position)
    # Latin-1 has a character for each byte, and the wrapper knows all three line ends.
    text = io.TextIOWrapper(stored, "latin-1", newline="")
    length = len(text.readline())
    text.detach()
    return position + length


def _transcoded(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    if encoding == "utf-8":
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for block in blocks:
        yield decoder.decode(block).encode()
    yield decoder.decode(b"", final=True).encode()


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    held = b""
    for block in blocks:
        if block and (cut := _last_break(held)):
            yield held[:cut]
            held = held[cut:]
        held += block
    yield held


def _last_break(data: bytes) -> int:
    """The end of the last line that is surely whole, and outside quotes if one near the end is."""
    mark = b"\n" if b"\n" in data else b"\r"
    cut = last = data.rfind(mark, 0, len(data) - 1) + 1
    quotes = data.count(b'"', 0, cut) if b'"' in data else 0
    for _ in range(_QUOTE_SEARCH_LINES):
        if quotes % 2 == 0:
            return cut
        earlier = data.rfind(mark, 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    return last


def _through_spark(engine: SparkEngine, files: Sequence[TextFile]) -> Shards[Piece]:
    for file in files:
        if file.compressed != file.place.name.endswith((".gz", ".bz2")):
            raise InputError(
                f"Hadoop tells compression by name: only .gz or .bz2. Rename {file.place}."
            )
    lines = engine.spark.read.text([literal_path(file.place) for file in files]).selectExpr(
        "_metadata.file_path", "_metadata.file_block_start", "cast(value as binary)"
    )
    tables = from_dataframe(engine, lines, pa.Table.combine_chunks)
    assert isinstance(tables, SparkShards)
    known = {_path_key(file.place.uri): (i, file.encoding) for i, file in enumerate(files)}
    return SparkShards(engine, tables.rdd.mapPartitions(functools.partial(_rejoin, known)))


def literal_path(place: Place) -> str:
    """The place for Spark's readers, which would take some characters for a glob."""
    return "".join(f"\\{c}" if c in "{}[]*?\\" else c for c in place.uri)


def _path_key(uri: str) -> str:
    return uri.partition(":")[2].lstrip("/")


def _rejoin(known: dict[str, tuple[int, str]], tables: Iterable[pa.Table]) -> Iterator[Piece]:
    import pyarrow.compute as pc

    counts: dict[tuple[int, int], int] = {}
    for table in tables:
        paths, blocks, lines = (column.chunk(0) for column in table.columns)
        codes = pc.dictionary_encode(paths).indices.to_numpy()
        turns = np.flatnonzero((np.diff(codes) != 0) | (np.diff(blocks.to_numpy()) != 0)) + 1
        for start, end in zip([0, *turns], [*turns, len(lines)], strict=True):
            file, encoding = known[_path_key(unquote(paths[start].as_py()))]
            split = file, blocks[start].as_py()
            counts[split] = counts.get(split, -1) + 1
            run = pa.ListArray.from_arrays([0, end - start], lines[start:end])
            data = pc.binary_join(run, b"\n")[0].as_py() + b"\n"
            data = data if encoding == "utf-8" else decode(data, encoding).encode()
            yield Piece((*split, counts[split]), data)
