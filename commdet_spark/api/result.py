"""What the public functions return."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from urllib.parse import unquote

from commdet_spark.api.files import located
from commdet_spark.api.keywords import Frame
from commdet_spark.api.placement import Placement, Releasable, on_spark
from commdet_spark.core.errors import InputError
from commdet_spark.engines.tables import gathered, to_dataframe, to_pandas
from commdet_spark.io.options import WriteOptions
from commdet_spark.io.write.exports import require_exportable
from commdet_spark.io.write.output import OutputFolder
from commdet_spark.io.write.result import Finished, write_result
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from commdet_spark.intake.columns.choice import Columns


class FrameInput(NamedTuple):
    edges: DataFrame
    vertices: DataFrame | None
    ends: Columns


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

    def __init__(
        self, finished: Finished, placement: Placement, source: FrameInput | None = None
    ) -> None:
        self.summary: dict[str, Any] = finished.summary()
        self._finished, self._placement, self._source = finished, placement, source
        self._tables = finished.outcome.tables
        self._frames: dict[str, Frame] = {}

    @property
    def tables(self) -> dict[str, Frame]:
        return {name: self._frame(name) for name in self._tables}

    def _frame(self, name: str) -> Frame:
        if name not in self._frames:
            table, (home, worker) = self._tables[name], self._placement
            if spark := on_spark(home):
                self._frames[name] = to_dataframe(
                    spark, table if home is worker else gathered(table)
                )
            else:
                self._frames[name] = to_pandas(table)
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
        if self._source is None:
            raise InputError("to_graphframe() joins onto a Spark DataFrame, and the input is none.")
        from commdet_spark.methods.graphframes.bridge import joined

        names = {"nodes", "memberships", "edges"} & self._tables.keys()
        return joined(*self._source, {name: self._frame(name) for name in names})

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
        options, finished = WriteOptions.pick(locals()), self._finished
        place = self._located(path)
        output = OutputFolder(place, options.overwrite)
        output.check(self._inputs() if place.exists() else ())
        if options.export and finished.graph:
            require_exportable(finished.graph)
        run = finished.run  # copied, so that one saving leaves no trace in the next
        run = dataclasses.replace(run, seconds=dict(run.seconds), notices=list(run.notices))
        with output.staged() as folder:
            write_result(folder, finished._replace(run=run), options)

    def save_report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the page of `commdet report` as one HTML file. `overwrite` replaces a file."""
        from commdet_spark.report.page import Part, render, tables_read

        file = self._located(path)
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file, such as {file / 'report.html'}.")
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another name, or add overwrite=True.")
        if file.exists() and any(file.holds(place) for place in self._inputs()):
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

    def _located(self, path: object) -> StoragePath:
        home, worker = self._placement
        return located(on_spark(home) or worker, path)

    def _inputs(self) -> list[StoragePath]:
        """The files that the graph came from, which saving must spare."""
        paths = [unquote(uri) for uri in self._source.edges.inputFiles()] if self._source else []
        if (read := self._finished.input) and read["detected"]["format"] != "table":
            paths += filter(None, [read["path"], read["options"].get("nodes")])
        return [locate(self._placement.home, path) for path in paths]

    def __repr__(self) -> str:
        return f"Result({self.summary['job']}, {list(self._tables)}, {self.summary['result']})"

    def _repr_html_(self) -> str:
        from commdet_spark.report.notebook import summary_html

        finished = self._finished
        return summary_html(self.summary, finished.outcome.headline, self._tables, finished.graph)
