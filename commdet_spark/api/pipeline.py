"""The one way through a job: read the graph and the other inputs, open the checkpoint, run the
method, and label its tables. The command then writes them, and a function wraps them in a `Result`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from commdet_spark.api.inputs.graphs import graph_of, read_input, session_of
from commdet_spark.api.inputs.memberships import (
    memberships_of,
    next_id_behind,
    sharded_memberships_of,
)
from commdet_spark.api.inputs.paths import Inputs
from commdet_spark.api.keywords import EngineChoice
from commdet_spark.api.placement import Placement, path_text, place
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, RunOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.tables import ShardedTable, Table
from commdet_spark.graph.fingerprint import fingerprint
from commdet_spark.graph.model import Graph
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.community_ids import with_next_id
from commdet_spark.io.read.edges import GraphInput
from commdet_spark.io.write.exports import require_exportable
from commdet_spark.io.write.result import Finished
from commdet_spark.storage.checkpoint import Checkpoint
from commdet_spark.storage.locating import locate

if TYPE_CHECKING:
    from commdet_spark.api.job import Job, R

G = TypeVar("G", bound=Options)


class Call:
    """One run of a job. It reads each input when the method asks for it, so a method that asks for
    its small inputs first reports their faults before the graph has been read.

    `values` has the options by name. An input is a path or an object, and "input" is the graph.
    """

    def __init__(
        self, job: Job[Any], values: Mapping[str, Any], placement: Placement, run: Run
    ) -> None:
        self.job, self.values, self.run = job, values, run
        self.engine = placement.worker
        self._placement, self._directed = placement, bool(values.get("directed"))
        self._input: GraphInput | None = None
        self._method_options = job.options.pick(values)
        path = self.options(RunOptions).checkpoint
        self._checkpoint_folder = (
            None if path is None else locate(self.engine, path_text(self.engine, path))
        )

    def finish(self) -> Finished:
        outcome = self.job.method(self)
        return Finished.of(self.job.name, outcome, self._input, self.run, self.engine)

    def options(self, group: type[G]) -> G:
        return group.pick(self.values)

    def keep_direction(self) -> None:
        """Have the graph read with its arcs, as the option `directed` does."""
        self._directed, self._input = True, None

    def any_graph(self) -> AnyGraph:
        """The graph, for a method that can leave its per-node arrays in the partitions."""
        graph = self._read().graph
        if self._checkpoint_folder and not self.run.checkpoint:
            identity = {
                **self._method_options.as_dict(),
                "job": self.job.name,
                "graph": fingerprint(graph),
                "seed": self.run.seed,
                "partitions": graph.partitions,
            }
            self.run.checkpoint = Checkpoint(self._checkpoint_folder, identity)
        return graph

    def graph(self) -> Graph:
        """The graph with its per-node arrays on the driver."""
        self.any_graph()
        return self._gathered()

    def memberships(self, name: str, preferred: str = "memberships") -> pa.Table | None:
        """The input `name` as (node, community, ...). Of a result, the `preferred` table."""
        given = self.values.get(name)
        specs = {key: spec for group in self.job.inputs for key, spec in group.specs().items()}
        if given is None and not specs[name].required:
            return None
        with self.run.phase("read"):
            return memberships_of(
                self._placement.opener,
                given,
                name,
                self.run,
                preferred,
                layout=self.values.get("layout", "auto"),
                column=self.values.get(f"{name}_column"),
                option=f"--{name}-column" if f"{name}_column" in specs else None,
                known=None if self.job.makes_edges else lambda: self._gathered().ids,
            )

    def initial(self, preferred: str = "memberships", sharded: bool = False) -> Table | None:
        """The communities to start from, with the ids that their chain of runs has used.

        With `sharded`, they stay in the partitions if the graph's ids do and the table allows it.
        """
        if (given := self.values.get("initial")) is None:
            return None
        with self.run.phase("read"):
            table, column = None, self.values.get("initial_column")
            if sharded and not self._read().graph.axis.on_driver:
                table = sharded_memberships_of(self.engine, given, "initial", column)
            next_id = next_id_behind(self._placement.opener, given)
            return with_next_id(table or self.memberships("initial", preferred), next_id)

    def _gathered(self) -> Graph:
        found = self._read()
        with self.run.phase("read"):
            graph = found.graph.gathered()
        self._input = found._replace(graph=graph)
        return graph

    def _read(self) -> GraphInput:
        if self._input is None:
            with self.run.phase("read"):
                signed = getattr(self._method_options, "objective", None) == "cpm"
                self._input = read_input(
                    self._placement, self.values, self.run, self._directed, signed
                )
            graph = self._input.graph
            links = f"{graph.arcs:,} arcs" if self._directed else f"{graph.edges:,} edges"
            self.run.progress.line(f"{graph.nodes:,} nodes, {links}, {graph.partitions} partitions")
            if self.values.get("export"):
                require_exportable(graph)
        return self._input


def run_function(job: Job[R], source: Any, values: dict[str, Any]) -> R:
    """Run a job in the caller's process, and leave nothing cached but the result's own tables."""
    if not job.makes_edges:
        values["input"] = graph_of(source)
    session = source if job.makes_edges else session_of(values["input"])
    placement = place(session, EngineChoice.pick(values).engine)
    kept = []
    try:
        if job.needs_spark and placement.worker.name != "spark":
            raise InputError(
                f"{job.name.replace('-', '_')}() is GraphFrames' and needs Spark. Give a Spark "
                'DataFrame, or start a session and add engine="spark".'
            )
        finished = Call(job, values, placement, Run(RunOptions.pick(values).seed)).finish()
        tables = finished.outcome.tables.values()
        kept = [(t.source or t.shards).fill() for t in tables if isinstance(t, ShardedTable)]
    finally:
        placement.release(keep=kept)
    return job.result(finished, placement, Inputs.of((RunOptions, *job.inputs), values))
