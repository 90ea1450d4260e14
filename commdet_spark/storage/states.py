"""Saving and loading a loop's state, nested NamedTuples of arrays and numbers, as an `.npz` file.

A vector in the partitions passes through the driver a piece at a time, and is saved as one array.
"""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar, cast, runtime_checkable

import numpy as np
from numpy.lib import format as npy

from commdet_spark.core.arrays import Array

S = TypeVar("S")


@runtime_checkable
class InPieces(Protocol):
    """What this module needs of a vector in the partitions."""

    def __len__(self) -> int: ...

    def stream(self) -> Iterator[Array]: ...

    def refilled(self, read: Callable[[int], Array]) -> InPieces: ...


def save_state(path: Path, state: object) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, value in _flatten(state, "state"):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                _write(file, value)


def load_state(stream: IO[bytes], like: S) -> S:
    """The saved state, with the types of `like`, and with each vector where `like` has it."""
    with zipfile.ZipFile(stream) as archive:
        return cast(S, _restore(like, "state", archive))


def _flatten(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "_fields"):
        for field in value._fields:
            yield from _flatten(getattr(value, field), f"{name}.{field}")
    else:
        yield name, value


def _write(file: IO[bytes], value: object) -> None:
    if not isinstance(value, InPieces):
        npy.write_array(file, np.asarray(value), allow_pickle=False)
        return
    for number, piece in enumerate(value.stream()):
        if number == 0:
            header = npy.header_data_from_array_1_0(piece) | {"shape": (len(value),)}
            npy.write_array_header_1_0(file, header)
        file.write(piece.tobytes())


def _restore(like: Any, name: str, archive: zipfile.ZipFile) -> Any:
    if hasattr(like, "_fields"):
        # A field with a default may be younger than the file.
        parts = {
            field: _restore(getattr(like, field), f"{name}.{field}", archive)
            for field in like._fields
            if field not in like._field_defaults
            or any(file.startswith(f"{name}.{field}.") for file in archive.namelist())
        }
        return like._replace(**parts)
    with archive.open(f"{name}.npy") as file:
        if not isinstance(like, InPieces):
            array = npy.read_array(file, allow_pickle=False)
            return array if isinstance(like, np.ndarray) else array.item()
        npy.read_magic(file)
        kind = npy.read_array_header_1_0(file)[2]
        return like.refilled(lambda n: np.frombuffer(file.read(n * kind.itemsize), kind, n).copy())
