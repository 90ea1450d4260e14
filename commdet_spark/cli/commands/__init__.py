"""The commands. Each module here declares its own in a tuple `JOBS`."""

from __future__ import annotations

import importlib
import pkgutil

from commdet_spark.cli.job import Job


def all_jobs() -> list[Job]:
    modules = [f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__)]
    return [job for name in modules for job in importlib.import_module(name).JOBS]
