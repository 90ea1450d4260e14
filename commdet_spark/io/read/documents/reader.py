"""Choosing the parser for a file that the driver reads whole, and taking the edges from it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from commdet_spark.core.errors import InputError, naming
from commdet_spark.intake.source import Source
from commdet_spark.io.read.documents.document import LIMIT, Document
from commdet_spark.io.read.documents.excerpts import WHOLE_BYTES, excerpt
from commdet_spark.io.read.documents.grouped import parse_gdf, parse_lgl, parse_multiline
from commdet_spark.io.read.documents.marked_up import parse_gexf, parse_gml, parse_graphml
from commdet_spark.io.read.documents.node_link import parse_json
from commdet_spark.io.read.documents.numbered import parse_metis, parse_pajek
from commdet_spark.io.read.documents.workbook import sheet_lines
from commdet_spark.io.read.lines.plans import Top
from commdet_spark.io.read.lines.reader import parse_tops
from commdet_spark.io.read.matrices.source import matrix_source
from commdet_spark.io.read.matrices.text import find_in_lines
from commdet_spark.io.read.matrices.typed import NPZ_LIMIT, parse_array, parse_npz
from commdet_spark.io.read.request import PREVIEW_LINES, Request
from commdet_spark.io.read.source import chunk_of
from commdet_spark.io.read.text import decode, read_text, read_whole
from commdet_spark.storage.paths import StoragePath

_FROM_XML = {"graphml": parse_graphml, "gexf": parse_gexf}
_FROM_TEXT = {
    "pajek": parse_pajek,
    "gml": parse_gml,
    "gdf": parse_gdf,
    "lgl": parse_lgl,
    "multiline": parse_multiline,
}
KINDS = (*_FROM_TEXT, *_FROM_XML, "metis", "json", "xlsx", "npz", "array")


def read_document(request: Request, files: Sequence[StoragePath], kind: str) -> Source:
    if len(files) > 1:
        raise InputError(f"{files[0].parent} has {len(files)} files. Give the one {kind} file.")
    file, wanted = files[0], request.wanted
    if kind in ("npz", "array"):
        return _matrix(request, file, kind)
    if kind == "xlsx":
        return _sheet(request, file)
    found = _parsed(request, file, kind)
    if isinstance(found, list):
        return parse_tops(request, [Top(str(file), found)], "jsonl")
    with naming(file):
        if wanted.two_mode:
            raise InputError("it lists its nodes, each with its own id. Leave out --two-mode.")
        ids, weight = found.ids(), found.weight_name(wanted)
        labels = found.labels(ids, wanted.label)
        entries = found.entries(ids, weight, request.signed)
    chunks = request.engine.parallelize([chunk_of(entries, weight is not None)])
    mutual = np.array(found.mutual, np.bool_)
    return Source(chunks, chunks, {"weight": weight}, found.notices, labels=labels, mutual=mutual)


def _parsed(request: Request, file: StoragePath, kind: str) -> Document | list[str]:
    if kind in _FROM_XML:
        data = read_whole(file, LIMIT, kind)
        if request.preview and len(data) > WHOLE_BYTES:
            data = excerpt(kind, decode(data)).encode()
        with naming(file):
            return _FROM_XML[kind](data)
    text = read_text(file, LIMIT, kind, request.options.encoding)
    cut = request.preview and len(text) > WHOLE_BYTES
    with naming(file):
        if kind == "json":
            return parse_json(text, request.wanted, PREVIEW_LINES if cut else None)
        text = excerpt(kind, text) if cut else text
        if kind == "metis":
            return parse_metis(text, whole=not cut)
        document = _FROM_TEXT[kind](text)
    if cut:  # an excerpt lacks the labels of the other nodes
        linked = {end for edge in document.edges for end in edge[1:3]}
        document.nodes = {node: own for node, own in document.nodes.items() if node in linked}
    return document


def _matrix(request: Request, file: StoragePath, kind: str) -> Source:
    content = read_whole(file, NPZ_LIMIT, kind) if kind == "npz" else read_text(file, LIMIT, kind)
    with naming(file):
        grid = (
            parse_npz(content, request.matrix_rows)
            if isinstance(content, bytes)
            else parse_array(content)
        )
        return matrix_source(request, grid, request.matrix_kind or grid.kind_by_shape)


def _sheet(request: Request, file: StoragePath) -> Source:
    data = read_whole(file, LIMIT, "xlsx")
    options = dataclasses.replace(request.options, separator=",")
    request = request._replace(options=options)
    with naming(file):
        lines = sheet_lines(data, options.sheet, most=PREVIEW_LINES if request.preview else None)
        if request.may_be_matrix and (
            found := find_in_lines(lines, lambda: lines, options, request.matrix_rows)
        ):
            return matrix_source(request, *found)
    source = parse_tops(request, [Top(str(file), lines)], "edges")
    del source.detected["separator"]
    return source
