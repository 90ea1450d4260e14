"""`commdet inspect`: how an input would be read. It writes nothing, and reads only a beginning."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from commdet_spark.cli.command import Command
from commdet_spark.core.errors import ONLY_CPM, InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.io.options import ReadOptions

if TYPE_CHECKING:
    from commdet_spark.engines.shards import Engine
    from commdet_spark.intake.chunks import EdgeChunk

_SHOWN_EDGES = 10


def _execute(command: Command, values: Mapping[str, Any], engine: Engine, run: Run) -> str:
    text, encoding = "\n".join(_lines(engine, values)), sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _lines(engine: Engine, values: Mapping[str, Any]) -> Iterator[str]:
    from commdet_spark.intake.source import count_ids
    from commdet_spark.io.read.edges import described, open_source
    from commdet_spark.io.read.request import Request

    path, options = values["input"], ReadOptions.pick(values)
    _, source = open_source(
        Request(engine, ColumnOptions.pick(values), options, preview=True, signed=True), path
    )
    yield f"{path}: {described(source)}"
    edges = [edge for some in source.chunks.collect(_first_edges) for edge in some][:_SHOWN_EDGES]
    scan, notices = count_ids(source)
    if not (edges or options.nodes or source.nodes or scan.gathered().ids):
        raise InputError(f"{path} holds no edges in the part that was read.")
    notices += [f"Some weights are negative. {ONLY_CPM}"] * scan.negative
    yield from (f"Note: {notice}" for notice in [*source.notices, *notices])
    if source.labels is not None:
        yield "The nodes have labels."
    if options.nodes:
        yield _nodes(engine, options.nodes, ColumnOptions.pick(values))
    yield "First edges:" if edges else "There are no edges."
    rows = [[_shown(value) for value in edge] for edge in edges]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    yield "Of a large input only the beginning was read. A job decides by all of it."


def _nodes(engine: Engine, path: str, wanted: ColumnOptions) -> str:
    from commdet_spark.intake.columns.listing import described_by_name
    from commdet_spark.io.read.lists import read_listing

    listing = read_listing(engine, path, [wanted.node_id, wanted.label], preview=True)
    return described_by_name(listing, wanted)


def _first_edges(chunk: EdgeChunk, state: None) -> list[tuple[Any, ...]]:
    columns = [ends[:_SHOWN_EDGES].to_pylist() for ends in (chunk.src, chunk.dst)]
    weights = [] if chunk.weights is None else [chunk.weights[:_SHOWN_EDGES].tolist()]
    return list(zip(*columns, *weights, strict=True))


def _shown(value: Any) -> str:
    """Quoted where a space could hide its bounds, or a control character reach the terminal."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = text if len(text) <= 60 else f"{text[:59]}…"
    return text if text.isprintable() and " " not in text else repr(text)


# It has no script in jobs/, where inspect.py would hide Python's own module from the others.
INSPECT = Command(
    "inspect", "show how an input would be read, and its first edges", (), True, _execute
)
