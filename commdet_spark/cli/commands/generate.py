from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from commdet_spark.cli.job import Call, Job
from commdet_spark.core.options import Options, option
from commdet_spark.methods.generate.options import (
    AgmOptions,
    CesnaGraphOptions,
    CodaGraphOptions,
    ConfigurationOptions,
    LfrOptions,
    RmatOptions,
)


@dataclass(frozen=True)
class _Files(Options):
    affiliations: str | None = option(
        None, "take the communities from here, and plant none", str, metavar="PATH"
    )


def _agm(call: Call) -> str:
    from commdet_spark.methods.generate.agm import run_agm

    given = call.memberships("affiliations")
    return call.save(run_agm(call.engine, call.options(AgmOptions), call.run, given))


def _cesna(call: Call) -> str:
    from commdet_spark.methods.generate.cesna import run_cesna_graph

    return call.save(run_cesna_graph(call.engine, call.options(CesnaGraphOptions), call.run))


def _coda(call: Call) -> str:
    from commdet_spark.methods.generate.coda import run_coda_graph

    return call.save(run_coda_graph(call.engine, call.options(CodaGraphOptions), call.run))


def _configuration(call: Call) -> str:
    from commdet_spark.methods.generate.configuration import run_configuration

    return call.save(run_configuration(call.graph, ConfigurationOptions(), call.run))


def _lfr(call: Call) -> str:
    from commdet_spark.methods.generate.lfr import run_lfr

    return call.save(run_lfr(call.engine, call.options(LfrOptions), call.run))


def _rmat(call: Call) -> str:
    from commdet_spark.methods.generate.rmat import run_rmat

    return call.save(run_rmat(call.engine, call.options(RmatOptions), call.run))


def _planted_edges(group: type[AgmOptions | LfrOptions], values: Mapping[str, Any]) -> float:
    options = group.pick(values)
    return options.node_count * options.degree / 2


def _rmat_edges(options: RmatOptions) -> float:
    return options.edge_factor * (1 << options.scale)


JOBS = (
    Job(
        "generate agm",
        "a graph with known communities",
        (AgmOptions, _Files),
        _agm,
        reads_graph=False,
        inputs=("affiliations",),
        edges=partial(_planted_edges, AgmOptions),
    ),
    Job(
        "generate cesna",
        "the same, with attributes of the nodes",
        (CesnaGraphOptions,),
        _cesna,
        reads_graph=False,
        edges=partial(_planted_edges, CesnaGraphOptions),
    ),
    Job(
        "generate coda",
        "a directed graph with cohesive and two-mode communities",
        (CodaGraphOptions,),
        _coda,
        reads_graph=False,
        edges=partial(_planted_edges, CodaGraphOptions),
    ),
    Job("generate configuration", "a random graph with INPUT's degrees", (), _configuration),
    Job(
        "generate lfr",
        "the LFR benchmark, with overlap",
        (LfrOptions,),
        _lfr,
        reads_graph=False,
        edges=partial(_planted_edges, LfrOptions),
    ),
    Job(
        "generate rmat",
        "a skewed graph",
        (RmatOptions,),
        _rmat,
        reads_graph=False,
        edges=lambda values: _rmat_edges(RmatOptions.pick(values)),
    ),
)
