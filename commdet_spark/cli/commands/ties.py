from commdet_spark.cli.job import Call, Job
from commdet_spark.methods.ties.options import TiesOptions


def _execute(call: Call) -> str:
    from commdet_spark.methods.ties.job import run_ties

    return call.save(run_ties(call.graph, call.options(TiesOptions), call.run))


JOBS = (Job("ties", "edge overlap, local bridges and removal curves", (TiesOptions,), _execute),)
