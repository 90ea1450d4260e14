"""Finding PySpark where a platform provides it, and checking that it fits the Spark it starts."""

from __future__ import annotations

import importlib.util
import os
import re
import sys
from pathlib import Path

from commdet_spark.core.errors import InputError

REMOTE_VARIABLE = "SPARK_REMOTE"


def find_pyspark() -> None:
    """Make it importable. A platform's own lies in SPARK_HOME, where pip does not know of it."""
    if importlib.util.find_spec("pyspark"):
        return
    python = Path(os.environ.get("SPARK_HOME", ""), "python")
    libraries = sorted(python.glob("lib/py*.zip")) if "SPARK_HOME" in os.environ else []
    if not libraries:
        raise InputError(
            "This job needs Spark. Run it with spark-submit, set SPARK_HOME or pip install pyspark."
        )
    # Python compiles a zipped package anew each time.
    unzipped = [python] if (python / "pyspark" / "__init__.py").exists() else []
    sys.path += map(str, [*unzipped, *libraries])


def require_same_spark(home: Path, version: str) -> None:
    """`version` is PySpark's. Platforms put words of their own after the numbers."""
    for jar in home.glob("jars/spark-core_*.jar"):
        own = jar.stem.split("-", 2)[2]
        if release_of(own) != release_of(version):
            raise InputError(
                f"SPARK_HOME ({home}) has Spark {own}, but this Python has PySpark {version}. "
                "Unset SPARK_HOME, or pip uninstall pyspark to use that Spark's own."
            )


def release_of(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))
