"""Reading a graph's files into chunks of edges."""

from __future__ import annotations

from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.csv

from commdet_spark.graph.build import EdgeChunk
from commdet_spark.io.files import input_files
from commdet_spark.io.options import ReadOptions
from commdet_spark.options import ColumnOptions
from commdet_spark.runtime.places import locate
from commdet_spark.runtime.run import Run
from commdet_spark.runtime.shards import Engine, Shards


class EdgeInput(NamedTuple):
    chunks: Shards[EdgeChunk]
    nodes: pa.Array | None
    description: dict[str, Any]  # the summary's `input`: the path and what was detected


def read_edges(
    engine: Engine, path: str, columns: ColumnOptions, options: ReadOptions, run: Run
) -> EdgeInput:
    place = locate(engine, path)
    chunks = engine.spread([str(file) for file in input_files(place)]).map(_read_pairs)
    return EdgeInput(chunks, None, {"path": place.uri})


def _read_pairs(path: str, state: None) -> EdgeChunk:
    data = pa.input_stream(path).read()
    while data.startswith(b"#"):
        data = data[data.index(b"\n") + 1 :]
    table = pyarrow.csv.read_csv(
        pa.py_buffer(data),
        pyarrow.csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
        pyarrow.csv.ParseOptions(delimiter="\t" if b"\t" in data[:100] else " "),
    ).combine_chunks()
    return EdgeChunk(table.column(0).chunk(0), table.column(1).chunk(0))
