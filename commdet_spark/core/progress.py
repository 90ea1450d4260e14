"""Progress on standard error: a bar on a terminal, and elsewhere a line now and then."""

from __future__ import annotations

import logging
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

LOG = logging.getLogger("commdet_spark")
# Rounds that together take fewer seconds than this are not shown.
MOMENT = 1.0


class Progress:
    """Reports to the `commdet_spark` logger, as a library should."""

    def line(self, text: str) -> None:
        LOG.info("%s", text)

    def notice(self, text: str) -> None:
        LOG.warning("%s", text)

    def round(self, loop: str, number: int, most: int, status: str, seconds: float) -> None:
        self.line(f"{loop} round {number}: {status}, {seconds:.2f} s")

    def end_loop(self) -> None:
        pass


class SilentProgress(Progress):
    """For loops on the driver, whose rounds are many and take no time."""

    def line(self, text: str) -> None:
        pass


class ConsoleProgress(Progress):
    """For the command line. `quiet` drops all but notices, and `verbose` shows every round."""

    def __init__(self, quiet: bool, verbose: bool = False) -> None:
        self._quiet, self._verbose = quiet, verbose
        self._bar: tqdm | None = None
        self._unshown = 0.0  # seconds of rounds since the last one that was shown

    def line(self, text: str) -> None:
        if not self._quiet:
            self._print(text)

    def notice(self, text: str) -> None:
        self._print(f"Note: {text}")

    def _print(self, text: str) -> None:
        self.end_loop()
        print(text, file=sys.stderr, flush=True)

    def round(self, loop: str, number: int, most: int, status: str, seconds: float) -> None:
        self._unshown += seconds
        if self._unshown < MOMENT and not self._verbose and self._bar is None:
            return
        self._unshown = 0.0
        if self._quiet or self._verbose or not sys.stderr.isatty():
            super().round(loop, number, most, status, seconds)
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} |{bar}| round {n} of at most {total}{postfix} [{elapsed}]"
            self._bar = tqdm(desc=loop, total=most, leave=False, bar_format=layout)
        self._bar.n = number
        self._bar.set_postfix_str(status)

    def end_loop(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
