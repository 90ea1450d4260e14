"""Settings for a process that runs one command and ends. A caller's own process gets none."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from importlib.machinery import ModuleSpec

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def trim_process() -> None:
    """Together these spare about a second, which is most of a small job."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # or Python walks them all several times as it ends
    # Arrow's own allocator would keep from NumPy what the reader has freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    import pyarrow

    from commdet_spark.engines.threads.engine import cores

    pyarrow.set_cpu_count(min(pyarrow.cpu_count(), cores()))  # Arrow overlooks a CPU quota
    # Arrow imports pandas on first use, to see whether its arguments come from there. If that
    # fails, it tries again only where it needs pandas.
    sys.meta_path.insert(0, _WithoutPandas)
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(_WithoutPandas)


class _WithoutPandas:
    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name == "pandas":
            raise ModuleNotFoundError(name, name=name)
        return None
