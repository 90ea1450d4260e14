"""What a command declares, and what it gets to work with."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from commdet_spark.io.options import ReadOptions, WriteOptions
from commdet_spark.options import ColumnOptions, Options, RunOptions, option
from commdet_spark.runtime.run import Outcome, Run
from commdet_spark.summary import summarise

if TYPE_CHECKING:
    from commdet_spark.graph.model import Graph
    from commdet_spark.io.edges import EdgeInput
    from commdet_spark.runtime.places import Place
    from commdet_spark.runtime.shards import Engine

G = TypeVar("G", bound=Options)


@dataclass(frozen=True)
class SparkOptions(Options):
    """Where the job runs, and how much it says."""

    master: str | None = option(None, "Spark master (default: embedded)", str, metavar="URL")
    conf: tuple[str, ...] = option((), "a Spark setting; repeatable", str, many=True, metavar="K=V")
    quiet: bool = option(False, "show no progress", bool)
    verbose: bool = option(False, "show Spark's own log, and stack traces", bool)


@dataclass(frozen=True)
class Job:
    """A command. Its module must stay light: heavy imports belong inside `execute`.

    `execute` writes its tables under `call.folder` and returns the short result to print.
    `name` may be two words, as in "generate agm".
    """

    name: str
    help: str
    options: tuple[type[Options], ...]
    execute: Callable[[Call], str]
    reads_graph: bool = True
    # Options whose value is a path that is read, and that `--overwrite` must therefore spare.
    inputs: tuple[str, ...] = ()

    def groups(self) -> dict[str, tuple[type[Options], ...]]:
        """All its options under their headings."""
        reading = {"reading the graph": (ColumnOptions, ReadOptions)} if self.reads_graph else {}
        return {
            f"{self.name} options": self.options,
            **reading,
            "writing": (WriteOptions,),
            "running": (RunOptions, SparkOptions),
        }


@dataclass
class Call:
    """One run of a command. `folder` becomes OUT once the command has returned."""

    job: Job
    values: Mapping[str, Any]
    engine: Engine
    run: Run
    folder: Place
    _input: EdgeInput | None = field(default=None, init=False)

    def options(self, group: type[G]) -> G:
        return group.pick(self.values)

    @functools.cached_property
    def graph(self) -> Graph:
        """INPUT, read on first use."""
        from commdet_spark.graph.build import build_graph
        from commdet_spark.graph.prepare import open_checkpoint
        from commdet_spark.io.edges import read_edges

        path, common = self.values["input"], self.options(RunOptions)
        columns, reading = self.options(ColumnOptions), self.options(ReadOptions)
        with self.run.phase("read"):
            self._input = found = read_edges(self.engine, path, columns, reading, self.run)
            graph = build_graph(found.chunks, common.partitions, found.nodes, path)
        self.run.progress.line(
            f"{graph.nodes:,} nodes, {graph.edges:,} edges, {graph.partitions} partitions"
        )
        own = {k: v for group in self.job.options for k, v in self.options(group).as_dict().items()}
        open_checkpoint(self.run, graph, self.job.name, common, own)
        return graph

    def save(self, outcome: Outcome, job: str | None = None, folder: Place | None = None) -> str:
        """Write the outcome's tables and summary, by default as the whole result."""
        from commdet_spark.io.output import write_summary
        from commdet_spark.io.writers import write_tables

        folder = folder or self.folder
        graph = self.graph if self._input else None
        with self.run.phase("write"):
            write_tables(self.engine, folder, outcome.tables, self.options(WriteOptions))
        summary = summarise(job or self.job.name, graph, outcome, self.run)
        if self._input:
            summary["input"] = self._input.description
        write_summary(folder, summary)
        return outcome.headline
