"""Ctrl-C and SIGTERM as one quiet KeyboardInterrupt, wherever they arrive."""

from __future__ import annotations

import contextlib
import io
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.05


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    signalled, stderr, unraisable = threading.Event(), sys.stderr, sys.unraisablehook

    def stop(number: int, frame: FrameType | None) -> None:
        signalled.set()
        sys.stderr = io.StringIO()  # Py4J and PySpark print stack traces as their JVM goes
        raise KeyboardInterrupt

    def try_again(lost: Any) -> None:
        """Python drops an exception that is raised inside a finaliser, and Py4J has many."""
        if lost.exc_type is KeyboardInterrupt:
            here = threading.get_ident(), signal.SIGTERM
            threading.Timer(_RETRY_SECONDS, signal.pthread_kill, here).start()
        else:
            unraisable(lost)

    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    sys.unraisablehook = try_again
    try:
        yield
    except Exception:
        if signalled.is_set():  # Py4J turns an interrupt into errors of its own
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.stderr, sys.unraisablehook = stderr, unraisable
        for number, handler in previous.items():
            signal.signal(number, handler)
