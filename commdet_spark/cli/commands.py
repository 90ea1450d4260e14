"""All commands, in the order of `commdet --help`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from commdet_spark.api.job import Job
from commdet_spark.api.jobs.analyze import ANALYZE
from commdet_spark.api.jobs.bigclam import BIGCLAM
from commdet_spark.api.jobs.cesna import CESNA
from commdet_spark.api.jobs.coda import CODA
from commdet_spark.api.jobs.evaluate import EVALUATE
from commdet_spark.api.jobs.girvan_newman import GIRVAN_NEWMAN
from commdet_spark.api.jobs.graphframes import COMPONENTS, LABEL_PROPAGATION
from commdet_spark.api.jobs.local import LOCAL
from commdet_spark.api.jobs.modularity import LEIDEN, LOUVAIN
from commdet_spark.api.jobs.planted import AGM, LFR, PLANTED_CESNA, PLANTED_CODA
from commdet_spark.api.jobs.random_graphs import CONFIGURATION, RMAT
from commdet_spark.api.jobs.recommend import RECOMMEND
from commdet_spark.api.jobs.ties import TIES
from commdet_spark.api.jobs.triangles import TRIANGLES
from commdet_spark.cli.command import Command
from commdet_spark.cli.inspection import INSPECT
from commdet_spark.cli.reporting import REPORT
from commdet_spark.core.run import Run

if TYPE_CHECKING:
    from commdet_spark.engines.shards import Engine

_JOBS: tuple[Job[Any], ...] = (
    *(ANALYZE, LEIDEN, LOUVAIN, BIGCLAM, CODA, CESNA, LOCAL, RECOMMEND, TRIANGLES, TIES),
    *(GIRVAN_NEWMAN, COMPONENTS, LABEL_PROPAGATION, EVALUATE),
    *(AGM, PLANTED_CESNA, PLANTED_CODA, CONFIGURATION, LFR, RMAT),
)


def _run_job(command: Command, values: Mapping[str, Any], engine: Engine, run: Run) -> str:
    from commdet_spark.cli.destination import run_and_write

    return run_and_write(command, values, engine, run)


def _command_of(job: Job[Any]) -> Command:
    options = *job.inputs, job.options
    return Command(job.name, job.help, options, not job.makes_edges, _run_job, job)


COMMANDS = (*map(_command_of, _JOBS), REPORT, INSPECT)
