"""The task that parses one piece of a file into edges, bad lines and a report for the driver."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.direction import UNDIRECTED
from commdet_spark.io.read.fields import BadLine, Hint, NegativeWeight
from commdet_spark.io.read.lines.grammars import Grammar, Seen
from commdet_spark.io.read.lines.pieces import Piece
from commdet_spark.io.read.source import Entry, chunk_of
from commdet_spark.io.read.text import decode, is_garbled, split_lines

Key = tuple[int, int, int]
# Of a bad line, this much is kept.
_KEPT_CHARACTERS = 10_000


class Bad(NamedTuple):
    line: int  # from 0, within the piece
    reason: str
    text: str
    remedy: str


class Report(NamedTuple):
    key: Key
    lines: int
    edges: int
    bad: int
    first_bad: Bad | None
    failure: str | None


class Parsed(NamedTuple):
    report: Report
    chunk: EdgeChunk
    bad: list[Bad]
    seen: Seen


class Rules(NamedTuple):
    grammars: list[Grammar]  # of each file
    skipping: bool  # go on after a bad line
    signed: bool  # a negative weight is no fault


def parse_piece(piece: Piece, rules: Rules) -> Parsed:
    grammar, data = rules.grammars[piece.key[0]], piece.data
    lines = _count(data, "\n") + (_count(data, "\r") - data.count(b"\r\n") if b"\r" in data else 0)
    skipped = 0
    if piece.key[1:] == (0, 0):
        skipped = grammar.skip
        top = re.match(rb"(?:\xef\xbb\xbf)?(?:[^\r\n]*+(?:\r\n?+|\n|\Z)){0,%d}" % skipped, data)
        data = data[top.end() :] if top else data
    seen, bad = Seen(cut_short=piece.failure is not None), list[Bad]()
    two_way = grammar.kind is not None and UNDIRECTED.encode() in data.lower()
    chunk = grammar.quick(data, seen) if data and not two_way else None
    if chunk is None or (not rules.signed and chunk.has_negative):
        entries, bad = _carefully(grammar, split_lines(decode(data, "utf-8")), rules, seen)
        chunk = chunk_of(entries, grammar.weighted)
        bad = [line._replace(line=skipped + line.line) for line in bad]
    grammar.finish(chunk, seen)
    report = Report(
        piece.key, lines, len(chunk.src), len(bad), next(iter(bad), None), piece.failure
    )
    return Parsed(report, chunk.packed(), bad, seen)


def _count(data: bytes, character: str) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def _carefully(
    grammar: Grammar, lines: list[str], rules: Rules, seen: Seen
) -> tuple[list[Entry], list[Bad]]:
    entries: list[Entry] = []
    bad: list[Bad] = []
    for at, record in grammar.records(lines):
        rows = len(seen.rows)
        try:
            found = grammar.entries(record, seen)
            if found and is_garbled(record):
                raise BadLine("it is not text in the file's encoding (see --encoding)")
            if found and not rules.signed and (weight := found[0][2] or 0) < 0:
                raise NegativeWeight(weight)
            entries += found
        except BadLine as error:
            seen.hints.update([error.hint] if error.hint else [])
            if rules.skipping or not bad:
                text = record.rstrip("\r\n")[:_KEPT_CHARACTERS]
                bad.append(Bad(at, str(error), text, error.remedy))
            # With other columns or another decimal mark, this line may yet turn out to be good.
            if not (rules.skipping or len(seen.rows) > rows or error.hint is Hint.MARKS):
                seen.cut_short = True
                break
    return entries, bad
