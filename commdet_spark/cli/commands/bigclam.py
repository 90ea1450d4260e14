from commdet_spark.cli.initial import InitialOptions, read_initial
from commdet_spark.cli.job import Call, Job
from commdet_spark.methods.bigclam.options import BigclamOptions


def _execute(call: Call) -> str:
    from commdet_spark.io.writers import write_cmtyvv
    from commdet_spark.methods.bigclam.job import run_bigclam

    initial = read_initial(call, "factors")
    outcome = run_bigclam(call.graph, call.options(BigclamOptions), call.run, initial)
    with call.run.phase("write"):
        write_cmtyvv(call.folder, outcome.tables["memberships"])
    return call.save(outcome)


JOBS = (
    Job(
        "bigclam",
        "find overlapping communities",
        (BigclamOptions, InitialOptions),
        _execute,
        inputs=("initial",),
    ),
)
