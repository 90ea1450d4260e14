"""Compressed files and zip archives, unpacked a block at a time so that memory stays bounded."""

from __future__ import annotations

import bz2
import functools
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any, cast

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "lz4 frame": rb"\x04\x22\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
# Hadoop's own codecs have no magic number, so they are told by name, as Hadoop does.
HADOOP_ENDINGS = {
    "gz": "gzip",
    "bz2": "bzip2",
    "deflate": "deflate",
    "snappy": "snappy",
    "lz4": "lz4",
}
_ENDINGS = re.compile(r"\.(gz|bz2|xz|zstd?|lz4|snappy|deflate|zip)$", re.IGNORECASE)
_NO_DATA = re.compile(r"(^|/)(__MACOSX/|[._]|(readme|licen[cs]e|citation)[^/]*$)|/$", re.IGNORECASE)
_LARGEST_BLOCK = 1 << 28


class Unreadable(OSError):
    """The message goes on from the file's name."""


def without_packing(name: str) -> str:
    return _ENDINGS.sub("", name)


def packing_of(stored: IO[bytes], name: str) -> tuple[str | None, str]:
    """How the file is packed, and the name of its contents. Workbooks and .npz are not."""
    magic, inner = stored.read(10), without_packing(name)
    stored.seek(0)
    packing = next((kind for kind, start in _MAGIC.items() if re.match(start, magic)), None)
    if packing == "zip":
        member = _member(stored)
        return (None, name) if member is None else (packing, member)
    by_name = HADOOP_ENDINGS.get(name.rpartition(".")[2])
    unmarked = magic[:1] == b"x" if by_name == "deflate" else magic[:1] < b"\t"
    if packing is None and by_name in ("deflate", "snappy", "lz4") and unmarked:
        packing = by_name
    return packing, inner


def unzipped_size(archive: bytes) -> int:
    return sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(archive)).infolist())


def _member(stored: IO[bytes]) -> str | None:
    try:
        names = zipfile.ZipFile(stored).namelist()
    except Exception as error:  # zipfile lets several kinds through
        raise Unreadable(f"is damaged or cut short: {error}") from None
    finally:
        stored.seek(0)
    if "[Content_Types].xml" in names or "mimetype" in names:
        return None
    if names and all(name.endswith(".npy") for name in names):
        return None
    data = [name for name in names if not _NO_DATA.search(name)]
    if len(data) != 1:
        listed = f" ({', '.join(data[:5])}). Unpack it, and give the one to read" if data else ""
        raise Unreadable(f"is an archive of {len(data)} files{listed}")
    return data[0]


def unpacked(stored: IO[bytes], name: str, size: int) -> Iterator[bytes]:
    """The contents, in blocks of about `size` bytes. Raises Unreadable."""
    packing, inner = packing_of(stored, name)
    try:
        if packing == "deflate":
            yield from _gathered(_inflated(stored, size), size)
        elif packing in ("snappy", "lz4"):
            yield from _gathered(_hadoop_blocks(stored, packing), size)
        else:
            yield from iter(functools.partial(_opened(stored, packing, inner).read, size), b"")
    except Exception as error:  # each library has its own kinds
        raise Unreadable(f"is damaged or cut short: {error}") from None


def _opened(stored: IO[bytes], packing: str | None, member: str) -> IO[bytes]:
    if packing in ("zstd", "lz4 frame"):
        import pyarrow as pa

        return cast(IO[bytes], pa.CompressedInputStream(stored, packing.split()[0]))
    if packing == "zip":
        return zipfile.ZipFile(stored).open(member)
    libraries = {"gzip": gzip, "bzip2": bz2, "xz": lzma}
    return libraries[packing].open(stored) if packing else stored


def _inflated(stored: IO[bytes], size: int) -> Iterator[bytes]:
    data = stored.read(1 << 16)
    while data:
        stream = zlib.decompressobj()
        while not stream.eof:
            block = stream.decompress(data, size)
            if not block and not data:
                raise EOFError("the stream ends early")
            yield block
            data = stream.unconsumed_tail or (b"" if stream.eof else stored.read(1 << 16))
        data = stream.unused_data or stored.read(1 << 16)


def _hadoop_blocks(stored: IO[bytes], codec: str) -> Iterator[bytes]:
    """Each block is its unpacked size, and then packed chunks, each behind its own size."""
    import cramjam

    library: Any = cramjam
    while start := stored.read(4):
        left = _size(start)
        buffer = bytearray(left)
        while left > 0:
            chunk = stored.read(_size(stored.read(4)))
            if codec == "lz4":
                count = library.lz4.decompress_block_into(chunk, buffer, len(buffer))
            else:
                count = library.snappy.decompress_raw_into(chunk, buffer)
            if not 0 < count <= left:
                raise ValueError("a block has the wrong size")
            yield bytes(buffer[:count])
            left -= count


def _size(data: bytes) -> int:
    if len(data) < 4 or int.from_bytes(data) > _LARGEST_BLOCK:
        raise EOFError("a block's size is missing or absurd")
    return int.from_bytes(data)


def _gathered(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    held = bytearray()
    for block in blocks:
        held += block
        while len(held) >= size:
            yield bytes(held[:size])
            del held[:size]
    if held:
        yield bytes(held)
