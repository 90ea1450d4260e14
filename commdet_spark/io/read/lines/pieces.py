"""Cutting text files into pieces of whole lines in UTF-8, which tasks read and parse.

Tasks read local files themselves, which spares the start of Spark SQL. A file elsewhere passes
through the driver, unless `remote` can read it.
"""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, NamedTuple

from commdet_spark.core.errors import InputError
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.io.read import text
from commdet_spark.io.read.packing import Unreadable, unpacked
from commdet_spark.storage.paths import LocalPath, StoragePath

SPLIT_BYTES = 1 << 25
PIECE_BYTES = 1 << 24
# Tasks cost threads next to nothing, and small ones need little memory.
_THREAD_BYTES = 1 << 21
_DRIVER_LIMIT = 1 << 28
_QUOTE_SEARCH_LINES = 100


class TextFile(NamedTuple):
    place: StoragePath
    encoding: str
    packing: str | None


class Piece(NamedTuple):
    key: tuple[int, int, int]  # file, byte at which its split starts, number within the split
    data: bytes  # UTF-8, unless the file is damaged
    failure: str | None = None


class _Split(NamedTuple):
    file: int
    source: str | bytes
    name: str
    encoding: str
    start: int = 0
    end: int | None = None


def read_pieces(engine: Engine, files: Sequence[TextFile]) -> Shards[Piece]:
    local = all(isinstance(file.place, LocalPath) for file in files)
    if not local and sum(file.place.size() for file in files) > _DRIVER_LIMIT:
        raise InputError(
            f"Hadoop cannot read {files[0].place} and its like, so they pass through the driver, "
            f"up to {_DRIVER_LIMIT >> 20} MiB. Save them as UTF-8, plain or as .gz or .bz2."
        )
    splits, threads = [], engine.name == "threads"
    size = min(PIECE_BYTES, _THREAD_BYTES) if threads else PIECE_BYTES
    for number, (place, encoding, packing) in enumerate(files):
        whole = _Split(number, str(place) if local else place.read(), place.name, encoding)
        if not local or packing or text.is_wide(encoding):
            splits.append(whole)
        else:
            # A split may begin inside quotes, so a file with any is cut as on Spark.
            small = threads and not _has_quotes(place)
            length = min(SPLIT_BYTES, _THREAD_BYTES) if small else SPLIT_BYTES
            starts = range(0, place.size(), length)
            splits += [whole._replace(start=at, end=at + length) for at in starts]
    return engine.parallelize(splits).flat_map(_read_split, size)


def _has_quotes(place: StoragePath) -> bool:
    with place.open() as stored:
        return any(b'"' in block for block in iter(lambda: stored.read(_THREAD_BYTES), b""))


def _read_split(split: _Split, size: int) -> Iterator[Piece]:
    number = 0
    try:
        source = split.source
        with io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb") as stored:
            blocks = text.within_line_limit(_blocks(stored, split, size))
            for data in _whole_lines(_transcoded(blocks, split.encoding)):
                yield Piece((split.file, split.start, number), data)
                number += 1
    except FileNotFoundError:
        failure = "is missing on an executor. On a cluster, put it on shared storage"
        yield Piece((split.file, split.start, number), b"", failure)
    except (OSError, UnicodeError) as error:
        failure = str(error) if isinstance(error, Unreadable) else f"cannot be read: {error}"
        yield Piece((split.file, split.start, number), b"", failure)


def _blocks(stored: IO[bytes], split: _Split, size: int) -> Iterator[bytes]:
    if split.end is None:
        yield from unpacked(stored, split.name, size)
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
    wrapper = io.TextIOWrapper(stored, "latin-1", newline="")
    length = len(wrapper.readline(text.LINE_LIMIT + 3))
    wrapper.detach()
    if length > text.LINE_LIMIT + 2:
        raise text.long_line()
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
    near = data.rfind(b"\n", 0, len(data) - 1)
    mark = b"\n" if near >= 0 and len(data) - near <= text.LINE_LIMIT + 2 else b"\r"
    cut = last = data.rfind(mark, 0, len(data) - 1) + 1
    quotes = data.count(b'"', 0, cut) if b'"' in data else 0
    for _ in range(_QUOTE_SEARCH_LINES):
        if quotes % 2 == 0:
            return cut
        earlier = data.rfind(mark, 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    return last
