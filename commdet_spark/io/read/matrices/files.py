"""Checking whether the text, Parquet or ORC files of an input hold a matrix, and reading it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from commdet_spark.core.errors import InputError, naming
from commdet_spark.io.read import columnar
from commdet_spark.io.read.matrices.kinds import FoundMatrix
from commdet_spark.io.read.matrices.text import find_in_lines
from commdet_spark.io.read.matrices.typed import find_in_batches
from commdet_spark.io.read.request import Request
from commdet_spark.io.read.text import read_top, stream_lines
from commdet_spark.storage.paths import StoragePath


def find_matrix(request: Request, files: Sequence[StoragePath], kind: str) -> FoundMatrix:
    return _text_matrix(request, files) if kind == "edges" else _typed_matrix(request, files, kind)


def _text_matrix(request: Request, files: Sequence[StoragePath]) -> FoundMatrix:
    _, encoding, top = read_top(files[0], request.options.encoding)

    def lines() -> Iterator[str]:
        for number, file in enumerate(files):
            own = stream_lines(file, encoding)
            # Each part file may repeat the header.
            yield from (
                line
                for at, line in enumerate(own)
                if at or not (number and line == top[0] and _worded(line))
            )

    with naming(files[0]):
        return find_in_lines(top, lines, request.options, request.matrix_rows)


def _worded(line: str) -> bool:
    return bool(line.strip("0123456789.,;eE+- \t\r\n"))


def _typed_matrix(request: Request, files: Sequence[StoragePath], kind: str) -> FoundMatrix:
    def batches(size: int) -> Iterator[pa.RecordBatch]:
        for place in files:
            with columnar.opened(place, kind) as file:
                if columnar.schema_of(file) != schema:
                    raise InputError("its part files have different columns.")
                yield from columnar.batches_of(file, size)

    def height() -> int:
        """Of more rows than columns, it matters only that they are more."""
        rows = 0
        for place in files:
            with columnar.opened(place, kind) as file:
                if (rows := rows + columnar.rows_of(file)) > len(schema):
                    break
        return rows

    with columnar.opened(files[0], kind) as first:
        schema = columnar.schema_of(first)
    with naming(files[0]):
        return find_in_batches(schema, height(), batches, request.matrix_kind, request.matrix_rows)
