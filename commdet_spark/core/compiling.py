"""Telling the user why a first run is slow, and compiling its later kernels on a second core."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator

from numba.core import event

from commdet_spark.core.progress import Progress


class _Watcher(event.Listener):  # type: ignore[misc]
    def __init__(self, progress: Progress, rehearsal: str | None) -> None:
        self._progress: Progress | None = progress
        self._rehearsal = rehearsal
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, _: event.Event) -> None:
        progress, self._progress = self._progress, None
        if progress:
            progress.line("Compiling the kernels. They are kept, so later runs skip this.")
        if progress and self._rehearsal:
            # If it fails, this process compiles those kernels too.
            with contextlib.suppress(OSError):
                self.helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", self._rehearsal],
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def watching_compilation(progress: Progress, rehearsal: str | None = None) -> Iterator[None]:
    """Say so once if a kernel is not in the cache.

    The module `rehearsal` then runs in another process, and puts later kernels there meanwhile.
    """
    watcher = _Watcher(progress, rehearsal)
    try:
        with event.install_listener("numba:compile", watcher):
            yield
    finally:
        if watcher.helper:
            watcher.helper.kill()
            watcher.helper.wait()
