"""Finding a suitable Java, and making it start quickly."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

from commdet_spark.errors import InputError
from commdet_spark.runtime.cache import cache_folder

LEAST_VERSION = 17
_ADVICE = (
    "Install Java 17 or 21 (Debian, Ubuntu: sudo apt install openjdk-17-jre-headless; "
    "Fedora: sudo dnf install java-21-openjdk-headless; macOS: brew install --cask temurin@17), "
    "or set JAVA_HOME to one."
)


def find_java() -> Path:
    """The `java` that Spark's scripts will use, once its version is known to do."""
    home = os.environ.get("JAVA_HOME")
    found = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if found is None:
        where = f"in JAVA_HOME ({home})" if home else "on the PATH"
        raise InputError(f"Spark needs Java, and there is none {where}. {_ADVICE}")
    java = Path(found).resolve()
    version = _version(java)
    if version is None:
        raise InputError(f"Spark needs Java, and {java} does not run. {_ADVICE}")
    if version < LEAST_VERSION:
        raise InputError(f"Spark needs Java 17 or later, and {java} is Java {version}. {_ADVICE}")
    return java


def _version(java: Path) -> int | None:
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    match = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    return int(match[1]) if match else None


class ClassArchive:
    """Spark's classes, parsed once and mapped into later JVMs (Java's class data sharing).

    The first JVM that ends well writes the archive. Java ignores one that does not fit.
    """

    def __init__(self, java: Path, spark_home: Path) -> None:
        self._archive = self._draft = None
        folder = cache_folder()
        jars = spark_home / "jars"
        if folder is not None and jars.is_dir() and not os.environ.get("COMMDET_NO_CLASS_ARCHIVE"):
            stamp = repr([(path, path.stat().st_mtime_ns) for path in (java, jars)])
            self._archive = folder / f"spark-{hashlib.sha256(stamp.encode()).hexdigest()[:16]}.jsa"
            if not self._archive.exists():
                self._draft = self._archive.with_suffix(f".{os.getpid()}.draft")

    @property
    def pending(self) -> bool:
        """Whether the JVM has to exit in order, so that it writes the archive."""
        return self._draft is not None

    def flags(self) -> list[str]:
        if self._archive is None:
            return []
        if self._draft is not None:
            return [f"-XX:ArchiveClassesAtExit={self._draft}"]
        return [f"-XX:SharedArchiveFile={self._archive}"]

    def settle(self, complete: bool) -> None:
        """After the JVM has gone: keep the archive that it wrote, if that is whole."""
        if self._draft is None or self._archive is None:
            return
        if complete and self._draft.exists():
            self._draft.replace(self._archive)
        elif complete:
            # This Java or class path cannot be archived. An empty file saves trying every time.
            self._archive.touch()
        self._draft.unlink(missing_ok=True)
