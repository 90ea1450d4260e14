"""Writes stored.tar.xz with version 0.1.0, which is commit e5e2d9a:

mkdir released && git archive e5e2d9a | tar -x -C released
PYTHONPATH=$PWD/released python tests/released/record.py
"""

import contextlib
import dataclasses
import inspect
import itertools
import json
import shutil
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

import program
from commdet_spark.runtime.checkpoint import Slot
from pyspark.sql import SparkSession

import commdet_spark as cs
from commdet_spark.cli.arguments import parse
from commdet_spark.cli.commands import all_jobs
from commdet_spark.cli.main import main

HERE = Path(__file__).resolve().parent
VALUES = {
    int: (0, 1, 2, 100, 32768, 2**31 - 1),
    float: (0.0, 0.001, 0.5, 1.0, 10.0, 1e9),
    str: ("a=b", "#", "2", "latin-1"),
    bool: (True,),
}


def options(job):
    """Each option's flags, default, and those of some values that the command accepts."""
    groups = (group for heading in job.groups().values() for group in heading)
    for field in (field for group in groups for field in dataclasses.fields(group)):
        spec, accepted = field.metadata["spec"], []
        flags = spec.flags or [f"--{field.name.replace('_', '-')}"]
        for value in (*spec.words, *VALUES.get(spec.kind, ())):
            with contextlib.suppress(cs.InputError):
                parse(program.with_flag(job.name, job.reads_graph, flags[0], value))
                accepted.append(value)
        yield field.name, [flags, field.default, accepted]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty] for p in parameters]


def run(command, *more):
    assert main([*command.split(), *more, "--quiet"]) == 0, command


def record_checkpoints(name, command):
    """The folder at the end, and as a kill after the 2nd, 5th and 11th save would leave it."""
    folder, saves, save = Path("checkpoints", name), itertools.count(1), Slot.save

    def copying(*arguments):
        save(*arguments)
        if (count := next(saves)) in (2, 5, 11):
            shutil.copytree(folder / "end", folder / f"save-{count}")

    with mock.patch.object(Slot, "save", copying):
        run(command, "--checkpoint", str(folder / "end"), "-o", "unused", "--overwrite")
    shutil.copy("unused/summary.json", folder)
    shutil.rmtree("unused")


def anonymous(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record(spark, folder):
    program.write_inputs(folder)
    for kind in ("parquet", "csv"):
        for name, command in program.COMMANDS.items():
            run(command.format(out=kind), "--output-format", kind, "-o", f"{kind}/{name}")
    for name, command in program.RESUMED.items():
        record_checkpoints(name, command)
    returned = program.calls(spark, "checkpoint-of-a-call")
    functions = [name for name in cs.__all__ if inspect.isfunction(getattr(cs, name))]
    interface = {
        "jobs": {job.name: dict(options(job)) for job in all_jobs()},
        "functions": {name: signature(getattr(cs, name)) for name in functions},
        "returned": {name: program.described(value) for name, value in returned.items()},
    }
    (folder / "interface.json").write_text(json.dumps(interface, indent=1))

    for page in folder.rglob("report.html"):  # large, and made from the rest
        page.unlink()
    for summary in folder.rglob("summary.json"):  # tests put their own folder here
        summary.write_text(summary.read_text().replace(str(folder), "/FOLDER"))
    with tarfile.open(HERE / "stored.tar.xz", "w:xz") as archive:
        archive.add(folder, ".", filter=anonymous)


if __name__ == "__main__":
    session = SparkSession.builder.master("local[1]").config("spark.ui.enabled", False)
    with tempfile.TemporaryDirectory() as place, contextlib.chdir(place):
        record(session.getOrCreate(), Path(place).resolve())
