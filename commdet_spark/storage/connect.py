"""Paths on a Spark Connect server's file systems, which a client can only read.

Connect has no calls for files, so listings and bytes come from queries on `binaryFile` DataFrames.
"""

from __future__ import annotations

import functools
import re
from typing import IO, TYPE_CHECKING, NoReturn

from commdet_spark.core.errors import InputError
from commdet_spark.storage.paths import StoragePath, literal_path
from commdet_spark.storage.streams import ranged_stream

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

# Spark lists no hidden names, and these make a folder a table whose files cannot just be read.
_MARKERS = ("_delta_log", ".hoodie")


class ConnectPath(StoragePath):
    _is_folder = False

    def __init__(self, spark: SparkSession, uri: str, files: dict[str, int] | None = None) -> None:
        self._spark, self.uri = spark, uri.rstrip("/") if uri.count("/") > 3 else uri
        if files is not None:
            self._files = files

    def _load(self, pattern: str) -> DataFrame:
        return self._spark.read.format("binaryFile").load(pattern, recursiveFileLookup=True)

    def _found(self, pattern: str) -> dict[str, int] | None:
        """The files' sizes by their paths, which lack scheme and server."""
        try:
            rows = self._load(pattern).select("path", "length").collect()
        except Exception as error:
            if "PATH_NOT_FOUND" in str(error):
                return None
            cause = str(error).splitlines()[0]
            raise InputError(f"The server cannot open {self}: {cause}") from None
        return {_split(path)[1]: length for path, length in rows}

    @functools.cached_property
    def _files(self) -> dict[str, int] | None:
        return self._found(literal_path(self))

    @property
    def parent(self) -> StoragePath:
        server, path = _split(self.uri)
        parent = ConnectPath(self._spark, server + (path.rpartition("/")[0] or "/"))
        parent._is_folder = True  # to find that out would list all that lies below it
        return parent

    def __truediv__(self, name: str) -> StoragePath:
        return ConnectPath(self._spark, f"{self.uri.rstrip('/')}/{name}")

    def exists(self) -> bool:
        return self._is_folder or self._files is not None

    def is_dir(self) -> bool:
        return self._is_folder or (
            self._files is not None and _split(self.uri)[1] not in self._files
        )

    def size(self) -> int:
        return (self._files or {}).get(_split(self.uri)[1], 0)

    def children(self) -> list[StoragePath]:
        found = self._below(self._files or {}, _split(self.uri)[1].rstrip("/").count("/") + 1)
        hidden = [self / name for name in _MARKERS if "=" not in self.name]
        return sorted([*found, *(place for place in hidden if place.exists())], key=str)

    def matches(self) -> list[StoragePath]:
        return self._below(self._found(self.uri) or {}, _split(self.uri)[1].count("/"))

    def _below(self, files: dict[str, int], depth: int) -> list[StoragePath]:
        groups: dict[str, dict[str, int]] = {}
        for path, size in sorted(files.items()):
            groups.setdefault("/".join(path.split("/")[: depth + 1]), {})[path] = size
        server = _split(self.uri)[0]
        return [ConnectPath(self._spark, server + path, own) for path, own in groups.items()]

    def open(self) -> IO[bytes]:
        def fetch(position: int, count: int) -> bytes:
            part = f"substring(content, {position + 1}, {count})"
            return bytes(self._load(literal_path(self)).selectExpr(part).collect()[0][0])

        return ranged_stream(fetch, self.size())

    def _refuse(self, target: StoragePath | None = None) -> NoReturn:
        raise InputError(
            f"Spark Connect cannot write files such as {self}. Give a folder on this machine, or "
            "keep the result on the server with --output-table."
        )

    modified = writing = mkdir = rename = delete = _refuse


def _split(uri: str) -> tuple[str, str]:
    """Into the scheme with the server, and the path."""
    found = re.fullmatch(r"([^:]*:(?://[^/]*)?)(.*)", uri, re.S)
    assert found
    return found[1], found[2]
