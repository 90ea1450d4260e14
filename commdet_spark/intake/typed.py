"""Edges from a table whose columns have types: Parquet, ORC, Delta or a DataFrame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import ONLY_CPM, InputError, naming
from commdet_spark.core.options import ColumnOptions
from commdet_spark.engines.shards import Shards
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.choice import Choice, Columns
from commdet_spark.intake.columns.joined import Joins, joined_column
from commdet_spark.intake.columns.profile import Profile, profile_of
from commdet_spark.intake.columns.question import Question
from commdet_spark.intake.columns.weights import Spread
from commdet_spark.intake.direction import UNDIRECTED, as_arcs, type_column
from commdet_spark.intake.ids import as_ids, can_hold_ids, is_numeric, one_array, whole_numbers
from commdet_spark.intake.source import Source
from commdet_spark.intake.typed_table import Batch, TypedTable

NOT_IDS = "ids must be integers or strings, or whole numbers that their type holds exactly"


class _Findings(NamedTuple):
    problem: str | None
    profile: Profile | None = None
    spreads: dict[int, Spread] = {}  # noqa: RUF012

    def merged(self, other: _Findings) -> _Findings:
        problem = min(filter(None, (self.problem, other.problem)), default=None)
        a, b = self.profile, other.profile
        spreads = {
            at: s.merged(other.spreads[at]) for at, s in self.spreads.items() if at in other.spreads
        }
        return _Findings(problem, a.merged(b) if a and b else a or b, spreads)


class _Pass(NamedTuple):
    """What is done with the columns, which go by their positions in the table."""

    names: Sequence[str]
    signed: bool
    kind: int | None  # says which rows are undirected
    watched: Sequence[int] = ()
    used: Sequence[int] = ()  # the ends, and any weight
    joins: Joins = {}  # noqa: RUF012
    weighed: Sequence[int] = ()  # could be suggested as weights

    def stored(self) -> list[int]:
        used = (part for at in self.used for part in self.joins.get(at, [at]))
        kind = [] if self.kind is None else [self.kind]
        return sorted({*used, *self.watched, *self.weighed, *kind})


_Part = tuple[EdgeChunk | None, _Findings]


def read_typed(
    table: TypedTable, wanted: ColumnOptions, signed: bool, directed: bool
) -> tuple[Source, Choice]:
    """The checked edges. Further columns are read only while the ends are in doubt.

    With `signed`, weights may be negative. With `directed`, an undirected row gives both arcs.
    """
    kinds = table.schema.types
    unfit = [at for at, kind in enumerate(kinds) if not can_hold_ids(kind)]
    with naming(table.name):
        question = Question(table.schema.names, wanted, unfit)
    kind = type_column(table.schema.names) if directed else None
    basis, guess = _Pass(question.names, signed, None if kind in unfit else kind), question.guess()
    parts, found = _read(table, guess, basis._replace(watched=question.watched()))
    with naming(table.name):
        choice = question.answer(found.profile)
    if choice is None:
        survey, seen = _read(table, None, basis._replace(watched=question.candidates))
        survey.release()
        with naming(table.name):
            choice = question.answer(seen.profile) or guess
    if choice.columns != guess.columns:
        parts.release()
        parts, found = _read(table, choice, basis)
    if found.problem:
        raise InputError(found.problem)
    source = Source(parts.map(_chunk_of), parts, choice.described(), choice.notices(found.spreads))
    source.two_kinds = choice.two_kinds()
    return source, choice


def _read(table: TypedTable, choice: Choice | None, plan: _Pass) -> tuple[Shards[_Part], _Findings]:
    wrong = choice and _wrong_type(table, choice)
    if wrong and not plan.watched:
        raise InputError(wrong)
    if choice and not wrong:
        weighed = [at for at in choice.possible_weights() if is_numeric(table.schema.types[at])]
        used = [at for at in choice.columns if at is not None]
        plan = plan._replace(used=used, joins=choice.joins, weighed=weighed)
    parts = table.scan(plan.stored()).map(_convert, plan).cache()
    found = parts.fold(lambda part, _: part[1], _Findings.merged)
    if found is None:  # a table of nodes can still make it a graph
        nobody, found = pa.array([], pa.int64()), _Findings(None)
        return parts.engine.parallelize([(EdgeChunk(nobody, nobody), found)]), found
    return parts, found._replace(problem=wrong or found.problem)


def _wrong_type(table: TypedTable, choice: Choice) -> str | None:
    for role, at in zip(Columns._fields, choice.columns, strict=True):
        fits = is_numeric if role == "weight" else can_hold_ids
        for field in map(table.schema.field, () if at is None else choice.joins.get(at, [at])):
            if not fits(field.type):
                rule = "weights must be numbers" if role == "weight" else NOT_IDS
                other = "--unweighted" if role == "weight" else f"--{role}"
                return (
                    f"{table.name}: column {field.name!r} is {field.type}, but {rule}. "
                    f"Cast it, or see {other}."
                )
    return None


def _convert(batch: Batch, plan: _Pass) -> _Part:
    if isinstance(batch.rows, str):
        return None, _Findings(batch.rows)
    cells = dict(zip(plan.stored(), batch.rows.columns, strict=True))
    try:
        watched = {at: cells[at] for at in plan.watched}
        profile = profile_of(watched, plan.names) if watched else None
        spreads = {at: Spread.of(_floats(cells[at])) for at in plan.weighed}
        chunk = _edges(cells, plan) if plan.used else None
    except MemoryError:
        raise
    except pa.ArrowException as error:  # a part file with other types than the first
        return None, _Findings(f"{batch.origin}: {error}")
    if isinstance(chunk, str):
        return None, _Findings(f"{batch.origin}: {chunk}" if batch.origin else chunk, profile)
    return chunk and chunk.packed(), _Findings(None, profile, spreads)


def _edges(cells: dict[int, pa.ChunkedArray], plan: _Pass) -> EdgeChunk | str:
    for at, parts in plan.joins.items():
        cells[at] = joined_column([whole_numbers(cells[part]) for part in parts])
    table = pa.table([cells[at] for at in plan.used], [plan.names[at] for at in plan.used])
    chunk = table_chunk(table, plan.signed)
    if plan.kind is None or isinstance(chunk, str):
        return chunk
    kinds = pc.ascii_lower(one_array(cells[plan.kind]).cast(pa.large_string()))
    return as_arcs(chunk, np.asarray(pc.equal(kinds, UNDIRECTED).fill_null(False)))


def _floats(column: pa.ChunkedArray) -> Array:
    return np.array(column.cast(pa.float64(), safe=False))


def _chunk_of(part: _Part, state: None) -> EdgeChunk:
    assert part[0] is not None
    return part[0]


def table_chunk(table: pa.Table, signed: bool) -> EdgeChunk | str:
    """A table of (src, dst) or (src, dst, weight) as a chunk, or else what is wrong with it."""
    ends = [whole_numbers(table.column(side)) for side in (0, 1)]
    for name, end in zip(table.column_names, ends, strict=False):
        if is_numeric(end.type) and not pa.types.is_integer(end.type):
            return f"Column {name!r} is {end.type}, but {NOT_IDS}. Cast it, or see --src and --dst."
    src, dst = map(as_ids, ends)
    wrong, fault = np.array(src.is_null()) | np.array(dst.is_null()), "lacks an end"
    weights, remedy = None, "Correct such rows or filter them out."
    if table.num_columns > 2:
        weights = _floats(table.column(2))
        if not wrong.any():
            wrong, fault = ~np.isfinite(weights), "has an infinite or missing weight"
        if not (signed or wrong.any()):
            wrong, fault, remedy = weights < 0, "has a negative weight", ONLY_CPM
    if wrong.any():
        row = tuple(column[int(wrong.argmax())].as_py() for column in table.columns)
        return f"The edge {row} {fault}. {remedy}"
    return EdgeChunk(src, dst, weights)
