"""Running a job into OUT, into Spark's catalog, or into both."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from commdet_spark.cli.engine import input_paths
from commdet_spark.cli.job import Call, Job
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.io.options import WriteOptions
from commdet_spark.io.results import latest_before
from commdet_spark.io.write.catalog import CatalogOutput
from commdet_spark.io.write.output import OutputFolder
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath


def run_and_write(job: Job, values: Mapping[str, Any], engine: Engine, run: Run) -> str:
    """Returns what to print."""
    out, overwrite = locate(engine, values.get("output", ".")), WriteOptions.pick(values).overwrite
    if values.get("initial_latest"):
        values = {**values, "initial": _latest(values, out, run)}
    catalog = _catalog_output(values, engine, overwrite) if values.get("output_table") else None
    with contextlib.ExitStack() as stack:
        if "output" in values:
            output = OutputFolder(out, overwrite)
            output.check([locate(engine, path) for path in input_paths(job, values)])
            out = stack.enter_context(output.staged())
        call = Call(job, values, engine, run, out)
        headline = job.execute(call)
    if catalog:
        with run.phase("write"):
            catalog.write(call.saved)
    places = [values.get("output"), f"the table {values['output_table']}" if catalog else None]
    return f"{headline}\nWritten to {' and '.join(filter(None, places))}"


def _latest(values: Mapping[str, Any], out: StoragePath, run: Run) -> str | None:
    if values.get("initial") or "output" not in values:
        raise InputError("--initial-latest needs -o OUT, and takes the place of --initial.")
    found = latest_before(out)
    run.progress.line(f"Starting from {found or 'scratch, as there is no earlier result'}")
    return found.uri if found else None


def _catalog_output(values: Mapping[str, Any], engine: Any, overwrite: bool) -> CatalogOutput:
    catalog = CatalogOutput(engine, values["output_table"], overwrite)
    # Only a session of our own, in this process, forgets its tables when the run ends.
    catalog.check(
        values["input"] if values.get("format") == "table" else None,
        engine.own_session and engine.sees_local_files,
    )
    return catalog
