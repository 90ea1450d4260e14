"""All commands, in the order of `commdet --help`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from commdet_spark.api.job import Job
from commdet_spark.api.jobs.analyze import analyze_job
from commdet_spark.api.jobs.bigclam import bigclam_job
from commdet_spark.api.jobs.cesna import cesna_job
from commdet_spark.api.jobs.coda import coda_job
from commdet_spark.api.jobs.components import components_job
from commdet_spark.api.jobs.evaluate import evaluate_job
from commdet_spark.api.jobs.girvan_newman import girvan_newman_job
from commdet_spark.api.jobs.graphframes import label_propagation_job
from commdet_spark.api.jobs.local import local_job
from commdet_spark.api.jobs.modularity import leiden_job, louvain_job
from commdet_spark.api.jobs.planted import agm_job, lfr_job, planted_cesna_job, planted_coda_job
from commdet_spark.api.jobs.random_graphs import configuration_job, rmat_job
from commdet_spark.api.jobs.recommend import recommend_job
from commdet_spark.api.jobs.ties import ties_job
from commdet_spark.api.jobs.triangles import triangles_job
from commdet_spark.cli.command import Command
from commdet_spark.cli.inspection import INSPECT
from commdet_spark.cli.reporting import REPORT
from commdet_spark.core.run import Run

if TYPE_CHECKING:
    from commdet_spark.engines.shards import Engine

_JOBS: list[Job[Any]] = [
    *(analyze_job, leiden_job, louvain_job, bigclam_job, coda_job, cesna_job, local_job),
    *(recommend_job, triangles_job, ties_job, girvan_newman_job, components_job),
    *(label_propagation_job, evaluate_job, agm_job, planted_cesna_job, planted_coda_job),
    *(configuration_job, lfr_job, rmat_job),
]


def _run_job(command: Command, values: Mapping[str, Any], engine: Engine, run: Run) -> str:
    from commdet_spark.cli.destination import run_and_write

    return run_and_write(command, values, engine, run)


def _command_of(job: Job[Any]) -> Command:
    options = *job.inputs, job.options
    return Command(job.name, job.help, options, not job.makes_edges, _run_job, job)


COMMANDS = (*map(_command_of, _JOBS), REPORT, INSPECT)
