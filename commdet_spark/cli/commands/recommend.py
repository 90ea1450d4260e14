from dataclasses import dataclass

from commdet_spark.cli.job import Call, Job
from commdet_spark.core.options import Options, option
from commdet_spark.methods.recommend.options import RecommendOptions


@dataclass(frozen=True)
class _Files(Options):
    model: str | None = option(
        None, "a result of bigclam, coda or cesna", str, metavar="RUN", required=True
    )


def _execute(call: Call) -> str:
    from commdet_spark.intake.memberships import has_roles
    from commdet_spark.methods.recommend.job import run_recommend

    model = call.memberships("model", "factors")
    if has_roles(model):
        call.keep_direction()
    return call.save(run_recommend(call.graph, call.options(RecommendOptions), call.run, model))


JOBS = (
    Job(
        "recommend",
        "each node's most probable missing links",
        (_Files, RecommendOptions),
        _execute,
        inputs=("model",),
    ),
)
