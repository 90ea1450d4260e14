"""Paths on HDFS and object stores, through Hadoop's `FileSystem` in a classic session's JVM."""

from __future__ import annotations

import contextlib
import errno
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from commdet_spark.core.errors import InputError
from commdet_spark.storage.paths import StoragePath
from commdet_spark.storage.streams import ranged_stream

# These rename a folder in one step. All others are taken for object stores.
_TRUE_FILE_SYSTEMS = ("hdfs", "viewfs", "webhdfs", "swebhdfs", "maprfs", "file")


@contextlib.contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Py4J and PySpark wrap Java's exceptions in several types
        if (cause := getattr(error, "java_exception", None)) is None:
            raise
        kind, _, text = str(cause).splitlines()[0].partition(": ")
        code = errno.ENOENT if kind.endswith("FileNotFoundException") else errno.EIO
        raise OSError(code, text or kind) from None


class HadoopPath(StoragePath):
    def __init__(self, java: _JavaClasses, system: Any, path: Any, status: Any = None) -> None:
        self._java, self._system, self._path = java, system, path
        # A listing tells what its entries are, which spares a request for each.
        self._status = status
        self.uri = path.toString()
        self.renames_at_once = self.uri.partition(":")[0] in _TRUE_FILE_SYSTEMS

    def _at(self, path: Any, status: Any = None) -> StoragePath:
        return HadoopPath(self._java, self._system, path, status)

    def _listed(self, statuses: Any) -> list[StoragePath]:
        return sorted((self._at(status.getPath(), status) for status in statuses or []), key=str)

    @property
    def parent(self) -> StoragePath:
        return self._at(self._path.getParent() or self._path)

    def __truediv__(self, name: str) -> StoragePath:
        return self._at(self._java.path(f"{self.uri.rstrip('/')}/{name}"))

    @_as_os_errors()
    def exists(self) -> bool:
        return bool(self._system.exists(self._path))

    @_as_os_errors()
    def is_dir(self) -> bool:
        return bool(
            self._status.isDirectory() if self._status else self._system.isDirectory(self._path)
        )

    @_as_os_errors()
    def size(self) -> int:
        return int((self._status or self._system.getFileStatus(self._path)).getLen())

    @_as_os_errors()
    def modified(self) -> float:
        return (
            float((self._status or self._system.getFileStatus(self._path)).getModificationTime())
            / 1000
        )

    @_as_os_errors()
    def children(self) -> list[StoragePath]:
        return self._listed(self._system.listStatus(self._path))

    @_as_os_errors()
    def matches(self) -> list[StoragePath]:
        return self._listed(self._system.globStatus(self._path))

    @_as_os_errors()
    def open(self) -> IO[bytes]:
        size, stream = self.size(), self._system.open(self._path)

        # Bulk data crosses to and from the JVM far faster through a file than through Py4J.
        @_as_os_errors()
        def fetch(position: int, count: int) -> bytes:
            stream.seek(position)
            with tempfile.NamedTemporaryFile(prefix="commdet-") as file:
                with contextlib.closing(self._java.file_output(file.name)) as sink:
                    self._java.limited(stream, count).transferTo(sink)
                return file.read()

        return ranged_stream(fetch, size, stream.close)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="commdet-") as folder:
            local = Path(folder, "upload")
            yield local
            # S3A's copyFromLocalFile lists folders first, and has a client of its own.
            with _as_os_errors():
                source = self._java.file_input(str(local))
                with (
                    contextlib.closing(source),
                    contextlib.closing(self._system.create(self._path)) as sink,
                ):
                    source.transferTo(sink)

    @_as_os_errors()
    def mkdir(self) -> None:
        self._system.mkdirs(self._path)

    @_as_os_errors()
    def rename(self, target: StoragePath) -> None:
        assert isinstance(target, HadoopPath)
        if target.exists() and (not target.is_dir() or not target.children()):
            self._system.delete(target._path, False)
        is_folder = self.is_dir()
        if target.exists() or not self._system.rename(self._path, target._path):
            raise OSError(f"could not rename {self} to {target}")
        # Hadoop moves the source into a target folder that appeared in between. HDFS lets only
        # its superuser look below a file.
        if (is_folder or target.is_dir()) and (nested := target / self.name).exists():
            nested.rename(self)
            raise OSError(f"{target} appeared while {self} was being renamed to it")

    @_as_os_errors()
    def delete(self) -> None:
        self._system.delete(self._path, True)


class _JavaClasses:
    """Java's classes, looked up once: each part of a name is a call to the JVM."""

    def __init__(self, jvm: Any) -> None:
        hadoop, io = jvm.org.apache.hadoop, jvm.java.io
        self.path, self.limited = hadoop.fs.Path, hadoop.util.LimitInputStream
        self.file_input, self.file_output = io.FileInputStream, io.FileOutputStream


def hadoop_path(jvm: Any, conf: Any, path: str) -> StoragePath:
    java = _JavaClasses(jvm)
    try:
        parsed = java.path(path)
        system = parsed.getFileSystem(conf)
    except Exception as error:
        cause = str(getattr(error, "java_exception", error)).splitlines()[0]
        raise InputError(
            f"Cannot open {path}: {cause}. Check the path, and that Spark has the connector for it."
        ) from None
    return HadoopPath(java, system, system.makeQualified(parsed))
