"""A program written against a release keeps working."""

import dataclasses
import itertools
from pathlib import Path

import pytest

import commdet_spark as cs
from commdet_spark.cli import arguments
from commdet_spark.cli.commands import COMMANDS
from tests.graphs import ROOT
from tests.released import interface
from tests.released.stored import every, lost_keys, summary_of, tables_of

# Those whose method has been improved since, so that their rows differ.
IMPROVED = {"first": {"analyze", "bigclam", "louvain", "leiden", "recommend"}, "second": set()}
NEW_DEFAULTS = {"first": {("bigclam", "threshold")}, "second": set()}


def test_every_flag_takes_the_values_that_it_took(offered, monkeypatch):
    parser = arguments._parser()
    monkeypatch.setattr(arguments, "_parser", lambda: parser)  # making it takes most of the time
    for job, options in offered["jobs"].items():
        assert job == "inspect" or (ROOT / "jobs" / f"{job.split()[0]}.py").exists()
        for name, (flags, _, values) in options.items():
            assert values, name
            for flag, value in itertools.product(flags, values):
                command = interface.with_flag(job, "src" in options, flag, value)
                assert arguments.parse(command)[1][name] in (value, [value]), command


def test_the_flags_keep_their_defaults(release, offered):
    changed = set()
    for job in COMMANDS:
        for group in job.groups():
            for field in dataclasses.fields(group):
                _, old, _ = offered["jobs"].get(job.name, {}).get(field.name, [None] * 3)
                if old is None:
                    continue
                # A default can depend on other options.
                new = group().as_dict()[field.name] if field.default is None else field.default
                if new != (tuple(old) if isinstance(old, list) else old):
                    changed.add((job.name, field.name))
    assert changed == NEW_DEFAULTS[release]


def test_every_function_takes_its_arguments_by_place_and_by_name(offered):
    signatures = interface.signatures()
    assert len(offered["functions"]) >= 15
    for name, parameters in offered["functions"].items():
        signature = signatures[name]
        placed = [key for key, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]
        named = [key for key, kind, _ in parameters if kind != "VAR_KEYWORD"]
        assert list(signature.bind(*placed).arguments.items()) == [(key, key) for key in placed]
        assert set(named) <= signature.parameters.keys()
        signature.bind(
            **{key: None for key, _, required in parameters if required and key in named}
        )


@pytest.mark.parametrize("release", ["second"])
def test_keywords_keep_their_defaults_and_classes_their_attributes(offered):
    signatures = interface.signatures()
    for name, old in offered["defaults"].items():
        assert old.items() <= interface.defaults(signatures[name]).items(), name
    assert len(offered["classes"]) == 19
    for name, old in offered["classes"].items():
        new = interface.lineage(getattr(cs, name))
        assert all({*old[key]} <= {*new[key]} for key in old), name


@pytest.mark.parametrize(("release", "name"), every("COMMANDS"))
def test_a_command_writes_all_that_it_wrote(commdet_no_jvm, release, program, stored, name):
    """Those that read an earlier result get one of that release."""
    command = program.COMMANDS[name].format(out="parquet")
    assert commdet_no_jvm(*command.split(), "-o", "new")[0] == 0
    check_written(Path("parquet", name), Path("new"), name not in IMPROVED[release])


@pytest.mark.system
@pytest.mark.parametrize(("release", "name"), every("GRAPHFRAMES_COMMANDS"))
def test_so_does_one_of_graphframes(commdet, graphframe, program, stored, name):
    assert commdet(*program.GRAPHFRAMES_COMMANDS[name].split(), "-o", "new")[0] == 0
    # GraphFrames breaks the ties of label propagation by chance.
    check_written(Path("parquet", name), Path("new"), name == "components")


def check_written(old, new, same_rows):
    assert {file.name for file in old.iterdir()} <= {file.name for file in new.iterdir()}
    assert lost_keys(summary_of(old), summary_of(new)) == []
    assert summary_of(old)["graph"].items() <= summary_of(new)["graph"].items()
    tables = tables_of(new)
    for path, table in tables_of(old).items():
        assert list(tables[path].schema)[: table.num_columns] == list(table.schema)
        if same_rows:
            table = table.drop_columns(["file"] * (path == "bad_lines"))  # it names the folder
            rows = tables[path].select(table.column_names).to_pylist()
            assert rows == [pytest.approx(row) for row in table.to_pylist()]


@pytest.mark.system
def test_the_calls_return_all_that_they_returned(spark, release, program, offered):
    returned = program.calls(spark, "checkpoint-of-a-call")
    assert returned.keys() == offered["returned"].keys()
    check_returned(returned, offered, IMPROVED[release])
    with returned["triangles"] as result:
        assert isinstance(result, cs.Result)
        result.release()
        assert result.tables["edges"].count() == 78


@pytest.mark.parametrize("release", ["second"])
def test_so_do_those_without_spark(release, program, offered):
    returned = program.calls_without_spark("checkpoint-of-a-call-without-spark")
    check_returned(returned, offered, IMPROVED[release])


def check_returned(returned, offered, improved):
    for name, value in returned.items():
        old, new = offered["returned"][name], interface.described(value)
        if not isinstance(old, dict):
            assert new == (pytest.approx(old) if isinstance(old, float) else old)
            continue
        assert lost_keys(old, new) == []
        for table, columns in old["tables"].items():
            assert new["tables"][table][: len(columns)] == columns
        if name not in improved:
            for key, figure in old["summary"]["result"].items():
                if key not in old["tables"]:
                    assert getattr(value, key) == pytest.approx(figure), (name, key)
