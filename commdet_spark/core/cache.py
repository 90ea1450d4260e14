"""The folder in which compiled code is kept between runs, and the kernels' entries in it.

An entry is one file, named by a digest of the code that made it, so it never has to be replaced.
It starts with a checksum and is renamed into place: a damaged file counts as missing, and several
processes can write at once without a lock.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

# Room for all kernels of several releases.
_MOST_BYTES = 256 << 20
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """A writable folder that only this user can change, or None where there is none."""
    user = os.getuid()
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (Path(home, "commdet-spark"), Path(tempfile.gettempdir(), f"commdet-{user}")):
        if not folder.is_absolute():
            continue
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.lstat()
        except OSError:
            continue
        # The contents get executed, so a folder that someone else prepared will not do.
        if status.st_uid == user and not status.st_mode & 0o022 and os.access(folder, os.W_OK):
            return folder
    return None


def read_entry(name: str) -> bytes | None:
    """What was stored under `name`, or None unless it is there whole."""
    for folder in _kernel_folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(name, content):
                with contextlib.suppress(OSError):
                    os.utime(folder / name)  # marks it as in use
                return content
    return None


def write_entry(name: str, content: bytes) -> None:
    """Store `content` if there is room anywhere. Otherwise the next run compiles it again."""
    for folder in _kernel_folders():
        draft = folder / f"{uuid.uuid4().hex}.draft"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            _drop_least_used(folder)
            return


def _kernel_folders() -> Iterator[Path]:
    """The folder that the user chose, which may be read-only, and then the user's own."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "commdet-kernels")
    if own := cache_folder():
        yield own / "kernels"


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _drop_least_used(folder: Path) -> None:
    """Entries of old code go this way, and so do the drafts of writers that were killed."""
    # Another writer may be removing the same files, and then finishes the work.
    with contextlib.suppress(OSError):
        files = sorted(os.scandir(folder), key=lambda file: file.stat().st_mtime, reverse=True)
        total = 0
        for file in files:
            total += file.stat().st_size
            if total > _MOST_BYTES:
                os.unlink(file)
