"""From a file's bytes to text: compression, encoding and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import re
import zlib
from typing import IO, NamedTuple, cast

from commdet_spark.errors import InputError
from commdet_spark.runtime.places import LocalPlace, Place

HEAD_BYTES = 1 << 18
# What a truncated or corrupt gzip or bzip2 stream raises.
DAMAGE = (EOFError, OSError, zlib.error)
LEGACY_ENCODING = "cp1252"
# A bzip2 block yields nothing until it is whole, and holds up to 900 kB.
_STORED_HEAD = 1 << 20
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
    compressed: bool
    whole: bool


def unpacked(stream: IO[bytes]) -> IO[bytes]:
    """The stream, through gzip or bzip2 if its first bytes say so."""
    magic = stream.read(10)
    stream.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=stream))
    return bz2.BZ2File(stream) if re.match(rb"BZh\d(1AY&SY|\x17rE8P)", magic) else stream


def read_head(file: Place, size: int = HEAD_BYTES) -> Head:
    """Up to `size` bytes of the contents, without reading much more of the file."""
    stored_size = max(size, _STORED_HEAD) + 1
    pieces: list[bytes] = []
    try:
        local = isinstance(file, LocalPlace)
        stored = open(str(file), "rb") if local else io.BytesIO(file.read(stored_size))  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    with stored:
        stream, left = unpacked(stored), size + 1
        try:
            while left and (piece := stream.read(min(left, 1 << 16))):
                pieces.append(piece)
                left -= len(piece)
        except DAMAGE as error:
            raise InputError(f"{file} is damaged or cut short: {error}.") from None
    return Head(b"".join(pieces)[:size], stream is not stored, left > 0)


def read_whole(file: Place, limit: int, kind: str) -> bytes:
    """The contents of a file that one process has to parse."""
    if file.size() > limit or not (head := read_head(file, limit)).whole:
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


def decode(data: bytes, encoding: str) -> str:
    """Bytes that the encoding lacks become U+FFFD, which the readers refuse."""
    return data.decode(encoding, "replace").removeprefix("\ufeff")


def is_garbled(text: str) -> bool:
    return "\ufffd" in text or "\0" in text


def split_lines(text: str) -> list[str]:
    """Lines with their ends. Unlike `str.splitlines`, only CR, LF and CRLF end one."""
    return io.StringIO(text, newline="").readlines()


def read_text(file: Place, limit: int, kind: str, encoding: str | None = None) -> str:
    data = read_whole(file, limit, kind)
    text = decode(data, encoding or guess_encoding(data))
    if is_garbled(text):
        number = next(i for i, line in enumerate(split_lines(text), 1) if is_garbled(line))
        raise InputError(f"{file}, line {number}: this is not text. Save the file as UTF-8.")
    return text
