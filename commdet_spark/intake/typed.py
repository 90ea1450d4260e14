"""Edges from a table whose columns have types: Parquet, ORC, Delta or a DataFrame."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import InputError, naming
from commdet_spark.core.options import ColumnOptions
from commdet_spark.engines.shards import Shards
from commdet_spark.intake.chunks import ONLY_CPM, EdgeChunk
from commdet_spark.intake.columns.choice import Columns, Question
from commdet_spark.intake.columns.profile import Profile, profile_of
from commdet_spark.intake.ids import as_ids, can_hold_ids, is_numeric, whole_numbers
from commdet_spark.intake.source import Source
from commdet_spark.intake.typed_table import Batch, TypedTable

NOT_IDS = "ids must be integers or strings, or whole numbers that their type holds exactly"


class _Part(NamedTuple):
    chunk: EdgeChunk | None
    problem: str | None
    profile: Profile | None


def read_typed(table: TypedTable, wanted: ColumnOptions, signed: bool) -> tuple[Source, Columns]:
    """The checked edges, whose weights may be negative if `signed`.

    Further columns are read only while the ends are in doubt.
    """
    kinds = table.schema.types
    unfit = [at for at, kind in enumerate(kinds) if not can_hold_ids(kind)]
    with naming(table.name):
        question = Question(table.schema.names, wanted, unfit)
    guess = question.guess()
    parts, problem, profile = _read(table, guess.columns, question.watched(), signed)
    with naming(table.name):
        choice = question.answer(profile)
    if choice is None:
        survey, _, profile = _read(table, None, question.candidates, signed)
        survey.release()
        with naming(table.name):
            choice = question.answer(profile) or guess
    if choice.columns != guess.columns:
        parts.release()
        parts, problem, _ = _read(table, choice.columns, [], signed)
    if problem:
        raise InputError(problem)
    numeric = [at for at, kind in enumerate(kinds) if is_numeric(kind)]
    source = Source(parts.map(_chunk_of), parts, choice.described(), choice.notices(numeric))
    source.two_kinds = choice.two_kinds()
    return source, choice.columns


def _read(
    table: TypedTable, columns: Columns | None, watched: list[int], signed: bool
) -> tuple[Shards[_Part], str | None, Profile | None]:
    wrong = columns and _wrong_type(table, columns)
    used = [] if wrong or columns is None else [at for at in columns if at is not None]
    if wrong and not watched:
        raise InputError(wrong)
    positions = sorted({*used, *watched})
    convert = functools.partial(_convert, positions, used, watched)
    parts = table.scan(positions).map(convert, signed).cache()
    found = parts.fold(lambda part, _: (part.problem, part.profile), _merged)
    if found is None:
        raise InputError(f"{table.name} has no rows.")
    problem, profile = found
    return parts, wrong or problem, profile


def _wrong_type(table: TypedTable, columns: Columns) -> str | None:
    for role, at in zip(Columns._fields, columns, strict=True):
        field = None if at is None else table.schema.field(at)
        if field is not None and not (is_numeric if role == "weight" else can_hold_ids)(field.type):
            rule = "weights must be numbers" if role == "weight" else NOT_IDS
            other = "--unweighted" if role == "weight" else f"--{role}"
            return (
                f"{table.name}: column {field.name!r} is {field.type}, but {rule}. "
                f"Cast it, or see {other}."
            )
    return None


def _convert(
    positions: list[int], used: list[int], watched: list[int], batch: Batch, signed: bool
) -> _Part:
    if isinstance(batch.rows, str):
        return _Part(None, batch.rows, None)
    places = {at: place for place, at in enumerate(positions)}
    try:
        cells = {at: batch.rows.column(places[at]) for at in watched}
        profile = profile_of(cells) if watched else None
        chunk = (
            table_chunk(batch.rows.select([places[at] for at in used]), signed) if used else None
        )
    except MemoryError:
        raise
    except pa.ArrowException as error:  # a part file with other types than the first
        return _Part(None, f"{batch.origin}: {error}", None)
    if isinstance(chunk, str):
        return _Part(None, f"{batch.origin}: {chunk}" if batch.origin else chunk, profile)
    return _Part(chunk and chunk.packed(), None, profile)


_Findings = tuple[str | None, Profile | None]


def _merged(a: _Findings, b: _Findings) -> _Findings:
    problem = min((text for text in (a[0], b[0]) if text), default=None)
    return problem, a[1].merged(b[1]) if a[1] and b[1] else a[1] or b[1]


def _chunk_of(part: _Part, state: None) -> EdgeChunk:
    assert part.chunk is not None
    return part.chunk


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
        weights = np.array(table.column(2).cast(pa.float64(), safe=False))
        if not wrong.any():
            wrong, fault = ~np.isfinite(weights), "has an infinite or missing weight"
        if not (signed or wrong.any()):
            wrong, fault, remedy = weights < 0, "has a negative weight", ONLY_CPM
    if wrong.any():
        row = tuple(column[int(wrong.argmax())].as_py() for column in table.columns)
        return f"The edge {row} {fault}. {remedy}"
    return EdgeChunk(src, dst, weights)
