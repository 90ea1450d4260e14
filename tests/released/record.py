"""Writes a release's stored.tar.xz with that release's own code. From the top of this clone:

mkdir released && git archive 56cd06b commdet_spark | tar -x -C released
PYTHONPATH=$PWD/released:$PWD python -P tests/released/record.py second

The first release is e5e2d9a. Its archive was written by this file as 56cd06b has it.
"""

import contextlib
import dataclasses
import importlib
import inspect
import itertools
import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

from pyspark.sql import SparkSession

import commdet_spark as cs
from commdet_spark.cli.arguments import parse
from commdet_spark.cli.commands import all_jobs
from commdet_spark.cli.inspection import INSPECT
from commdet_spark.cli.main import main
from commdet_spark.storage.checkpoint import Slot
from tests.released import interface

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
                parse(interface.with_flag(job.name, job.reads_graph, flags[0], value))
                accepted.append(value)
        yield field.name, [flags, field.default, accepted]


def parameters(signature):
    return [[p.name, p.kind.name, p.default is p.empty] for p in signature.parameters.values()]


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


def record(release, folder):
    program = importlib.import_module(f"tests.released.{release}.program")
    program.write_inputs(folder)
    for kind in ("parquet", "csv"):
        for name, command in program.COMMANDS.items():
            run(command.format(out=kind), "--output-format", kind, "-o", f"{kind}/{name}")
    for name, command in program.RESUMED.items():
        record_checkpoints(name, command)
    session = SparkSession.builder.master("local[1]").config("spark.ui.enabled", False)
    spark = session.config("spark.sql.shuffle.partitions", 1).getOrCreate()
    for name, command in program.GRAPHFRAMES_COMMANDS.items():
        run(command, "-o", f"parquet/{name}")
    returned, signatures = program.calls(spark, "checkpoint-of-a-call"), interface.signatures()
    offered = {
        "jobs": {job.name: dict(options(job)) for job in (*all_jobs(), INSPECT)},
        "functions": {name: parameters(each) for name, each in signatures.items()},
        "defaults": {name: interface.defaults(each) for name, each in signatures.items()},
        "classes": {n: interface.lineage(c) for n, c in interface.public(inspect.isclass).items()},
        "returned": {name: interface.described(value) for name, value in returned.items()},
    }
    (folder / "interface.json").write_text(json.dumps(offered, indent=1))

    for page in folder.rglob("report.html"):  # large, and made from the rest
        page.unlink()
    for summary in folder.rglob("summary.json"):  # tests put their own folder here
        summary.write_text(summary.read_text().replace(str(folder), "/FOLDER"))
    with tarfile.open(HERE / release / "stored.tar.xz", "w:xz") as archive:
        archive.add(folder, ".", filter=anonymous)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place, contextlib.chdir(place):
        record(sys.argv[1], Path(place).resolve())
