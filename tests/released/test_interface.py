"""A program written against version 0.1.0 keeps working."""

import dataclasses
import inspect
import itertools
from pathlib import Path

import pytest

import commdet_spark as cs
from commdet_spark.cli import arguments
from commdet_spark.cli.commands import all_jobs
from tests.graphs import ROOT
from tests.released import program
from tests.released.stored import lost_keys, summary_of, tables_of

# Those whose method has been improved since, so that their rows differ.
IMPROVED = {"analyze", "bigclam", "louvain", "leiden", "recommend"}


def test_every_flag_takes_the_values_that_it_took(interface, monkeypatch):
    parser = arguments._parser()
    monkeypatch.setattr(arguments, "_parser", lambda: parser)  # making it takes most of the time
    for job, options in interface["jobs"].items():
        assert (ROOT / "jobs" / f"{job.split()[0]}.py").exists()
        for name, (flags, _, values) in options.items():
            assert values, name
            for flag, value in itertools.product(flags, values):
                command = program.with_flag(job, "src" in options, flag, value)
                assert arguments.parse(command)[1][name] in (value, [value]), command


def test_only_bigclams_membership_rule_has_a_new_default(interface):
    changed = set()
    for job in all_jobs():
        for group in (group for heading in job.groups().values() for group in heading):
            for field in dataclasses.fields(group):
                _, old, _ = interface["jobs"].get(job.name, {}).get(field.name, [None] * 3)
                if old is None:
                    continue
                # A default can depend on other options.
                new = group().as_dict()[field.name] if field.default is None else field.default
                if new != (tuple(old) if isinstance(old, list) else old):
                    changed.add((job.name, field.name))
    assert changed == {("bigclam", "threshold")}


def test_every_function_takes_its_arguments_by_place_and_by_name(interface):
    assert len(interface["functions"]) == 15
    for name, parameters in interface["functions"].items():
        signature = inspect.signature(getattr(cs, name))
        placed = [key for key, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]
        named = [key for key, kind, _ in parameters if kind != "VAR_KEYWORD"]
        assert list(signature.bind(*placed).arguments.items()) == [(key, key) for key in placed]
        assert set(named) <= signature.parameters.keys()
        signature.bind(**dict.fromkeys(key for key, _, required in parameters[:-1] if required))


@pytest.mark.parametrize("name", program.COMMANDS)
def test_a_command_writes_all_that_it_wrote(commdet_no_jvm, stored, name):
    """Those that read an earlier result get one of version 0.1.0."""
    old, new = Path("parquet", name), Path("new")
    assert commdet_no_jvm(*program.COMMANDS[name].format(out="parquet").split(), "-o", new)[0] == 0
    assert {file.name for file in old.iterdir()} <= {file.name for file in new.iterdir()}
    assert lost_keys(summary_of(old), summary_of(new)) == []
    assert summary_of(old)["graph"].items() <= summary_of(new)["graph"].items()
    tables = tables_of(new)
    for path, table in tables_of(old).items():
        assert list(tables[path].schema)[: table.num_columns] == list(table.schema)
        if name not in IMPROVED:
            rows = tables[path].select(table.column_names).to_pylist()
            assert rows == [pytest.approx(row) for row in table.to_pylist()]


@pytest.mark.system
def test_the_calls_return_all_that_they_returned(spark, stored, interface):
    returned = program.calls(spark, "checkpoint-of-a-call")
    for name, old in interface["returned"].items():
        new = program.described(returned[name])
        if not isinstance(old, dict):
            assert new == (pytest.approx(old) if isinstance(old, float) else old)
            continue
        assert lost_keys(old, new) == []
        for table, columns in old["tables"].items():
            assert new["tables"][table][: len(columns)] == columns
        if name not in IMPROVED:
            for key, figure in old["summary"]["result"].items():
                if key not in old["tables"]:
                    assert getattr(returned[name], key) == pytest.approx(figure), (name, key)
    with returned["triangles"] as result:
        assert isinstance(result, cs.Result)
        result.release()
        assert result.tables["edges"].count() == 78
