"""The `local` job."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Unpack

from commdet_spark.api.job import declared
from commdet_spark.api.keywords import Frame, GraphKeywords, GraphLike, sharing
from commdet_spark.api.result import Result
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, input_option, option
from commdet_spark.io.read.fields import BadLine, split_fields
from commdet_spark.methods.local.options import LocalOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call


class LocalResult(Result):
    """The cluster around each start node, which gives it its name."""

    memberships: Frame
    """(node, community, strength)"""
    communities: Frame
    """(community, size, internal_edges, conductance, pushes, residual)"""
    sweep: Frame
    """(community, size, node, strength, conductance, local_minimum)"""
    mean_conductance: float | None


class LocalKeywords(GraphKeywords, total=False):
    """Those of local clusters."""

    beta: float
    """Chance that the walk goes on."""
    epsilon: float
    """Push while residual / degree is at least this."""
    sweep_by: Literal["degree", "score"]
    """Order by score over degree, or by score."""
    min_size: int
    """Least size of a cluster."""
    max_size: int | None
    """Greatest size of a cluster."""
    broadcast_edges: int
    """Broadcast a graph of up to this many edges; else fetch rows."""


@sharing(LocalKeywords, LocalOptions)
def local(
    graph: GraphLike,
    starts: int | str | Iterable[int | str] | Mapping[Any, float] | Frame,
    *,
    together: bool | None = None,
    **options: Unpack[LocalKeywords],
) -> LocalResult:
    """The cluster of least conductance around each start node, by personalised PageRank.

        local(edges, ["Valjean"], epsilon=1e-5).memberships

    The method is that of Andersen, Chung and Lang, "Local graph partitioning using PageRank
    vectors" (2006).

    Args:
        starts: one id or label, a list or table of them, or a dict of weights by node, in
            proportion to which the walk starts
        together: take the start nodes as one set. None does so for a dict only
    """
    together = isinstance(starts, Mapping) if together is None else together
    return local_job(graph, options, start_nodes=starts, together=together)


@dataclass(frozen=True)
class _StartInput(Options):
    starts: tuple[str, ...] = option(
        (),
        "start nodes, by id or label; quote a name as in CSV",
        str,
        many=True,
        flags=("--from",),
        metavar="A,B",
    )
    from_file: str | None = input_option("a file of start nodes", "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.names() and not self.from_file:
            raise InputError("Give start nodes with --from or --from-file.")

    def names(self) -> list[str]:
        try:
            return [name for text in self.starts for name in split_fields(text, ",")]
        except BadLine as error:
            raise InputError(f"--from: {error}.") from None


@declared(
    "local", "the cluster around each chosen node", LocalResult, LocalOptions, inputs=(_StartInput,)
)
def local_job(call: Call) -> Outcome:
    from commdet_spark.api.inputs.starts import shares_of, starts_named, starts_of
    from commdet_spark.methods.local.job import run_local

    if "start_nodes" in call.values:
        starts = starts_of(call.values["start_nodes"])
    else:
        flags = call.options(_StartInput)
        starts = starts_named(call.engine, flags.names(), flags.from_file, call.run)
    shares = shares_of(call.values.get("start_nodes"))
    return run_local(call.graph(), call.options(LocalOptions), call.run, starts, shares)
