"""Errors with a message for the user. `InputError` is the one that callers catch."""

import contextlib
from collections.abc import Iterator

# Follows the place of a negative weight, for a job that cannot take one.
ONLY_CPM = (
    "Only leiden and louvain with --objective cpm take negative weights. Use that, or drop such "
    "edges with --min-weight 0."
)


class InputError(ValueError):
    """Wrong arguments or input. The message names the cause and the remedy."""


class SparkFailure(RuntimeError):
    """A fault of a command's JVM or executors, in a line."""


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of what is being read before the message of an error in it."""
    try:
        yield
    except InputError as error:
        named = str(source) in str(error)
        raise InputError(error if named else f"{source}: {error}") from None


def require_unchanged(alike: bool) -> None:
    """Spark reads the input again when it has lost an executor."""
    if not alike:
        raise RuntimeError("The input has changed since the job first read it. Run it on a copy.")
