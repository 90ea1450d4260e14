"""A seekable Python stream over a remote file, whose bytes are fetched a range at a time."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import IO, Any

_BUFFER_BYTES, _MOST_BYTES = 1 << 19, 1 << 25


def ranged_stream(
    fetch: Callable[[int, int], bytes], size: int, close: Callable[[], object] = object
) -> IO[bytes]:
    """`fetch(position, count)` returns that many of the file's `size` bytes."""
    return io.BufferedReader(_Ranged(fetch, size, close), _BUFFER_BYTES)


class _Ranged(io.RawIOBase):
    def __init__(
        self, fetch: Callable[[int, int], bytes], size: int, close: Callable[[], object]
    ) -> None:
        self._fetch, self._size, self._close, self._position = fetch, size, close, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("cannot seek before the start of a file")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position, _MOST_BYTES)
        if count <= 0:
            return 0
        data = self._fetch(self._position, count)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_MOST_BYTES), b""))

    def close(self) -> None:
        if not self.closed:
            self._close()
        super().close()
