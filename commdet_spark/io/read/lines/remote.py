"""Reading text files on Hadoop's file systems into pieces, through Spark's text reader."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.shards import Engine, Shards
from commdet_spark.io.read import text
from commdet_spark.io.read.lines.pieces import Piece, TextFile
from commdet_spark.io.read.packing import HADOOP_ENDINGS
from commdet_spark.storage.paths import literal_path


def suits_hadoop(file: TextFile) -> bool:
    """Hadoop tells compression by name, ends lines at single bytes, and skips hidden files."""
    name = file.place.name
    by_name = HADOOP_ENDINGS.get(name.rpartition(".")[2])
    unpacks = by_name == file.packing and not name.endswith((".zst", ".zstd"))
    return unpacks and not text.is_wide(file.encoding) and not name.startswith(("_", "."))


def through_spark(engine: Engine, files: Sequence[TextFile]) -> Shards[Piece]:
    assert isinstance(engine, FrameEngine)
    lines = engine.spark.read.text([literal_path(file.place) for file in files]).selectExpr(
        "_metadata.file_path",
        "_metadata.file_block_start",
        f"if(octet_length(value) > {text.LINE_LIMIT}, null, cast(value as binary))",
    )
    known = {_path_key(file.place.uri): (i, file.encoding) for i, file in enumerate(files)}
    return engine.scan(lines, functools.partial(_rejoin, known))


def _path_key(uri: str) -> str:
    return uri.partition(":")[2].lstrip("/")


def _rejoin(known: dict[str, tuple[int, str]], tables: Iterable[pa.Table]) -> Iterator[Piece]:
    """Spark gives a row for each line. This joins those of one file's block into a piece again."""
    counts: dict[tuple[int, int], int] = {}
    for table in tables:
        paths, blocks, lines = (column.chunk(0) for column in table.columns)
        codes = pc.dictionary_encode(paths).indices.to_numpy()
        turns = np.flatnonzero((np.diff(codes) != 0) | (np.diff(blocks.to_numpy()) != 0)) + 1
        for start, end in zip([0, *turns], [*turns, len(lines)], strict=True):
            file, encoding = known[_path_key(unquote(paths[start].as_py()))]
            split = file, blocks[start].as_py()
            counts[split] = counts.get(split, -1) + 1
            if lines[start:end].null_count:
                yield Piece((*split, counts[split]), b"", str(text.long_line()))
                continue
            run = pa.ListArray.from_arrays([0, end - start], lines[start:end])
            data = pc.binary_join(run, b"\n")[0].as_py() + b"\n"
            data = data if encoding == "utf-8" else text.decode(data, encoding).encode()
            yield Piece((*split, counts[split]), data)
