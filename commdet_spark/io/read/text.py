"""From a file's bytes to text: compression, encoding and line ends."""

from __future__ import annotations

import codecs
import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.packing import Unreadable, packing_of, unpacked
from commdet_spark.storage.paths import StoragePath

HEAD_BYTES = 1 << 18
LINE_LIMIT = 1 << 25
LEGACY_ENCODING = "cp1252"
_BLOCK_BYTES = 1 << 16
_HEAD_LINES = 4
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Head(NamedTuple):
    """The beginning of a file's contents."""

    data: bytes
    whole: bool
    packing: str | None
    name: str  # without the packing's ending; of a zip archive, its member's


@contextlib.contextmanager
def _stored(file: StoragePath) -> Iterator[IO[bytes]]:
    try:
        with file.open() as stored:
            yield stored
    except Unreadable as error:
        raise InputError(f"{file} {error}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from None


def read_head(file: StoragePath, size: int = HEAD_BYTES, lines: int = 0) -> Head:
    """At least `size` bytes of the contents and, within their limit, so many lines."""
    pieces, length, ends = list[bytes](), 0, 0
    with _stored(file) as stored:
        packing, name = packing_of(stored, file.name)
        blocks = unpacked(stored, file.name, _BLOCK_BYTES)
        for block in within_line_limit(blocks) if lines else blocks:
            if length >= size and (ends >= lines or (ends and length > LINE_LIMIT)):
                return Head(b"".join(pieces), False, packing, name)
            pieces.append(block)
            length += len(block)
            ends += max(block.count(b"\n"), block.count(b"\r")) if ends < lines else 0
    return Head(b"".join(pieces), True, packing, name)


def read_top(file: StoragePath, encoding: str | None) -> tuple[Head, str, list[str]]:
    """The file's head, its encoding and its first whole lines."""
    head = read_head(file, HEAD_BYTES, _HEAD_LINES)
    encoding = encoding or guess_encoding(head.data)
    lines = split_lines(decode(head.data, encoding))
    return head, encoding, lines if head.whole else lines[:-1]


def stream_lines(file: StoragePath, encoding: str) -> Iterator[str]:
    """All lines, read on the driver as they are wanted."""
    decoder, held = codecs.getincrementaldecoder(encoding)("replace"), ""
    with _stored(file) as stored:
        for block in within_line_limit(unpacked(stored, file.name, 1 << 20)):
            *lines, held = split_lines(held + decoder.decode(block)) or [""]
            yield from lines
    yield held + decoder.decode(b"", final=True)


def long_line() -> Unreadable:
    return Unreadable(
        f"has a line of over {LINE_LIMIT >> 20} MiB, which is the limit. Check that it is text "
        "with an edge on each line"
    )


def within_line_limit(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The blocks, none of which is longer than the limit, until a line is."""
    length = 0
    for block in blocks:
        first = block.find(b"\n") % (len(block) + 1)
        first = min(first, block.find(b"\r", 0, first) % (len(block) + 1))
        if length + first > LINE_LIMIT:
            raise long_line()
        last = block.rfind(b"\n")
        last = max(last, block.rfind(b"\r", last + 1))
        length = length + len(block) if last < 0 else len(block) - last - 1
        yield block


def read_whole(file: StoragePath, limit: int, kind: str, by_line: bool = False) -> bytes:
    """The contents of a file that one process has to parse."""
    head = None if file.size() > limit else read_head(file, limit, int(by_line))
    if head is None or not head.whole or len(head.data) > limit:
        raise InputError(
            f"{file} is over {limit >> 20} MiB, the limit for {kind}, which one process must "
            "parse. Convert it to Parquet, or to an edge list in UTF-8."
        )
    return head.data


def guess_encoding(data: bytes) -> str:
    """By the byte-order mark, the pattern of zero bytes, or whether the bytes are UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        # One broken character in UTF-8 is a bad line, not a reason to garble all other names.
        intact = re.search(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}", data)
        return "utf-8" if intact else LEGACY_ENCODING
    return "utf-8"


def is_wide(encoding: str) -> bool:
    """Whether a line end is more than its one byte, so that the file cannot be cut at bytes."""
    return encoding.startswith(("utf-16", "utf-32"))


def decode(data: bytes, encoding: str | None = None) -> str:
    """Bytes that the encoding lacks become U+FFFD, which the readers refuse."""
    return data.decode(encoding or guess_encoding(data), "replace").removeprefix("\ufeff")


def is_garbled(text: str) -> bool:
    return "\ufffd" in text or "\0" in text


def split_lines(text: str) -> list[str]:
    """Lines with their ends. Unlike `str.splitlines`, only CR, LF and CRLF end one."""
    return io.StringIO(text, newline="").readlines()


def read_text(
    file: StoragePath, limit: int, kind: str, encoding: str | None = None, by_line: bool = False
) -> str:
    data = read_whole(file, limit, kind, by_line)
    text = decode(data, encoding)
    if is_garbled(text):
        number = next(i for i, line in enumerate(split_lines(text), 1) if is_garbled(line))
        raise InputError(f"{file}, line {number}: this is not text. Save the file as UTF-8.")
    return text
