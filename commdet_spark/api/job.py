"""How a job is declared: once, for its command, its function and its script in jobs/.

The command line loads every job to build its flags, so nothing here imports NumPy or Spark.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from commdet_spark.api.keywords import GraphKeywords, RunKeywords
from commdet_spark.api.result import Result
from commdet_spark.core.options import Options, input_option, option, refuse_unknown
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.api.pipeline import Call

R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Job(Generic[R]):
    name: str  # it may be two words, as in "generate agm"
    help: str
    method: Callable[[Call], Outcome]
    result: type[R]
    options: type[Options] = Options  # a checkpoint is tied to these
    inputs: tuple[type[Options], ...] = ()  # say what else it reads, and how
    # For a generator, which reads no graph: about how many edges it makes with its options.
    makes_edges: Callable[[Any], float] | None = None
    needs_spark: bool = False
    rehearsal: str | None = None  # compiles its later kernels; see `watching_compilation`

    def __call__(self, source: object, keywords: Mapping[str, Any], /, **named: object) -> R:
        """Run the job for its function, whose `**options` are the `keywords`.

        `source` is the graph, or for a generator the Spark session.
        """
        from commdet_spark.api.pipeline import run_function

        shared = RunKeywords if self.makes_edges else GraphKeywords
        refuse_unknown(keywords, [*self.options.specs(), *shared.__annotations__], f"{self.name}()")
        return run_function(self, source, {**keywords, **named})


def declared(
    name: str, help: str, result: type[R], options: type[Options] = Options, **more: Any
) -> Callable[[Callable[[Call], Outcome]], Job[R]]:
    """Make a `Job` of a function that imports a method and runs it on what the call reads."""
    return lambda method: Job(name, help, method, result, options, **more)


def community_column(of: str) -> Any:
    """Declare NAME_column for the option NAME. See `Call.memberships`."""
    return option(None, f"column of the communities in {of}", str, metavar="COLUMN")


@dataclass(frozen=True)
class InitialInput(Options):
    initial: str | None = input_option("start from an earlier result or a (node, community) table")
    initial_column: str | None = community_column("--initial")
    initial_latest: bool = option(
        False, "start from the last result beside OUT that has an earlier date in its name", bool
    )


@dataclass(frozen=True)
class TruthInput(Options):
    truth: str | None = input_option("the true communities, to score against")
    truth_column: str | None = community_column("--truth")
    layout: str = option(
        "auto",
        "of text files of communities: one a line, or (node, community) pairs",
        None,
        words=("auto", "lines", "pairs"),
    )
