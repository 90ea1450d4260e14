from dataclasses import dataclass

from commdet_spark.cli.job import Call, Job
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, option
from commdet_spark.io.read.fields import BadLine, split_fields
from commdet_spark.methods.local.options import LocalOptions


@dataclass(frozen=True)
class _Starts(Options):
    starts: tuple[str, ...] = option(
        (),
        "start nodes, by id or label; quote a name as in CSV",
        str,
        many=True,
        flags=("--from",),
        metavar="A,B",
    )
    from_file: str | None = option(None, "a file of start nodes", str, metavar="FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.names() and not self.from_file:
            raise InputError("Give start nodes with --from or --from-file.")

    def names(self) -> list[str]:
        try:
            return [name for text in self.starts for name in split_fields(text, ",")]
        except BadLine as error:
            raise InputError(f"--from: {error}.") from None


def _execute(call: Call) -> str:
    import pyarrow as pa

    from commdet_spark.intake.columns.listing import described, first_choice
    from commdet_spark.intake.ids import distinct_ids, narrowed
    from commdet_spark.io.read.lists import read_listing
    from commdet_spark.methods.local.job import run_local

    given = call.options(_Starts)
    starts = narrowed(pa.array(given.names(), pa.large_string()))
    if given.from_file:
        listing = read_listing(call.engine, given.from_file)
        at = first_choice(listing)
        call.run.progress.line(described(listing, {"start nodes": at}))
        starts = distinct_ids(starts, listing.ids(at))
    return call.save(run_local(call.graph, call.options(LocalOptions), call.run, starts))


JOBS = (
    Job(
        "local",
        "the cluster around each chosen node",
        (_Starts, LocalOptions),
        _execute,
        inputs=("from_file",),
    ),
)
