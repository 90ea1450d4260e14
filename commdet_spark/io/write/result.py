"""A finished job, and the folder that the command and `Result.save` write for it."""

from __future__ import annotations

from typing import Any, NamedTuple

from commdet_spark import __version__
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.graph.sharded import AnyGraph, counts_of
from commdet_spark.intake.hubs import hub_table
from commdet_spark.intake.labels import with_labels
from commdet_spark.intake.memberships import ROLES, with_role
from commdet_spark.io.options import WriteOptions
from commdet_spark.io.read.edges import GraphInput
from commdet_spark.io.results import FORMAT_VERSION, write_summary
from commdet_spark.io.write.exports import export
from commdet_spark.io.write.writers import write_cmtyvv, write_tables
from commdet_spark.methods.outcome import Outcome
from commdet_spark.storage.paths import StoragePath


class Finished(NamedTuple):
    job: str
    outcome: Outcome
    input: GraphInput | None  # a generator has none
    run: Run
    engine: Engine

    @classmethod
    def of(
        cls, job: str, outcome: Outcome, read: GraphInput | None, run: Run, engine: Engine
    ) -> Finished:
        """With the tables as the user gets them: labelled, and with what the reader set aside."""
        if read:
            if read.graph.removed and (hubs := read.graph.removed.hubs):
                outcome.tables["hubs"] = hub_table(read.graph, hubs)
            for own in (outcome, *outcome.parts.values()):
                own.tables = with_labels(read.graph, own.tables)
            if read.bad_lines is not None:
                outcome.tables["bad_lines"] = read.bad_lines
        return cls(job, outcome, read, run, engine)

    @property
    def graph(self) -> AnyGraph | None:
        return self.input.graph if self.input else None

    def parts(self) -> list[Finished]:
        return [self._replace(job=job, outcome=own) for job, own in self.outcome.parts.items()]

    def summary(self) -> dict[str, Any]:
        """What `summary.json` and `Result.summary` hold."""
        graph, outcome, run = self.graph, self.outcome, self.run
        partitions = {"partitions": graph.partitions} if graph else {}
        description = self.input and self.input.description
        return {
            "format_version": FORMAT_VERSION,
            "commdet_version": __version__,
            "job": self.job,
            "engine": self.engine.name,
            "graph": outcome.counts or (graph and {**counts_of(graph), "weighted": graph.weighted}),
            **({"removed": graph.removed.counts} if graph and graph.removed else {}),
            "parameters": {"seed": run.seed, **partitions, **outcome.parameters},
            "result": outcome.result,
            "notices": list(run.notices),
            "seconds": {phase: round(seconds, 3) for phase, seconds in run.seconds.items()},
            **({"input": description} if description else {}),
        }


def write_result(folder: StoragePath, finished: Finished, options: WriteOptions) -> None:
    job, graph, run, tables = finished.job, finished.graph, finished.run, finished.outcome.tables
    for part in finished.parts():
        write_result(folder / part.job, part, options)
    with run.phase("write"):
        write_tables(folder, tables, options.output_format)
        if job in ("bigclam", "cesna"):
            write_cmtyvv(folder, tables["memberships"])
        elif job == "coda":
            for role in ROLES:
                write_cmtyvv(folder, with_role(tables["memberships"], role), f"cmtyvv.{role}.txt")
        if options.export and graph and {"memberships", "nodes"} & tables.keys():
            export(graph.gathered(), tables, folder, options.export)
        elif options.export and not finished.outcome.parts:
            run.notice(f"{job} has nothing for --export to put on the nodes.")
    write_summary(folder, finished.summary())
