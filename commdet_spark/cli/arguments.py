"""The argument parser, built from the jobs' option declarations."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NoReturn

from commdet_spark import __version__
from commdet_spark.cli.commands import all_jobs
from commdet_spark.cli.inspection import INSPECT
from commdet_spark.cli.job import Job
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, Spec


class _Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        # Abbreviations would make every new option a break for some script.
        super().__init__(**kwargs, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parse(arguments: Sequence[str]) -> tuple[Job, dict[str, Any]]:
    """The job and the checked values of its options: the config file's, then the arguments'."""
    values = vars(_parser().parse_args(arguments))
    job: Job = values.pop("_job")
    groups = [group for heading in job.groups().values() for group in heading]
    if config := values.pop("config", None):
        from commdet_spark.cli.config import read_config

        stored = read_config(config, job, [*all_jobs(), INSPECT])
        settings = [*stored.pop("conf", []), *values.pop("conf", [])]
        values = {**stored, **values, "conf": settings}
    for group in groups:
        group.pick(values)
    # A page and an export are files.
    in_catalog = values.get("output_table") and job.name != "analyze" and not values.get("export")
    if not job.in_place and "output" not in values and not in_catalog:
        raise InputError(
            f"the following arguments are required: -o/--output. See `commdet {job.name} --help`."
        )
    return job, values


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="commdet", description="Community detection on one machine or on Apache Spark."
    )
    parser.add_argument("--version", action="version", version=f"commdet {__version__}")
    top = parser.add_subparsers(title="jobs", metavar="JOB", required=True)
    families: dict[str, Any] = {"": top}
    for job in (*all_jobs(), INSPECT):
        family, _, name = job.name.rpartition(" ")
        if family not in families:
            members = [j.name.split()[-1] for j in all_jobs() if j.name.startswith(f"{family} ")]
            parent = top.add_parser(family, help=f"{family} a graph: {', '.join(members)}")
            families[family] = parent.add_subparsers(metavar="MODEL", required=True)
        _declare(families[family].add_parser(name, help=job.help, description=job.help), job)
    return parser


def _declare(parser: argparse.ArgumentParser, job: Job) -> None:
    parser.set_defaults(_job=job)
    if job is INSPECT:
        parser.usage = "%(prog)s INPUT [options]"
    elif job.in_place:
        parser.usage = "%(prog)s RUN [options]"
        parser.add_argument("output", metavar="RUN", help="an earlier result")
    else:
        parser.usage = f"%(prog)s {'INPUT ' if job.reads_graph else ''}-o OUT [options]"
        parser.add_argument(
            "-o", "--output", metavar="OUT", default=argparse.SUPPRESS, help="result folder"
        )
    if job.reads_graph:
        parser.add_argument("input", metavar="INPUT", help="the graph: a file, folder or glob")
    parser.add_argument("--config", metavar="FILE.toml", help="options from a file; flags win")
    for heading, groups in job.groups().items():
        section = parser.add_argument_group(heading)
        for group in groups:
            _declare_group(section, group)


def _declare_group(section: Any, group: type[Options]) -> None:
    for field in dataclasses.fields(group):
        spec: Spec = field.metadata["spec"]
        flags = spec.flags or (f"--{field.name.replace('_', '-')}",)
        shown = field.default not in (None, ()) and field.default is not False
        text = spec.help + (f" (default: {field.default})" if shown else "")
        common = {"dest": field.name, "default": argparse.SUPPRESS, "help": text.replace("%", "%%")}
        if spec.kind is bool:
            action = argparse.BooleanOptionalAction if field.default else "store_true"
            section.add_argument(*flags, action=action, **common)
        else:
            kinds = [] if spec.kind is None else ["N" if spec.kind is int else "X"]
            section.add_argument(
                *flags,
                action="append" if spec.many else "store",
                type=functools.partial(_convert, spec),
                metavar=spec.metavar or "|".join([*kinds, *spec.words]),
                **common,
            )


def _convert(spec: Spec, text: str) -> Any:
    value: Any = text
    if text not in spec.words and spec.kind is not None:
        with contextlib.suppress(ValueError):
            value = spec.kind(text)
    if not spec.accepts(value):
        raise argparse.ArgumentTypeError(f"must be {spec.expected()}, not {text!r}")
    return value
