"""Letting one run at a time change a folder, on a store that has no locks.

A run writes a claim beside the folder, and goes ahead if a listing then shows no other. Of two
runs, at least the later sees both, since object stores list what has been written.
"""

from __future__ import annotations

import contextlib
import random
import threading
import time
import uuid
from collections.abc import Callable, Iterator

from commdet_spark.storage.paths import StoragePath

# The claim of a run that was killed lapses after this many seconds. A live one renews it.
_LEASE = 180.0
_RENEWALS, _TRIES = 6, 60  # within one lease


@contextlib.contextmanager
def claimed(folder: StoragePath) -> Iterator[Callable[[], None]]:
    """Holds the folder, once it is free. Yields a check that raises if the claim has lapsed."""
    prefix = f".{folder.name}.claim-"
    claim = folder.parent / f"{prefix}{uuid.uuid4().hex[:12]}"
    ended = threading.Event()

    def renew() -> None:
        with contextlib.suppress(OSError):
            while not ended.wait(_LEASE / _RENEWALS) and claim.exists():
                claim.write(b"")

    def require_claim() -> None:
        if not claim.exists():
            raise OSError(f"This run stood still for so long that another has taken {folder}.")

    renewing = threading.Thread(target=renew, daemon=True)
    try:
        while not _is_alone(claim, prefix):
            claim.delete()
            time.sleep(random.uniform(0, 2 * _LEASE / _TRIES))
        renewing.start()
        yield require_claim
    finally:
        ended.set()
        if renewing.is_alive():
            renewing.join()
        with contextlib.suppress(Exception):  # the first error is the one to report
            claim.delete()


def _is_alone(claim: StoragePath, prefix: str) -> bool:
    claim.write(b"")
    now, live = claim.modified(), False
    for other in claim.parent.children():
        if other.name.startswith(prefix) and other.name != claim.name:
            with contextlib.suppress(FileNotFoundError):
                if now - other.modified() > _LEASE:
                    other.delete()
                else:
                    live = True
    return not live
