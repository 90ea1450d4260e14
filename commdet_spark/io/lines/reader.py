"""Parsing line-based files in Spark tasks, and reporting their bad lines by number."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.errors import InputError
from commdet_spark.graph.build import EdgeChunk
from commdet_spark.io.fields import BadLine, records
from commdet_spark.io.lines import plans
from commdet_spark.io.lines.grammars import Delimited, Grammar
from commdet_spark.io.lines.pieces import Piece, TextFile, read_pieces
from commdet_spark.io.lines.plans import Plan
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.results import in_result
from commdet_spark.io.source import Entry, Source, chunk_of
from commdet_spark.io.text import (
    LEGACY_ENCODING,
    decode,
    guess_encoding,
    is_garbled,
    read_head,
    split_lines,
)
from commdet_spark.options import ColumnOptions
from commdet_spark.runtime.places import Place
from commdet_spark.runtime.shards import Engine
from commdet_spark.runtime.tables import ShardedTable

PLANNERS = {
    "adjacency": plans.plan_adjacency,
    "jsonl": plans.plan_jsonl,
    "konect": plans.plan_konect,
    "mtx": plans.plan_matrix_market,
}
_BAD_LINES = pa.schema(
    [("file", pa.string()), ("line", pa.int64()), ("reason", pa.string()), ("text", pa.string())]
)

_Key = tuple[int, int, int]


class _Bad(NamedTuple):
    line: int  # from 0, within the piece
    reason: str
    text: str


class _Report(NamedTuple):
    key: _Key
    lines: int
    edges: int
    bad: int
    first_bad: _Bad | None
    hidden: int
    failure: str | None


class _Parsed(NamedTuple):
    report: _Report
    chunk: EdgeChunk
    bad: list[_Bad]


def read_lines(
    engine: Engine, places: Sequence[Place], kind: str, wanted: ColumnOptions, options: ReadOptions
) -> Source:
    files, found = _plan_all(places, kind, wanted, options)
    grammars = [plan.grammar for plan in found]
    parsed = read_pieces(engine, files).map(_parse, (grammars, options.skip_bad_lines)).cache()
    reports = sorted(parsed.collect(_report_of))
    first_lines = _check(reports, places, found, options.skip_bad_lines)

    first = found[0]
    detected = {"encoding": files[0].encoding, **first.detected}
    source = Source(parsed.map(_chunk_of), parsed, detected, notices=first.notices)
    if declared := max(plan.nodes for plan in found):
        source.nodes = pa.array(np.arange(1, declared + 1))
    if options.encoding is None and any(file.encoding == LEGACY_ENCODING for file in files):
        source.notices.append("The text is not UTF-8. It was read as cp1252; see --encoding.")
    if hidden := sum(report.hidden for report in reports):
        source.notices.append(
            f"{hidden:,} lines that start with # or % were taken for comments, but could be "
            "edges. If they are, give --comment ''."
        )
    if options.skip_bad_lines:
        detected["bad_lines"] = bad = sum(report.bad for report in reports)
        if bad:
            shards = parsed.map(_bad_table, (first_lines, [str(place) for place in places]))
            source.bad_lines = ShardedTable(_BAD_LINES, shards)
            source.notices.append(f"{bad:,} bad lines were skipped. The table bad_lines has them.")
    return source


def _plan_all(
    places: Sequence[Place], kind: str, wanted: ColumnOptions, options: ReadOptions
) -> tuple[list[TextFile], list[Plan]]:
    """Each part file has its own header, so each gets its own plan."""
    files, found = [], []
    like: Plan | None = None
    for place in places:
        head = read_head(place)
        encoding = options.encoding or guess_encoding(head.data)
        lines = split_lines(decode(head.data, encoding))
        lines = lines if head.whole else lines[:-1]
        try:
            if kind in PLANNERS:
                plan = PLANNERS[kind](lines, wanted, options)
            else:
                plan = plans.plan_edges(lines, wanted, options, like)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if isinstance(plan.grammar, Delimited):
            plan.grammar.guarded = in_result(place)
        if plan.dialect is None or plan.dialect.sample:
            like = like or plan
            if plan.grammar.weighted != like.grammar.weighted:
                raise InputError(f"{place}: only some part files have weights. See --unweighted.")
        elif not head.whole:
            raise InputError(f"{place}: its first {len(lines):,} lines hold no edge.")
        files.append(TextFile(place, encoding, head.compressed))
        found.append(plan)
    return files, found


def _check(
    reports: list[_Report], places: Sequence[Place], found: list[Plan], skipping: bool
) -> dict[_Key, int]:
    """Raise for the first problem. Returns the number of each piece's first line."""
    first_lines, lines, entries = {}, [1] * len(places), [0] * len(places)
    for report in reports:
        file = report.key[0]
        if report.failure:
            raise InputError(f"{places[file]} {report.failure}.")
        if report.first_bad and not skipping:
            line, reason, text = report.first_bad
            raise InputError(
                f"{places[file]}, line {lines[file] + line}: {reason}. The line is {text[:80]!r}. "
                "Correct it, or add --skip-bad-lines."
            )
        first_lines[report.key] = lines[file]
        lines[file] += report.lines
        entries[file] += report.edges + report.bad
    for place, plan, count in zip(places, found, entries, strict=True):
        if plan.entries not in (None, count):
            raise InputError(f"{place} declares {plan.entries:,} entries, and has {count:,}.")
    return first_lines


def _parse(piece: Piece, state: tuple[list[Grammar], bool]) -> _Parsed:
    grammars, skipping = state
    grammar, data = grammars[piece.key[0]], piece.data
    lines = data.count(b"\n") + (data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else 0)
    skipped = 0
    if piece.key[1:] == (0, 0):
        skipped = grammar.skip
        top = re.match(rb"(?:\xef\xbb\xbf)?(?:[^\r\n]*+(?:\r\n?+|\n|\Z)){0,%d}" % skipped, data)
        data = data[top.end() :] if top else data
    bad: list[_Bad] = []
    hidden = 0
    chunk = grammar.quick(data) if data else None
    if chunk is None:
        entries: list[Entry] = []
        for at, record in records(split_lines(decode(data, "utf-8")), grammar.separator):
            try:
                found = grammar.entries(record)
                if found and is_garbled(record):
                    raise BadLine("it is not text in the file's encoding (see --encoding)")
            except BadLine as error:
                bad.append(_Bad(skipped + at, str(error), record.rstrip("\r\n")))
                if not skipping:
                    break
            else:
                entries += found
                hidden += not found and grammar.hides_edge(record)
        chunk = chunk_of(entries, grammar.weighted)
    first_bad = bad[0] if bad else None
    report = _Report(piece.key, lines, len(chunk.src), len(bad), first_bad, hidden, piece.failure)
    return _Parsed(report, chunk.packed(), bad)


def _report_of(parsed: _Parsed, state: None) -> _Report:
    return parsed.report


def _chunk_of(parsed: _Parsed, state: None) -> EdgeChunk:
    return parsed.chunk


def _bad_table(parsed: _Parsed, state: tuple[dict[_Key, int], list[str]]) -> pa.Table:
    first, file = state[0][parsed.report.key], state[1][parsed.report.key[0]]
    rows = [{"file": file, **bad._asdict(), "line": first + bad.line} for bad in parsed.bad]
    return pa.Table.from_pylist(rows, _BAD_LINES)
