"""Reading a graph from whatever holds it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from commdet_spark.errors import InputError
from commdet_spark.graph.build import build_graph
from commdet_spark.graph.ids import distinct_ids
from commdet_spark.graph.model import Graph
from commdet_spark.io.columnar import read_catalog, read_columnar
from commdet_spark.io.detect import detect_format
from commdet_spark.io.documents.reader import KINDS, read_document
from commdet_spark.io.doubts import doubts_about
from commdet_spark.io.files import input_files
from commdet_spark.io.lines.reader import read_lines
from commdet_spark.io.lists import read_nodes
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.results import is_result
from commdet_spark.io.source import Source
from commdet_spark.io.text import read_head
from commdet_spark.options import ColumnOptions
from commdet_spark.runtime.places import locate
from commdet_spark.runtime.run import Run
from commdet_spark.runtime.shards import Engine
from commdet_spark.runtime.tables import Table


class GraphInput(NamedTuple):
    graph: Graph
    description: dict[str, Any]  # the summary's `input`
    bad_lines: Table | None


def read_graph(
    engine: Engine, path: str, values: Mapping[str, Any], partitions: int | None, run: Run
) -> GraphInput:
    """`values` holds the options of `ColumnOptions` and `ReadOptions`."""
    wanted, options = ColumnOptions.pick(values), ReadOptions.pick(values)
    given = {k: v for k, v in (wanted.as_dict() | options.as_dict()).items() if v is not None}
    listed = None
    if options.nodes:
        listed, given["nodes"] = (
            read_nodes(engine, options.nodes),
            locate(engine, options.nodes).uri,
        )
    uri, kind, source = _open(engine, path, wanted, options)
    detected = {"format": kind, **source.detected}
    run.progress.line(f"{path}: {', '.join(_phrase(*item) for item in detected.items())}")
    for notice in source.notices:
        run.notice(notice)
    extra = [nodes for nodes in (listed, source.nodes) if nodes is not None]
    graph = build_graph(source.chunks, partitions, distinct_ids(*extra) if extra else None, path)
    source.cached.release()
    for notice in doubts_about(graph.ids):
        run.notice(notice)
    return GraphInput(
        graph, {"path": uri, "options": given, "detected": detected}, source.bad_lines
    )


def _open(
    engine: Engine, path: str, wanted: ColumnOptions, options: ReadOptions
) -> tuple[str, str, Source]:
    if options.format == "table":
        return path, "table", read_catalog(engine, path, wanted)
    place = locate(engine, path)
    if is_result(place):
        if not (place / "edges").exists():
            raise InputError(f"{place} is a result without an edges table. Give the graph itself.")
        place = place / "edges"
    files = input_files(place)
    kinds = {options.format or detect_format(str(f), read_head(f, 8192).data) for f in files}
    if len(kinds) > 1:
        raise InputError(f"{place} mixes formats: {', '.join(sorted(kinds))}. Narrow it by a glob.")
    kind = kinds.pop()
    if kind in ("parquet", "orc"):
        return place.uri, kind, read_columnar(engine, files, kind, wanted)
    reader = read_document if kind in KINDS else read_lines
    return place.uri, kind, reader(engine, files, kind, wanted, options)


def _phrase(key: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return key if value else f"no {key}"
    column = key in ("src", "dst", "weight") and isinstance(value, int)
    return f"{key.replace('_', ' ')} {'column ' * column}{value}"
