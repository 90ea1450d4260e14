"""Reading line-based files in tasks, and reporting their bad lines by number."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import ONLY_CPM, InputError
from commdet_spark.engines.shards import Shards
from commdet_spark.engines.tables import ShardedTable
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.direction import type_column
from commdet_spark.intake.ids import distinct_ids
from commdet_spark.intake.source import Source, right_side
from commdet_spark.io.read.files import File
from commdet_spark.io.read.lines.delimited import Delimited
from commdet_spark.io.read.lines.delimited_plans import DelimitedPlanner
from commdet_spark.io.read.lines.grammars import Seen
from commdet_spark.io.read.lines.jsonl_plans import JsonPlanner
from commdet_spark.io.read.lines.parsing import Key, Parsed, Report, Rules, parse_piece
from commdet_spark.io.read.lines.pieces import Piece, TextFile, read_pieces
from commdet_spark.io.read.lines.plans import Plan, Planner, Top
from commdet_spark.io.read.lines.remote import suits_hadoop, through_spark
from commdet_spark.io.read.matrices.symmetry import settle_directions
from commdet_spark.io.read.request import Request
from commdet_spark.io.read.source import missing_weights
from commdet_spark.io.read.text import LEGACY_ENCODING, read_top
from commdet_spark.io.results import in_result
from commdet_spark.storage.paths import LocalPath

_PLANNERS = {"edges": DelimitedPlanner, "jsonl": JsonPlanner}
_BAD_LINES = pa.schema(
    [("file", pa.string()), ("line", pa.int64()), ("reason", pa.string()), ("text", pa.string())]
)
# The lines of each part file that the plans are made from.
_TOP_LINES = 10_000


def read_lines(request: Request, parts: Sequence[File], kind: str) -> Source:
    """The edges in the part files of one input. A preview reads only their first lines."""
    options, files, tops = request.options, [], []
    for place, constants in parts:
        head, encoding, lines = read_top(place, options.encoding)
        files.append(TextFile(place, encoding, head.packing))
        kept = lines[: (options.skip_lines or 0) + _TOP_LINES]
        whole = head.whole and len(kept) == len(lines)
        tops.append(Top(str(place), kept, whole, constants, in_result(place)))
    if request.preview:
        source = parse_tops(request._replace(engine=ThreadEngine()), tops, kind)
    else:
        remote = not all(isinstance(file.place, LocalPath) for file in files)
        read = through_spark if remote and all(map(suits_hadoop, files)) else read_pieces
        source = _parse(request, read(request.engine, files), tops, kind, complete=True)
    source.detected = {"encoding": files[0].encoding, **source.detected}
    if options.encoding is None and any(file.encoding == LEGACY_ENCODING for file in files):
        source.notices.append("The text is not UTF-8. It was read as cp1252; see --encoding.")
    return source


def parse_tops(request: Request, tops: Sequence[Top], kind: str) -> Source:
    """The edges in lines that the driver already holds."""
    texts = ("".join(top.lines).encode(errors="replace") for top in tops)
    pieces = request.engine.parallelize([Piece((at, 0, 0), text) for at, text in enumerate(texts)])
    return _parse(request, pieces, tops, kind, all(top.whole for top in tops))


def _parse(
    request: Request, pieces: Shards[Piece], tops: Sequence[Top], kind: str, complete: bool
) -> Source:
    """`complete` says that the pieces hold all of the files."""
    options = request.options
    planner = _PLANNERS.get(kind, Planner)(tops, kind, request.wanted, options)
    while True:
        grammars = [plan.grammar for plan in planner.plans()]
        for grammar in grammars:
            grammar.kind = type_column(grammar.names) if request.directed else None
        rules = Rules(grammars, options.skip_bad_lines, request.signed)
        parsed = pieces.map(parse_piece, rules).cache()
        reports, seen = parsed.fold(_findings, _merged) or ([], Seen())
        if not planner.revise(seen):
            break
        parsed.release()
    plans, names = planner.plans(), [top.name for top in tops]
    first_lines = _check(sorted(reports), tops, plans, rules, complete)

    first = plans[0]
    source = Source(parsed.map(_chunk_of), parsed, first.detected, first.notices)
    source.two_kinds, source.mutual = first.two_kinds, first.mutual
    if first.two_mode:
        source.make_two_mode()
    if shapes := [plan.shape for plan in plans if plan.shape and complete]:
        rows, columns = (pa.array(np.arange(1, most + 1)) for most in np.max(shapes, axis=0))
        source.nodes = distinct_ids(rows, right_side(columns)) if first.two_mode else rows
    if isinstance(first.grammar, Delimited) and first.grammar.checks_symmetry and complete:
        settle_directions(source, seen.asymmetry)
    source.notices += missing_weights(seen.weightless)
    if seen.hidden:
        source.notices.append(
            f"{seen.hidden:,} lines that start with # or % were taken for comments, but could be "
            "edges. If they are, give --comment ''."
        )
    if options.skip_bad_lines:
        source.detected["bad_lines"] = bad = sum(report.bad for report in reports)
        if bad:
            source.bad_lines = ShardedTable(
                _BAD_LINES, parsed.map(_bad_table, (first_lines, names))
            )
            source.notices.append(f"{bad:,} bad lines were skipped. The table bad_lines has them.")
    return source


def _check(
    reports: list[Report], tops: Sequence[Top], plans: list[Plan], rules: Rules, complete: bool
) -> dict[Key, int]:
    """Raise for the first problem. Returns the number of each piece's first line."""
    names = [top.name for top in tops]
    first_lines, lines, entries = {}, [1] * len(names), [0] * len(names)
    for report in reports:
        file = report.key[0]
        if report.failure:
            raise InputError(f"{names[file]} {report.failure}.")
        if report.first_bad and not rules.skipping:
            line, reason, text, remedy = report.first_bad
            raise InputError(
                f"{names[file]}, line {lines[file] + line}: {reason}. The line is {text[:80]!r}. "
                + _remedy(remedy, tops[file], report.key, rules)
            )
        first_lines[report.key] = lines[file]
        lines[file] += report.lines
        entries[file] += report.edges + report.bad
    for name, plan, count in zip(names, plans, entries, strict=True):
        if complete and plan.entries not in (None, count):
            raise InputError(f"{name} declares {plan.entries:,} entries, and has {count:,}.")
    return first_lines


def _remedy(own: str, top: Top, key: Key, rules: Rules) -> str:
    """Skipping is no remedy where it would lose much of the file."""
    if own == ONLY_CPM:
        return own
    piece = Piece((key[0], 0, 0), "".join(top.lines).encode(errors="replace"))
    tried = parse_piece(piece, rules._replace(skipping=True)).report
    if tried.bad > max(1, tried.lines / 10):
        return f"{tried.bad:,} of the first {tried.lines:,} lines cannot be read. {own}".strip()
    return f"{own or 'Correct it.'} To leave out such lines, add --skip-bad-lines."


_Findings = tuple[list[Report], Seen]


def _findings(parsed: Parsed, state: None) -> _Findings:
    return [parsed.report], parsed.seen


def _merged(a: _Findings, b: _Findings) -> _Findings:
    return a[0] + b[0], a[1].merged(b[1])


def _chunk_of(parsed: Parsed, state: None) -> EdgeChunk:
    return parsed.chunk


def _bad_table(parsed: Parsed, state: tuple[dict[Key, int], list[str]]) -> pa.Table:
    first, file = state[0][parsed.report.key], state[1][parsed.report.key[0]]
    rows = [{"file": file, **bad._asdict(), "line": first + bad.line} for bad in parsed.bad]
    return pa.Table.from_pylist(rows, _BAD_LINES)
