from dataclasses import dataclass

from commdet_spark.cli.job import Call, Job
from commdet_spark.cli.membership_options import InitialOptions
from commdet_spark.core.options import Options, option
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.cesna.options import CesnaOptions


@dataclass(frozen=True)
class _AttributeFile(Options):
    attributes: str | None = option(
        None, "a table of (node, attribute), or of nodes", str, metavar="PATH", required=True
    )


def _bigclam(call: Call) -> str:
    from commdet_spark.methods.bigclam.job import run_bigclam

    initial = call.memberships("initial", "factors")
    return call.save(run_bigclam(call.graph, call.options(BigclamOptions), call.run, initial))


def _coda(call: Call) -> str:
    from commdet_spark.methods.coda.job import run_coda

    initial = call.memberships("initial", "factors")
    return call.save(run_coda(call.graph, call.options(BigclamOptions), call.run, initial))


def _cesna(call: Call) -> str:
    from commdet_spark.io.read.lists import read_attributes
    from commdet_spark.methods.cesna.job import run_cesna

    initial, options = call.memberships("initial", "factors"), call.options(CesnaOptions)
    graph, path = call.graph, call.values["attributes"]
    with call.run.phase("read"):
        attributes = read_attributes(call.engine, path, options, graph.ids, call.run)
    return call.save(run_cesna(graph, options, call.run, attributes, initial))


JOBS = (
    Job(
        "bigclam",
        "find overlapping communities",
        (BigclamOptions, InitialOptions),
        _bigclam,
        inputs=("initial",),
        rehearsal="commdet_spark.methods.bigclam.rehearsal",
    ),
    Job(
        "coda",
        "find communities of senders and receivers in a directed graph",
        (BigclamOptions, InitialOptions),
        _coda,
        inputs=("initial",),
        directed=lambda values: True,
    ),
    Job(
        "cesna",
        "find overlapping communities from edges and attributes",
        (_AttributeFile, CesnaOptions, InitialOptions),
        _cesna,
        inputs=("attributes", "initial"),
    ),
)
