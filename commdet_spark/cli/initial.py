"""The `--initial` option of the jobs that can go on from an earlier result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from commdet_spark.cli.job import Call
from commdet_spark.options import Options, option

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class InitialOptions(Options):
    initial: str | None = option(
        None, "start from an earlier result or a (node, community) table", str, metavar="PATH"
    )


def read_initial(call: Call, preferred: str) -> pa.Table | None:
    """The initial communities. Of a result that has it, the `preferred` table is taken."""
    from commdet_spark.io.lists import read_memberships

    path = call.options(InitialOptions).initial
    if path is None:
        return None
    with call.run.phase("read"):
        return read_memberships(call.engine, path, call.run, preferred)
