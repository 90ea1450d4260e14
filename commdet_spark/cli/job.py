"""What a command declares, and what it gets to work with."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from commdet_spark.api.keywords import EngineChoice
from commdet_spark.core.options import ColumnOptions, Options, RunOptions, Spec, option
from commdet_spark.core.run import Run
from commdet_spark.io.options import ReadOptions, WriteOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    import pyarrow as pa

    from commdet_spark.engines.shards import Engine
    from commdet_spark.engines.tables import Table
    from commdet_spark.graph.model import Graph
    from commdet_spark.graph.sharded import AnyGraph
    from commdet_spark.io.read.edges import GraphInput
    from commdet_spark.io.write.result import Finished
    from commdet_spark.storage.paths import StoragePath

G = TypeVar("G", bound=Options)


@dataclass(frozen=True)
class EngineOptions(EngineChoice):
    """Where the job runs, and how much it says."""

    master: str | None = option(None, "Spark master (default: embedded)", str, metavar="URL")
    remote: str | None = option(
        None, "a Spark Connect server (default: SPARK_REMOTE)", str, metavar="URL"
    )
    conf: tuple[str, ...] = option((), "a Spark setting; repeatable", str, many=True, metavar="K=V")
    quiet: bool = option(False, "show no progress", bool)
    verbose: bool = option(False, "show every round, Spark's own log and stack traces", bool)


@dataclass(frozen=True)
class TableOptions(Options):
    output_table: str | None = option(
        None, "write the tables to Spark's catalog, with or in place of OUT", str, metavar="NAME"
    )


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
    # It takes an earlier result in place of INPUT and OUT, and `call.folder` is that result.
    in_place: bool = False
    # Options whose value is a path that is read, and that `--overwrite` must therefore spare.
    inputs: tuple[str, ...] = ()
    needs_spark: bool = False
    # A module that compiles its last kernels; see `watching_compilation`.
    rehearsal: str | None = None
    # For a generator: about how many edges these values make.
    edges: Callable[[Mapping[str, Any]], float] | None = None
    # Whether with these values it needs the direction of the edges.
    directed: Callable[[Mapping[str, Any]], bool] = lambda values: False

    def groups(self) -> dict[str, tuple[type[Options], ...]]:
        """All its options under their headings."""
        reading = {"reading the graph": (ColumnOptions, ReadOptions)} if self.reads_graph else {}
        return {
            f"{self.name} options": self.options,
            **reading,
            **({} if self.in_place else {"writing": (WriteOptions, TableOptions)}),
            "running": (RunOptions, EngineOptions),
        }

    def specs(self) -> dict[str, Spec]:
        groups = [group for heading in self.groups().values() for group in heading]
        return {name: spec for group in groups for name, spec in group.specs().items()}


@dataclass
class Call:
    """One run of a command. `folder` becomes OUT once the command has returned."""

    job: Job
    values: Mapping[str, Any]
    engine: Engine
    run: Run
    folder: StoragePath
    saved: dict[str | None, Finished] = field(default_factory=dict, init=False)
    _input: GraphInput | None = field(default=None, init=False)

    def keep_direction(self) -> None:
        """For a job that learns from its other inputs that it needs the arcs."""
        self.job, self._input = replace(self.job, directed=lambda values: True), None

    def options(self, group: type[G]) -> G:
        return group.pick(self.values)

    def memberships(self, option: str, preferred: str = "memberships") -> pa.Table | None:
        """The memberships at the path that this option holds. See `read_memberships`."""
        from commdet_spark.io.read.lists import read_memberships

        if (path := self.values.get(option)) is None:
            return None
        with self.run.phase("read"):
            return read_memberships(
                self.engine,
                path,
                self.run,
                preferred,
                layout=self.values.get("layout", "auto"),
                column=self.values.get(f"{option}_column"),
                option=f"--{option}-column" if f"{option}_column" in self.job.specs() else None,
                known=(lambda: self.graph.ids) if self.job.reads_graph else None,
            )

    def any_memberships(self, option: str) -> Table | None:
        """The same, left in the partitions if the graph's ids are and the table allows it."""
        from commdet_spark.graph.sharded import ShardedGraph
        from commdet_spark.io.read.sharded import sharded_memberships

        path, table = self.values.get(option), None
        if path is not None and isinstance(self.any_graph, ShardedGraph):
            with self.run.phase("read"):
                table = sharded_memberships(self.engine, path, self.values.get(f"{option}_column"))
        return self.memberships(option) if table is None else table

    @property
    def graph(self) -> Graph:
        """INPUT, read on first use, with its per-node arrays on the driver."""
        self._input = self._input or self._read()
        with self.run.phase("read"):
            graph = self._input.graph.gathered()
        self._input = self._input._replace(graph=graph)
        return graph

    @property
    def any_graph(self) -> AnyGraph:
        """The same for a method that can leave them in the partitions."""
        self._input = self._input or self._read()
        return self._input.graph

    def _read(self) -> GraphInput:
        from commdet_spark.engines.memory import return_freed_memory
        from commdet_spark.intake.prepare import open_checkpoint
        from commdet_spark.io.read.edges import read_graph
        from commdet_spark.io.write.exports import require_exportable

        path, common = self.values["input"], self.options(RunOptions)
        with self.run.phase("read"):
            directed = self.job.directed(self.values)
            found = read_graph(
                self.engine, path, self.values, common.partitions, self.run, directed
            )
        graph = found.graph
        return_freed_memory()
        links = f"{graph.arcs:,} arcs" if directed else f"{graph.edges:,} edges"
        self.run.progress.line(f"{graph.nodes:,} nodes, {links}, {graph.partitions} partitions")
        if self.options(WriteOptions).export:
            require_exportable(graph)
        own = {k: v for group in self.job.options for k, v in self.options(group).as_dict().items()}
        # Where an input lies says nothing about what it holds.
        own = {
            k: v
            for k, v in own.items()
            if re.sub("_column$|_latest$", "", k) not in self.job.inputs
        }
        open_checkpoint(self.run, graph, self.job.name, common, own)
        return found

    def save(self, outcome: Outcome, part: str | None = None) -> str:
        """Write the outcome as the result, or as the result of the job `part` inside it."""
        from commdet_spark.io.write.result import Finished, write_result

        graph, description, bad_lines = self._input or (None, None, None)
        job = part or self.job.name
        finished = Finished(job, outcome, graph, self.run, self.engine, description)
        self.saved[part] = finished = finished.completed(None if part else bad_lines)
        if "output" in self.values:
            write_result(
                self.folder / part if part else self.folder, finished, self.options(WriteOptions)
            )
        return outcome.headline
