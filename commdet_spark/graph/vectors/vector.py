"""Vectors: NumPy arrays on the driver or, if they are too long for it, pieces in the partitions.

Operators and the functions of this package take either kind, so a method is written once for both.
`each` is the general one: it applies any NumPy function to each piece.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import pyarrow as pa
from numpy.lib.mixins import NDArrayOperatorsMixin

from commdet_spark.core.arrays import Array
from commdet_spark.engines.shards import Engine, Shards, itself
from commdet_spark.engines.tables import ShardedTable, Table

R = TypeVar("R")

PIECE_ENTRIES = 1 << 21
# Stands for a vector that a method does without, so that one compiled kernel serves both cases.
UNUSED = np.empty(0)


@dataclass(frozen=True)
class Axis:
    """The indices 0 to `size` - 1 of some vectors, and how those are cut into pieces."""

    engine: Engine
    size: int
    step: int = 0  # entries in a piece, or 0 on the driver

    @classmethod
    def of(cls, engine: Engine, size: int) -> Axis:
        return cls.sharded(engine, size) if size > engine.shared_nodes else cls(engine, size)

    @classmethod
    def sharded(cls, engine: Engine, size: int, load: int = 0) -> Axis:
        """Pieces are shorter where the entries stand for a greater `load`."""
        return cls(engine, size, math.ceil(size / math.ceil(max(size, load) / PIECE_ENTRIES)))

    @property
    def on_driver(self) -> bool:
        return not self.step

    def resized(self, size: int) -> Axis:
        """The axis for that many groups of these indices."""
        return Axis(self.engine, size) if self.on_driver else Axis.of(self.engine, size)

    @property
    def spans(self) -> list[range]:
        step = self.step or self.size
        return [range(self.size)[at : at + step] for at in range(0, self.size, step)]

    def arange(self) -> Vector:
        spans = (
            ShardedVector.of(self, self.engine.parallelize(self.spans))
            if self.step
            else range(self.size)
        )
        return each(_numbers, spans)

    def full(self, value: float, kind: type) -> Vector:
        return each(np.full_like, self.arange(), value, kind)


def _numbers(span: range) -> Array:
    return np.arange(span.start, span.stop, dtype=np.int32)


class _Source(NamedTuple):
    key: int


class _Formula(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class ShardedVector(NDArrayOperatorsMixin):
    """A vector in the partitions. It is a formula of stored ones, which runs when it is needed."""

    def __init__(self, axis: Axis, sources: dict[int, Shards[Any]], formula: Any) -> None:
        self.axis, self.sources, self.formula = axis, sources, formula

    @classmethod
    def of(cls, axis: Axis, pieces: Shards[Any]) -> ShardedVector:
        """From one item for each span of the axis."""
        return cls(axis, {id(pieces): pieces}, _Source(id(pieces)))

    def __len__(self) -> int:
        return self.axis.size

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **more: Any) -> Any:
        return each(ufunc, *inputs) if method == "__call__" and not more else NotImplemented

    def __array__(self, *arguments: Any, **more: Any) -> Array:
        raise TypeError("This vector is in the partitions.")

    def astype(self, kind: Any) -> Vector:
        return each(np.asarray, self, kind)

    def sum(self) -> Any:
        return sum(by_piece(np.sum, self))

    def max(self) -> Any:
        return max(by_piece(np.max, self))

    def stream(self) -> Iterator[Array]:
        return pieces_of(self).stream()

    def refilled(self, read: Callable[[int], Array]) -> ShardedVector:
        """A vector on the same axis, whose entries `read` gives a number at a time."""
        pieces = self.axis.engine.uploaded(read(len(span)) for span in self.axis.spans)
        return ShardedVector.of(self.axis, pieces)


Vector: TypeAlias = Array | ShardedVector
V = TypeVar("V", bound=Vector)


def each(function: Callable[..., Any], *arguments: object) -> Vector:
    """`function` of the vectors, piece by piece. Other arguments go to it whole.

    It may return something else than an array, such as several, for a later `each` to use.
    """
    sharded = [argument for argument in arguments if isinstance(argument, ShardedVector)]
    if not sharded:
        return cast(Array, function(*arguments))
    axis = sharded[0].axis
    assert all((other.axis.size, other.axis.step) == (axis.size, axis.step) for other in sharded)
    sources = {key: shards for vector in sharded for key, shards in vector.sources.items()}
    terms = tuple(a.formula if isinstance(a, ShardedVector) else a for a in arguments)
    return ShardedVector(axis, sources, _Formula(function, terms))


def in_pieces(vector: Vector) -> Shards[tuple[int, Any]]:
    """Each piece with its number. The vector must be in the partitions."""
    assert isinstance(vector, ShardedVector)
    first, *others = vector.sources.values()
    return first.zip(*others).map(functools.partial(_piece, vector.formula, [*vector.sources]))


def _piece(formula: Any, keys: list[int], items: tuple[Any, ...], state: None) -> tuple[int, Any]:
    return items[0], _value(formula, dict(zip(keys, items[1:], strict=True)))


def _value(term: Any, stored: dict[int, Any]) -> Any:
    if isinstance(term, _Formula):
        return term.function(*(_value(argument, stored) for argument in term.arguments))
    return stored[term.key] if isinstance(term, _Source) else term


def pieces_of(vector: Vector) -> Shards[Any]:
    return in_pieces(vector).map(lambda numbered, _: numbered[1])


def stored(vector: V) -> V:
    """The vector, computed once and without its lineage. That is for what is used again."""
    if not isinstance(vector, ShardedVector):
        return vector
    return cast(V, ShardedVector.of(vector.axis, pieces_of(vector).without_lineage()))


def by_piece(function: Callable[..., R], *arguments: object) -> list[R]:
    """The results of `each` on the driver, where they should be small."""
    found = each(function, *arguments)
    return (
        pieces_of(found).collect(itself) if isinstance(found, ShardedVector) else [cast(R, found)]
    )


def here(vector: Vector) -> Array:
    """The whole vector on the driver."""
    if isinstance(vector, ShardedVector):
        return np.concatenate(by_piece(np.asarray, vector))
    return vector


def streamed(vector: Vector) -> Iterator[Array]:
    """The pieces in order, of which the driver holds one at a time."""
    return vector.stream() if isinstance(vector, ShardedVector) else iter([vector])


def as_table(schema: pa.Schema, tables: Vector) -> Table:
    """The result of `each` with a function that returns a table."""
    return ShardedTable(schema, pieces_of(tables)) if isinstance(tables, ShardedVector) else tables


def together(*values: Any) -> tuple[Any, ...]:
    """For `each`, to make several vectors one."""
    return values
