"""The command's reader of graph files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack

from commdet_spark.api.keywords import ColumnKeywords, given_values, sharing
from commdet_spark.api.placement import Placement, Releasable, place
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read import edges
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath, has_scheme

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class FileGraph(Releasable):
    """What `read_graph` returns, to pass to any number of functions.

    On Spark it stays cached until `release()` or the end of a `with` block. It is kept without
    direction, so a function that needs the arcs reads the file again.
    """

    def __init__(
        self,
        read: edges.GraphInput,
        notices: Sequence[str],
        placement: Placement,
        session: SparkSession | None,
    ) -> None:
        self._read, self._notices = read, notices
        self._placement, self._session = placement, session
        self.node_count: int = read.graph.nodes
        self.edge_count: int = read.graph.edges
        self.weighted: bool = read.graph.weighted
        self.detected: dict[str, Any] = dict(read.description["detected"])
        """The format, and what else the reader found out."""

    def _with_direction(self, engine: Engine, partitions: int | None, run: Run) -> edges.GraphInput:
        read = self._read.description
        return edges.read_graph(engine, read["path"], read["options"], partitions, run, True)

    def __repr__(self) -> str:
        path = self._read.description["path"]
        return f"FileGraph({path!r}, {self.node_count:,} nodes, {self.edge_count:,} edges)"


@sharing(ColumnKeywords)
def read_graph(
    path: str | os.PathLike[str],
    *,
    spark: SparkSession | None = None,
    format: str | None = None,
    separator: str | None = None,
    header: Literal["yes", "no"] | None = None,
    skip_lines: int | None = None,
    comment: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    escape: Literal["quote", "backslash"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    nodes: str | os.PathLike[str] | None = None,
    skip_bad_lines: bool = False,
    **options: Unpack[ColumnKeywords],
) -> FileGraph:
    """Read a file, folder or glob in any of the command's formats. What is None is detected.

        leiden(read_graph("calls.csv.gz", weight="minutes")).memberships

    Args:
        spark: a session to read with. Results then have Spark DataFrames
        format: a name such as "edges", "graphml" or "parquet"; see `commdet inspect --help`
        separator: one character, or "tab", "comma", "semicolon", "space" or "bar"
        header: whether a row names the columns
        skip_lines: lines to pass over at the top
        comment: characters that start a comment line
        decimal: the decimal mark
        escape: what stands before a quote inside quotes
        encoding: the text encoding, such as "cp1252"
        sheet: the sheet of an xlsx file
        nodes: the path of a table of nodes and their labels
        skip_bad_lines: go on past unreadable lines, which results list in `bad_lines`
    """
    values = given_values("read_graph", locals(), ReadOptions, ColumnKeywords)
    if format == "table" and spark is None:
        raise InputError('format="table" names a table of Spark\'s catalog. Add spark=.')
    placement, run = place(spark, "auto"), Run()
    if nodes is not None:
        values["nodes"] = path_text(placement.home, nodes, "nodes")
    try:
        read = edges.read_graph(placement.home, path_text(placement.home, path), values, None, run)
    except BaseException:
        placement.release()
        raise
    return FileGraph(read, run.notices, placement, spark)


def path_text(engine: Engine, path: object, name: str = "path") -> str:
    """The path, if the engine can open it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(path)}.")
    text = os.fsdecode(path)
    if engine.name != "spark" and has_scheme(text) and not text.startswith("file:"):
        raise InputError(f"Only Spark opens {text}. Give a local path, or run on Spark.")
    return text


def located(engine: Engine, path: object) -> StoragePath:
    return locate(engine, path_text(engine, path))
