"""Reading a graph from a path or a catalog table: find the format, and call its reader."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from commdet_spark.core.errors import InputError, naming
from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.tables import Table
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.build import moved_to
from commdet_spark.intake.columns.choice import Columns
from commdet_spark.intake.source import Source, take_in
from commdet_spark.intake.typed import read_typed
from commdet_spark.intake.typed_table import TypedTable
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read import columnar
from commdet_spark.io.read.delta import delta_table
from commdet_spark.io.read.detect import detect_format
from commdet_spark.io.read.documents.reader import KINDS, read_document
from commdet_spark.io.read.files import is_delta, table_files
from commdet_spark.io.read.lines.reader import read_lines
from commdet_spark.io.read.matrices.files import find_matrix
from commdet_spark.io.read.matrices.source import matrix_source
from commdet_spark.io.read.request import PREVIEW_FILES, Request
from commdet_spark.io.read.sharded import node_input
from commdet_spark.io.read.text import read_head
from commdet_spark.io.results import is_result
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import LocalPath, StoragePath

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class FrameInput(NamedTuple):
    """The caller's own DataFrames, onto which `to_graphframe` joins a result."""

    edges: DataFrame
    vertices: DataFrame | None
    ends: Columns


class GraphInput(NamedTuple):
    graph: AnyGraph
    description: dict[str, Any] | None = None  # of files or a table: the summary's `input`
    bad_lines: Table | None = None
    frames: FrameInput | None = None


def read_graph(
    engine: Engine,
    path: str,
    values: Mapping[str, Any],
    partitions: int | None,
    run: Run,
    directed: bool = False,
    signed: bool = False,
) -> GraphInput:
    """`values` holds the options of `ColumnOptions` and `ReadOptions`. See `Request.signed`."""
    wanted, options = ColumnOptions.pick(values), ReadOptions.pick(values)
    given = {k: v for k, v in (wanted.as_dict() | options.as_dict()).items() if v is not None}
    listing = None
    if options.nodes:
        listing = node_input(engine, options.nodes, wanted)
        given["nodes"] = locate(engine, options.nodes).uri
    uri, source = open_source(
        Request(engine, wanted, options, signed=signed, directed=directed), path
    )
    run.progress.line(f"{path}: {described(source)}")
    graph = take_in(source, listing, wanted, partitions, path, run, directed)
    description = {"path": uri, "options": given, "detected": source.detected}
    return GraphInput(moved_to(engine, graph), description, source.bad_lines)


def open_source(request: Request, path: str) -> tuple[str, Source]:
    """The input's lasting name, and its edges."""
    if request.options.format == "table":
        table = columnar.catalog_table(request.engine, path, request.preview)
        uri, kind, source = path, "table", _typed(request, table)
    else:
        place = locate(request.engine, path)
        if isinstance(place, LocalPath) and not request.engine.sees_local_files:
            request = request._replace(engine=ThreadEngine())
        if is_result(place):
            if not (place / "edges").exists():
                raise InputError(
                    f"{place} is a result without an edges table. Give the graph itself."
                )
            place = place / "edges"
        uri, (kind, source) = place.uri, _from_place(request, place)
    if request.wanted.two_mode:
        source.make_two_mode()
    source.detected = {"format": kind, **source.detected}
    return uri, source


def _typed(request: Request, table: TypedTable) -> Source:
    return read_typed(table, request.wanted, request.signed, request.directed)[0]


def _from_place(request: Request, place: StoragePath) -> tuple[str, Source]:
    engine, options, preview = request.engine, request.options, request.preview
    if options.format == "delta" or is_delta(place):
        return "delta", _typed(request, delta_table(engine, place, preview))
    files = table_files(place, PREVIEW_FILES if preview else None)
    places = [file.place for file in files]
    kind = _format(request, place, places)
    if kind in KINDS:
        return "mtx" if kind == "array" else kind, read_document(request, places, kind)
    table = kind in ("edges", "parquet", "orc") and not (files[0].constants and files[1:])
    if table and request.may_be_matrix and (found := find_matrix(request, places, kind)):
        with naming(place):
            return found[1] if kind == "edges" else kind, matrix_source(request, *found)
    if request.matrix_kind:
        raise InputError(
            f"{place} is no single table of numbers, as --format {options.format} needs."
        )
    if kind in ("parquet", "orc"):
        return kind, _typed(request, columnar.file_table(engine, files, kind, str(place), preview))
    return kind, read_lines(request, files, kind)


def _format(request: Request, place: StoragePath, files: Sequence[StoragePath]) -> str:
    given = None if request.matrix_kind else request.options.format
    if given and given != "mtx":
        return given
    kinds = set()
    for file in files:
        # Opening each of many files is slow from afar, and Spark refuses one that is no Parquet.
        if (
            file.name.endswith(".parquet")
            and "parquet" in kinds
            and not isinstance(file, LocalPath)
        ):
            continue
        head = read_head(file, 1 << 16)
        kinds.add(detect_format(str(file), head.data, head.name))
        if head.packing and kinds & {"parquet", "orc"}:
            raise InputError(f"{file} is Parquet or ORC, and packed once more. Unpack it.")
    if given:
        return "array" if kinds == {"array"} else given
    # A part file with one line of JSON looks like a whole document.
    kinds = {"jsonl"} if len(files) > 1 and kinds <= {"json", "jsonl"} else kinds
    if len(kinds) > 1:
        raise InputError(f"{place} mixes formats: {', '.join(sorted(kinds))}. Narrow it by a glob.")
    return kinds.pop()


def described(source: Source) -> str:
    """What was detected, in one line."""
    return ", ".join(_phrase(*item) for item in source.detected.items())


def _phrase(key: str, value: Any) -> str:
    words = key.replace("_", " ")
    if value is None or isinstance(value, bool):
        return words if value else f"no {words}"
    column = key in ("src", "dst", "weight") and isinstance(value, int)
    return f"{words} {'column ' * column}{value}"
