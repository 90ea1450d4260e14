"""What the public functions return. Its methods import what they need, as jobs load this early."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from commdet_spark.api.keywords import Frame
from commdet_spark.core.errors import InputError
from commdet_spark.io.options import WriteOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from commdet_spark.api.inputs.paths import Inputs
    from commdet_spark.api.placement import Placement
    from commdet_spark.io.read.edges import GraphInput
    from commdet_spark.io.write.result import Finished


class Releasable:
    """A value that may keep something cached on Spark, up to the end of a `with` block."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement

    def release(self) -> None:
        """Drop what Spark has cached. All stays usable, and is computed again if needed."""
        self._placement.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()


class FileGraph(Releasable):
    """What `read_graph` returns, to pass to any number of functions.

    On Spark it stays cached until `release()` or the end of a `with` block. It is kept without
    direction, so a function that needs the arcs reads the file again. So does one that is given
    `count_repeats`, `min_weight` or `max_degree`.
    """

    def __init__(
        self,
        read: GraphInput,
        notices: Sequence[str],
        placement: Placement,
        session: SparkSession | None,
    ) -> None:
        assert read.description is not None
        super().__init__(placement)
        self._read, self._notices, self._session = read, notices, session
        # The values of a call that would read it again.
        self._origin = {**read.description["options"], "input": read.description["path"]}
        self.node_count: int = read.graph.nodes
        self.edge_count: int = read.graph.edges
        self.weighted: bool = read.graph.weighted
        self.detected: dict[str, Any] = dict(read.description["detected"])
        """The format, and what else the reader found out."""

    def __repr__(self) -> str:
        path = self._origin["input"]
        return f"FileGraph({path!r}, {self.node_count:,} nodes, {self.edge_count:,} edges)"


class Result(Releasable):
    """The tables and figures of one call.

    `tables` maps the job's table names to DataFrames, and `summary` is what the command line
    writes as `summary.json`. Tables and the figures in `summary["result"]` are attributes too;
    where the two share a name, the attribute is the table.

    On Spark, tables that stay in the partitions are cached until `release()` or the end of a
    `with` block.
    """

    bad_lines: Frame
    """(file, line, reason, text). Only where `read_graph` skipped some."""
    hubs: Frame
    """(node, degree). Only with `max_degree`: the nodes whose edges were dropped."""

    def __init__(self, finished: Finished, placement: Placement, inputs: Inputs) -> None:
        super().__init__(placement)
        self.summary: dict[str, Any] = finished.summary()
        self._finished, self._inputs = finished, inputs
        self._tables = finished.outcome.tables
        self._frames: dict[str, Frame] = {}

    @property
    def tables(self) -> dict[str, Frame]:
        return {name: self._frame(name) for name in self._tables}

    def _frame(self, name: str) -> Frame:
        if name not in self._frames:
            self._frames[name] = self._placement.frame_of(self._tables[name])
        return self._frames[name]

    # Hidden from type checkers, for which it would make any name an attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_") and "summary" in vars(self):
                if name in self._tables:
                    return self._frame(name)
                if name in self.summary["result"]:
                    return self.summary["result"][name]
            raise AttributeError(f"This result has no table or figure {name!r}.")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._tables, *self.summary["result"]})

    def to_graphframe(self) -> Any:
        """The input as a GraphFrame, with this result's node and edge columns joined on."""
        if self.summary["job"].startswith("generate"):
            raise InputError("A generated graph has no input to join to. Use its edges table.")
        if (source := self._finished.input and self._finished.input.frames) is None:
            raise InputError("to_graphframe() joins onto a Spark DataFrame, and the input is none.")
        from commdet_spark.methods.graphframes.bridge import joined

        names = {"nodes", "memberships", "edges"} & self._tables.keys()
        return joined(*source, {name: self._frame(name) for name in names})

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        output_format: Literal["parquet", "csv"] = "parquet",
        export: Literal["gexf", "graphml"] | Sequence[Literal["gexf", "graphml"]] = (),
        overwrite: bool = False,
    ) -> None:
        """Write the folder that the command writes. It appears whole or not at all.

        Args:
            output_format: format of the tables
            export: also write the graph with its communities in these formats
            overwrite: replace an earlier result at `path`
        """
        from commdet_spark.io.write.exports import require_exportable
        from commdet_spark.io.write.output import OutputFolder
        from commdet_spark.io.write.result import write_result

        given = {"output_format": output_format, "export": export, "overwrite": overwrite}
        options, finished, place = (
            WriteOptions.pick(given),
            self._finished,
            self._placement.located(path),
        )
        output = OutputFolder(place, options.overwrite)
        output.check(self._inputs.places(self._placement.opener) if place.exists() else ())
        if options.export and finished.graph:
            require_exportable(finished.graph)
        run = finished.run  # copied, so that one saving leaves no trace in the next
        run = dataclasses.replace(run, seconds=dict(run.seconds), notices=list(run.notices))
        with output.staged() as folder:
            write_result(folder, finished._replace(run=run), options)

    def save_report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the page of `commdet report` as one HTML file. `overwrite` replaces a file."""
        from commdet_spark.engines.tables import gathered
        from commdet_spark.report.page import Part, render, tables_read

        file = self._placement.located(path)
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file, such as {file / 'report.html'}.")
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another name, or add overwrite=True.")
        if file.exists() and any(map(file.holds, self._inputs.places(self._placement.opener))):
            raise InputError(f"{file} is the input. Choose another name.")
        names = (name for name in tables_read(self.summary) if name in self._tables)
        tables = {name: gathered(self._tables[name]) for name in names}
        read = self._finished.graph
        graph = read.gathered() if read and "memberships" in tables else None
        page = render(self.summary, [Part(self.summary, tables)], graph)
        try:
            file.write_whole(page.encode())
        except OSError as error:
            raise InputError(f"Cannot write {file}: {error.strerror or error}.") from None

    def __repr__(self) -> str:
        return f"Result({self.summary['job']}, {list(self._tables)}, {self.summary['result']})"

    def _repr_html_(self) -> str:
        from commdet_spark.report.notebook import summary_html

        finished = self._finished
        return summary_html(self.summary, finished.outcome.headline, self._tables, finished.graph)
