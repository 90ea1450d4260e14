"""`StoragePath`, the driver's view of a file or folder on any file system, and its local kind.

Python itself opens `file:` paths, which is quicker than Hadoop and leaves no checksum files.
"""

from __future__ import annotations

import contextlib
import ctypes
import glob
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_AT_FDCWD, _EXCHANGE = -100, 2  # for Linux's renameat2
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:/")


class StoragePath(ABC):
    """An absolute path. `uri` is its form for Spark's readers and writers."""

    uri: str
    # Whether a folder is renamed in one step. An object store copies it file by file.
    renames_at_once = True

    @property
    def name(self) -> str:
        return self.uri.rstrip("/").rpartition("/")[2]

    @property
    @abstractmethod
    def parent(self) -> StoragePath: ...

    @abstractmethod
    def __truediv__(self, name: str) -> StoragePath: ...

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def is_dir(self) -> bool: ...

    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def modified(self) -> float:
        """In seconds, by the file system's own clock."""

    @abstractmethod
    def children(self) -> list[StoragePath]:
        """The folder's entries, sorted by name."""

    @abstractmethod
    def matches(self) -> list[StoragePath]:
        """What the path matches when taken as a glob, sorted."""

    @abstractmethod
    def open(self) -> IO[bytes]:
        """The file's bytes as stored, as a stream that can seek."""

    @abstractmethod
    def writing(self) -> contextlib.AbstractContextManager[Path]:
        """A local path to write to; when the block ends, its file is at this place."""

    @abstractmethod
    def mkdir(self) -> None: ...

    @abstractmethod
    def rename(self, target: StoragePath) -> None:
        """Move to `target`. Raises OSError where that is a folder with anything in it."""

    @abstractmethod
    def delete(self) -> None:
        """Remove the file or the whole folder, if it is there."""

    def swap(self, other: StoragePath) -> bool:
        """Exchange the two in one step, where the file system can. Returns whether it did."""
        return False

    def read(self, limit: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(limit)

    def write(self, data: bytes) -> None:
        with self.writing() as path:
            path.write_bytes(data)

    @contextlib.contextmanager
    def writing_whole(self) -> Iterator[Path]:
        """Like `writing`, so that no reader, and no crash, finds half of the file."""
        draft = self.parent / f".{uuid.uuid4().hex}.partial"
        try:
            with draft.writing() as path:
                yield path
            draft.rename(self)
        finally:
            draft.delete()

    def write_whole(self, data: bytes) -> None:
        with self.writing_whole() as path:
            path.write_bytes(data)

    def holds(self, other: StoragePath) -> bool:
        """Whether `other` is this place or lies inside it."""
        return (other.uri.rstrip("/") + "/").startswith(self.uri.rstrip("/") + "/")

    def __str__(self) -> str:
        return self.uri


class LocalPath(StoragePath):
    def __init__(self, path: str | Path) -> None:
        self.path = Path(os.path.abspath(path))
        self.uri = f"file://{self.path}"

    @property
    def parent(self) -> StoragePath:
        return LocalPath(self.path.parent)

    def __truediv__(self, name: str) -> StoragePath:
        return LocalPath(self.path / name)

    def exists(self) -> bool:
        return self.path.exists()

    def is_dir(self) -> bool:
        return self.path.is_dir()

    def size(self) -> int:
        return self.path.stat().st_size

    def modified(self) -> float:
        return self.path.stat().st_mtime

    def children(self) -> list[StoragePath]:
        return [LocalPath(path) for path in sorted(self.path.iterdir())]

    def matches(self) -> list[StoragePath]:
        found = {path for pattern in _unbraced(str(self.path)) for path in glob.glob(pattern)}
        return [LocalPath(path) for path in sorted(found)]

    def open(self) -> IO[bytes]:
        return self.path.open("rb")

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        self.parent.mkdir()
        yield self.path

    def mkdir(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)

    def rename(self, target: StoragePath) -> None:
        assert isinstance(target, LocalPath)
        self.path.rename(target.path)

    def swap(self, other: StoragePath) -> bool:
        rename = getattr(ctypes.CDLL(None), "renameat2", None)
        here, there = os.fsencode(str(self)), os.fsencode(str(other))
        return rename is not None and rename(_AT_FDCWD, here, _AT_FDCWD, there, _EXCHANGE) == 0

    def delete(self) -> None:
        if self.is_dir() and not self.path.is_symlink():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)

    def holds(self, other: StoragePath) -> bool:
        if not isinstance(other, LocalPath):
            return False
        # Both a link kept here and a link elsewhere that leads here would be lost with the folder.
        return super().holds(other) or other.path.resolve().is_relative_to(self.path.resolve())

    def __str__(self) -> str:
        return str(self.path)


def _unbraced(pattern: str) -> list[str]:
    """Expand Hadoop's `{a,b}` alternatives, which Python's glob lacks."""
    group = re.search(r"\{([^{}]*)\}", pattern)
    if group is None:
        return [pattern]
    before, after = pattern[: group.start()], pattern[group.end() :]
    return [full for part in group[1].split(",") for full in _unbraced(before + part + after)]


def literal_path(place: StoragePath) -> str:
    """The place for Spark's readers, which would take some characters for a glob."""
    return "".join(f"\\{c}" if c in "{}[]*?\\" else c for c in place.uri)


def has_scheme(path: str) -> bool:
    return _SCHEME.match(path) is not None
