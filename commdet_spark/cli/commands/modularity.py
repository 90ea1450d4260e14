from collections.abc import Mapping
from typing import Any

from commdet_spark.cli.job import Call, Job
from commdet_spark.cli.membership_options import InitialOptions
from commdet_spark.methods.modularity.options import LeidenOptions, LouvainOptions


def _louvain(call: Call) -> str:
    from commdet_spark.methods.modularity.job import run_louvain

    initial = call.any_memberships("initial")
    return call.save(run_louvain(call.any_graph, call.options(LouvainOptions), call.run, initial))


def _leiden(call: Call) -> str:
    from commdet_spark.methods.modularity.job import run_leiden

    initial = call.any_memberships("initial")
    return call.save(run_leiden(call.any_graph, call.options(LeidenOptions), call.run, initial))


def _directed(values: Mapping[str, Any]) -> bool:
    return bool(values.get("directed"))


JOBS = (
    Job(
        "louvain",
        "partition the nodes by modularity or CPM",
        (LouvainOptions, InitialOptions),
        _louvain,
        inputs=("initial",),
        directed=_directed,
    ),
    Job(
        "leiden",
        "partition the nodes by modularity or CPM, into connected communities",
        (LeidenOptions, InitialOptions),
        _leiden,
        inputs=("initial",),
        directed=_directed,
    ),
)
