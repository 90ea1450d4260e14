"""Turning Spark's pages of stack into one line, which says what to change if memory ran out."""

from __future__ import annotations

import contextlib
import re
import subprocess
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from commdet_spark.core.errors import InputError, SparkFailure

if TYPE_CHECKING:
    from pyspark import SparkContext

# Without this flag, only the thread that ran out of memory dies, and the job waits for ever.
EXIT_WHEN_OUT_OF_MEMORY = "-XX:+ExitOnOutOfMemoryError"
_OUT_OF_MEMORY_STATUS, _DYING_SECONDS = 3, 2
_JVM_ADVICE = (
    "Spark's JVM ran out of memory. Raise spark.driver.memory, or on a cluster also "
    "spark.executor.memory. More --partitions make each task smaller."
)
_WORKER_ADVICE = (
    "A Python worker ran out of memory, or was killed, as the system does when memory runs out. "
    "Run fewer tasks at once (spark.executor.cores, or --master 'local[N]'), take more "
    "--partitions, or give the workers more memory."
)
_CONTAINER_ADVICE = (
    "An executor was killed, as happens when its container or machine runs out of memory. Raise "
    "spark.executor.memoryOverhead, which holds the Python workers, or lower spark.executor.cores."
)
# Standalone Spark, Kubernetes and YARN each have their own words for an executor's exit code.
_EXITED = r"(exited with (exit )?code|Exit status:)"
_ADVICE = {
    rf"OutOfMemoryError|{_EXITED} 52\b": _JVM_ADVICE,
    # Kubernetes also kills a pod that it evicts, and then says why.
    rf"(?s){_EXITED} 137\b(?!.*Evicted)|for exceeding physical memory": _CONTAINER_ADVICE,
    r"Checkpoint block \S+ not found": (
        "Several executors were lost at once, and with them both copies of a round's state. "
        "Run the job again. With --checkpoint, it goes on from its last round."
    ),
    r"DirectByteBuffer.<init>\(long, int\) not available": (
        "Spark 3.5 cannot exchange Arrow data under Java 21. Set JAVA_HOME to Java 17."
    ),
    r"No module named 'distutils'": "Spark 3.5 under Python 3.12 or later needs setuptools.",
    r"MemoryError|Python worker exited unexpectedly": _WORKER_ADVICE,
}


def exit_when_out_of_memory(context: Any) -> None:
    """What `EXIT_WHEN_OUT_OF_MEMORY` does, for a JVM that is running already."""
    handler = context._jvm.org.apache.spark.util.SparkUncaughtExceptionHandler(False)
    context._jvm.Thread.setDefaultUncaughtExceptionHandler(handler)


@contextlib.contextmanager
def explaining_failures(context: SparkContext | None) -> Iterator[None]:
    """Raises Spark's errors as `SparkFailure`. `context` is None under Spark Connect.

    The block must end before the JVM is stopped, since Py4J asks the JVM for an error's text.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Py4J and PySpark meet the end of their JVM with errors of any type.
        if _ran_out_of_memory(getattr(context and context._gateway, "proc", None)):
            raise SparkFailure(_JVM_ADVICE) from None
        if is_spark_error(error):
            raise SparkFailure(_cause(str(error))) from error
        raise


def is_spark_error(error: Exception) -> bool:
    return type(error).__module__.startswith(("py4j", "pyspark", "grpc"))


def first_line(error: Exception) -> str:
    """What Java said, where Py4J or PySpark has wrapped that, without the stack."""
    return str(getattr(error, "java_exception", error)).splitlines()[0]


def _ran_out_of_memory(jvm: subprocess.Popen[bytes] | None) -> bool:
    try:
        return jvm is not None and jvm.wait(_DYING_SECONDS) == _OUT_OF_MEMORY_STATUS
    except subprocess.TimeoutExpired:
        return False


def _cause(text: str) -> str:
    """Spark's messages wrap a task's error in pages of stack; the first named one is the cause."""
    for pattern, advice in _ADVICE.items():
        if re.search(pattern, text):
            return advice
    # Kubernetes' reason for a lost executor is on the three lines that follow.
    text = re.sub(r"Reason: *(\n.+){1,3}", lambda reason: " ".join(reason[0].split()), text)
    lines = re.findall(r"(?m)^(?:Caused by: )?([\w.]*(?:Error|Exception): .+)$", text)
    return f"Spark failed: {(lines or text.splitlines()[1:2] or [text])[0]}"
