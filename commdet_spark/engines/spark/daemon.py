"""The process from which an embedded Spark forks its Python workers, with Numba loaded once."""

import runpy
import sys

from commdet_spark.core.jit import kernel


@kernel
def _nothing() -> None:
    pass


if __name__ == "__main__":
    # Spark puts its zipped PySpark first, which Python compiles anew in every process.
    sys.path.sort(key=lambda entry: entry.endswith((".zip", ".jar")))
    # The first kernel sets up Numba. Here, that is done once for all workers.
    _nothing()
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
