"""Finding a Java that suits this Spark, and keeping a class archive that shortens its start."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

from commdet_spark.core.cache import cache_folder
from commdet_spark.core.errors import InputError

# spark-submit sets this, for its Python to find the JVM.
SUBMIT_VARIABLE = "PYSPARK_GATEWAY_PORT"
_ARCHIVES_KEPT = 3
_ADVICE = (
    "Install Java 17 (Debian, Ubuntu: sudo apt install openjdk-17-jre-headless; "
    "macOS: brew install --cask temurin@17), or set JAVA_HOME to one."
)
_ARCHIVING_VERSION = 13


def versions_for(spark: tuple[int, ...]) -> tuple[int, int | None]:
    """The least and the greatest Java. From 23 on, the Hadoop of Sparks before 4.2 fails."""
    return 11 if spark < (4,) else 17, 22 if spark < (4, 2) else None


def find_java(spark: tuple[int, ...] = (4, 2)) -> Path:
    """The `java` that Spark's scripts will use, once its version is known to suit that Spark."""
    home = os.environ.get("JAVA_HOME")
    found = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if found is None:
        where = f"in JAVA_HOME ({home})" if home else "on the PATH"
        raise InputError(f"Spark needs Java, and there is none {where}. {_ADVICE}")
    java = Path(found).resolve()
    version = _version(java)
    if version is None:
        raise InputError(f"Spark needs Java, and {java} does not run. {_ADVICE}")
    least, most = versions_for(spark)
    if not least <= version <= (most or version):
        needed = f"Java {least} to {most}" if most else f"Java {least} or later"
        release = ".".join(map(str, spark))
        raise InputError(f"Spark {release} needs {needed}, and {java} is Java {version}. {_ADVICE}")
    return java


@functools.lru_cache(maxsize=1)
def _version(java: Path) -> int | None:
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    match = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    return int(match[1]) if match else None


class ClassArchive:
    """Spark's classes, parsed once and mapped into later JVMs (Java's class data sharing).

    Writing the archive takes a while, so it waits for a second run, which shows that the cache
    folder lasts. Java ignores an archive that does not fit.
    """

    def __init__(self, java: Path, spark_home: Path, wanted: bool) -> None:
        self._archive = self._draft = None
        folder, jars = cache_folder(), spark_home / "jars"
        if (
            not wanted
            or (_version(java) or 0) < _ARCHIVING_VERSION
            or not folder
            or not jars.is_dir()
            or "COMMDET_NO_CLASS_ARCHIVE" in os.environ
        ):
            return
        stamp = repr([(path, path.stat().st_mtime_ns) for path in (java, jars)])
        archive = folder / f"spark-{hashlib.sha256(stamp.encode()).hexdigest()[:16]}.jsa"
        seen = archive.with_suffix(".seen")
        if archive.exists() or seen.exists():
            self._archive = archive
            self._draft = None if archive.exists() else archive.with_suffix(f".{os.getpid()}.draft")
        seen.touch()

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

    def keep_if_whole(self, complete: bool) -> None:
        """After the JVM has gone: keep the archive that it wrote, if that is whole."""
        if self._draft is None or self._archive is None:
            return
        if complete and self._draft.exists():
            self._draft.replace(self._archive)
        elif complete:
            # This Java or class path cannot be archived. An empty file saves trying every time.
            self._archive.touch()
        self._draft.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            archives = sorted(self._archive.parent.glob("spark-*.jsa"), key=os.path.getmtime)
            for old in archives[:-_ARCHIVES_KEPT]:
                old.unlink()
