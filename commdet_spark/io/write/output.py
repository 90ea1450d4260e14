"""The output folder, which appears whole or not at all."""

from __future__ import annotations

import contextlib
import uuid
from collections.abc import Iterator, Sequence

from commdet_spark.core.errors import InputError
from commdet_spark.io.results import SUMMARY, UNFINISHED, is_result, is_unfinished
from commdet_spark.storage.claims import claimed
from commdet_spark.storage.paths import LocalPath, StoragePath


def require_apart(out: StoragePath, inputs: Sequence[StoragePath], name: str, kind: str) -> None:
    """Raise if replacing `out`, which users know as a `kind` of this `name`, changes an input."""
    for place in inputs:
        for found in (place, *place.matches()):
            if out.holds(found):
                raise InputError(f"{name} holds the input {place}. Choose another {kind}.")
            if found.holds(out):
                raise InputError(f"{name} is part of the input {place}. Choose another {kind}.")


class OutputFolder:
    """Results are written to a hidden folder beside OUT, which then takes OUT's name."""

    def __init__(self, place: StoragePath, overwrite: bool) -> None:
        # Renaming must replace the folder that a link leads to, not the link.
        self._place = LocalPath(place.path.resolve()) if isinstance(place, LocalPath) else place
        self._overwrite = overwrite

    def check(self, inputs: Sequence[StoragePath] = ()) -> None:
        """Refuse an OUT that may not be written."""
        out = self._place
        if not out.exists() or is_unfinished(out):
            if inside := next((place for place in inputs if out.holds(place)), None):
                raise InputError(f"{inside} would lie inside OUT. Give a path outside {out}.")
            return
        if not self._overwrite:
            raise InputError(f"{out} exists. Choose another folder, or add --overwrite.")
        if not out.is_dir() or (out.children() and not is_result(out)):
            raise InputError(
                f"{out} is neither an empty folder nor an earlier result, so --overwrite will "
                "not replace it. Choose another folder."
            )
        require_apart(out, inputs, str(out), "folder")

    @contextlib.contextmanager
    def staged(self) -> Iterator[StoragePath]:
        """A folder to fill. It becomes OUT if the block ends well, and is removed otherwise."""
        staging = self._sibling("partial")
        try:
            staging.mkdir()
        except OSError as error:
            raise InputError(f"Cannot write {self._place}: {error.strerror}.") from None
        try:
            yield staging
            publish = self._publish if staging.renames_at_once else self._publish_in_steps
            publish(staging)
        finally:
            with contextlib.suppress(Exception):  # the first error is the one to report
                staging.delete()

    def _sibling(self, purpose: str) -> StoragePath:
        return self._place.parent / f".{self._place.name}.{purpose}-{uuid.uuid4().hex[:12]}"

    def _publish(self, staging: StoragePath) -> None:
        self.check()
        old = self._sibling("replaced")
        if self._place.exists() and (self._overwrite or is_unfinished(self._place)):
            if staging.swap(self._place):
                return
            self._place.rename(old)
        try:
            staging.rename(self._place)
        except BaseException:
            if old.exists() and not self._place.exists():
                old.rename(self._place)
            raise
        old.delete()

    def _publish_in_steps(self, staging: StoragePath) -> None:
        """Where folders move file by file: one run at a time, with no summary until the end."""
        out = self._place
        with claimed(out) as require_claim:
            self.check()
            (out / UNFINISHED).write(b"")
            (out / SUMMARY).delete()
            for old in out.children():
                if old.name != UNFINISHED:
                    old.delete()
            for new in sorted(staging.children(), key=lambda child: child.name == SUMMARY):
                require_claim()
                new.rename(out / new.name)
            (out / UNFINISHED).delete()
