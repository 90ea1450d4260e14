"""A finished job, and the folder that the command and `Result.save` write for it."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.tables import Table
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.labels import with_labels
from commdet_spark.intake.memberships import ROLES, with_role
from commdet_spark.io.options import WriteOptions
from commdet_spark.io.results import write_summary
from commdet_spark.io.write.exports import export
from commdet_spark.io.write.writers import write_cmtyvv, write_tables
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.summary import summarise
from commdet_spark.storage.paths import StoragePath


class Finished(NamedTuple):
    job: str
    outcome: Outcome
    graph: AnyGraph | None
    run: Run
    engine: Engine
    input: dict[str, Any] | None = None  # the description of a graph that was read from files

    def completed(self, bad_lines: Table | None) -> Finished:
        """With the tables as the user gets them: labelled, and with the lines that were skipped."""
        tables = with_labels(self.graph, self.outcome.tables)
        if bad_lines is not None:
            tables["bad_lines"] = bad_lines
        return self._replace(outcome=dataclasses.replace(self.outcome, tables=tables))

    def summary(self) -> dict[str, Any]:
        summary = summarise(self.job, self.graph, self.outcome, self.run, self.engine)
        return summary if self.input is None else {**summary, "input": self.input}


def write_result(folder: StoragePath, finished: Finished, options: WriteOptions) -> None:
    job, graph, run, tables = finished.job, finished.graph, finished.run, finished.outcome.tables
    with run.phase("write"):
        write_tables(folder, tables, options.output_format)
        if job in ("bigclam", "cesna"):
            write_cmtyvv(folder, tables["memberships"])
        elif job == "coda":
            for role in ROLES:
                write_cmtyvv(folder, with_role(tables["memberships"], role), f"cmtyvv.{role}.txt")
        if options.export and graph and {"memberships", "nodes"} & tables.keys():
            export(graph.gathered(), tables, folder, options.export)
        elif options.export and job != "analyze":
            run.notice(f"{job} has nothing for --export to put on the nodes.")
    write_summary(folder, finished.summary())
