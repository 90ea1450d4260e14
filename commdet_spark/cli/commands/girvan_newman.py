from commdet_spark.cli.job import Call, Job
from commdet_spark.methods.girvan_newman.options import GirvanNewmanOptions


def _execute(call: Call) -> str:
    from commdet_spark.methods.girvan_newman.job import require_small, run_girvan_newman

    options = call.options(GirvanNewmanOptions)
    require_small(call.any_graph, options)  # before the ids of a huge graph are gathered
    return call.save(run_girvan_newman(call.graph, options, call.run))


JOBS = (
    Job(
        "girvan-newman",
        "split a small graph at its edges of highest betweenness",
        (GirvanNewmanOptions,),
        _execute,
    ),
)
