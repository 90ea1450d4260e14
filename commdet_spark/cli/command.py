"""What a command is to the parser and to `main`: a job, or a tool that has no result of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from commdet_spark.api.job import Job
from commdet_spark.api.keywords import EngineChoice
from commdet_spark.core.options import (
    ColumnOptions,
    Options,
    RunOptions,
    Spec,
    input_option,
    option,
)
from commdet_spark.core.run import Run
from commdet_spark.io.options import ReadOptions, WriteOptions

if TYPE_CHECKING:
    from commdet_spark.engines.shards import Engine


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
class _ConfigFile(Options):
    config: str | None = input_option("options from a file; flags win", "FILE.toml")


@dataclass(frozen=True)
class Command:
    """`execute` gets the values of the flags, and returns what to print."""

    name: str
    help: str
    options: tuple[type[Options], ...]
    reads_graph: bool
    execute: Callable[[Command, Mapping[str, Any], Engine, Run], str]
    job: Job[Any] | None = None

    def headings(self) -> dict[str, tuple[type[Options], ...]]:
        """All its options, as `--help` groups them."""
        return {
            f"{self.name} options": self.options,
            "reading the graph": (ColumnOptions, ReadOptions) if self.reads_graph else (),
            "writing": (WriteOptions, TableOptions) if self.job else (),
            "running": (RunOptions, EngineOptions, _ConfigFile),
        }

    def groups(self) -> list[type[Options]]:
        return [group for heading in self.headings().values() for group in heading]

    def specs(self) -> dict[str, Spec]:
        return {name: spec for group in self.groups() for name, spec in group.specs().items()}
