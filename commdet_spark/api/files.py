"""`read_graph`: the command's reader of graph files, as a function."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Literal, Unpack

from commdet_spark.api.keywords import ColumnKeywords, sharing
from commdet_spark.api.result import FileGraph
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import refuse_unknown
from commdet_spark.core.run import Run
from commdet_spark.io.options import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class ReadKeywords(ColumnKeywords, total=False):
    """Those that say how a file is read."""

    format: str | None
    """A name such as "edges", "graphml" or "parquet"; see `commdet inspect --help`."""
    separator: str | None
    """One character, or "tab", "comma", "semicolon", "space" or "bar"."""
    header: Literal["yes", "no"] | None
    """Whether a row names the columns."""
    skip_lines: int | None
    """Lines to pass over at the top."""
    comment: str | None
    """Characters that start a comment line."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark."""
    escape: Literal["quote", "backslash"] | None
    """What stands before a quote inside quotes."""
    encoding: str | None
    """The text encoding, such as "cp1252"."""
    sheet: str | None
    """The sheet of an xlsx file."""
    nodes: str | os.PathLike[str] | None
    """The path of a table of nodes and their labels."""
    skip_bad_lines: bool
    """Go on past unreadable lines, which results list in `bad_lines`."""


@sharing(ReadKeywords, ReadOptions)
def read_graph(
    path: str | os.PathLike[str],
    *,
    spark: SparkSession | None = None,
    **options: Unpack[ReadKeywords],
) -> FileGraph:
    """Read a file, folder or glob in any of the command's formats. What is None is detected.

        leiden(read_graph("calls.csv.gz", weight="minutes")).memberships

    Args:
        spark: a session to read with. Results then have Spark DataFrames
    """
    from commdet_spark.api.inputs.graphs import read_input
    from commdet_spark.api.placement import path_text, place

    refuse_unknown(options, ReadKeywords.__annotations__, "read_graph()")
    if options.get("format") == "table" and spark is None:
        raise InputError('format="table" names a table of Spark\'s catalog. Add spark=.')
    placement, run = place(spark, "auto"), Run()
    values = {**options, "input": path_text(placement.home, path)}
    if (nodes := options.get("nodes")) is not None:
        values["nodes"] = path_text(placement.home, nodes, "nodes")
    try:
        # Whether negative weights will do is for each function to say. But they can be bad lines.
        read = read_input(placement, values, run, signed=not options.get("skip_bad_lines"))
        return FileGraph(read, run.notices, placement, spark)
    except BaseException:
        placement.release()
        raise
