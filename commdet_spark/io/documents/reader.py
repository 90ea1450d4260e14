"""Parsing whole files on the driver."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from commdet_spark.errors import InputError
from commdet_spark.io.documents.document import LIMIT, Document
from commdet_spark.io.documents.marked_up import parse_gexf, parse_gml, parse_graphml
from commdet_spark.io.documents.numbered import parse_metis, parse_pajek
from commdet_spark.io.documents.workbook import sheet_lines
from commdet_spark.io.fields import BadLine
from commdet_spark.io.lines.plans import plan_edges
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.source import Entry, Source, chunk_of
from commdet_spark.io.text import read_text, read_whole
from commdet_spark.options import ColumnOptions
from commdet_spark.runtime.places import Place
from commdet_spark.runtime.shards import Engine

_FROM_TEXT = {"pajek": parse_pajek, "metis": parse_metis, "gml": parse_gml}
_FROM_BYTES = {"graphml": parse_graphml, "gexf": parse_gexf}
KINDS = (*_FROM_TEXT, *_FROM_BYTES, "xlsx")

_Read = tuple[list[Entry], dict[str, Any], list[str]]


def read_document(
    engine: Engine, files: Sequence[Place], kind: str, wanted: ColumnOptions, options: ReadOptions
) -> Source:
    if len(files) > 1:
        raise InputError(f"{files[0].parent} has {len(files)} files. Give the one {kind} file.")
    file = files[0]
    text = read_text(file, LIMIT, kind, options.encoding) if kind in _FROM_TEXT else ""
    data = b"" if kind in _FROM_TEXT else read_whole(file, LIMIT, kind)
    try:
        if kind == "xlsx":
            entries, detected, notices = _sheet(sheet_lines(data, options.sheet), wanted, options)
        else:
            document = _FROM_TEXT[kind](text) if kind in _FROM_TEXT else _FROM_BYTES[kind](data)
            entries, detected, notices = _graph(document, wanted)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    chunks = engine.spread([chunk_of(entries, detected["weight"] is not None)])
    return Source(chunks, chunks, detected, notices=notices)


def _graph(document: Document, wanted: ColumnOptions) -> _Read:
    weight, names = document.weight_name(wanted), document.names()
    unused = any(label and names[node] != label for node, label in document.nodes.items())
    notices = ["Some labels are missing or repeated, so nodes keep their ids."] * unused
    return document.entries(weight), {"weight": weight}, notices


def _sheet(lines: list[str], wanted: ColumnOptions, options: ReadOptions) -> _Read:
    plan = plan_edges(lines, wanted, dataclasses.replace(options, separator=","))
    entries = []
    for number, line in enumerate(lines[plan.grammar.skip :], plan.grammar.skip + 1):
        try:
            entries += plan.grammar.entries(line)
        except BadLine as error:
            raise InputError(f"line {number}: {error}.") from None
    del plan.detected["separator"]
    return entries, plan.detected, plan.notices
