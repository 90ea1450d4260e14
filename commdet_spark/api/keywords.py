"""The keywords that the functions share, typed for checkers and spelled out for `help`."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, get_type_hints

from commdet_spark.core.options import ColumnOptions, Options, RunOptions, option

F = TypeVar("F", bound=Callable[..., Any])

# Most of these libraries have no types, and none is imported unless the caller uses it.
GraphLike: TypeAlias = Any
"""A table of edges, a GraphFrame, a NetworkX or igraph graph, a sparse matrix or a `FileGraph`."""
Frame: TypeAlias = Any
"""A Spark DataFrame where the input is Spark's, and otherwise a pandas DataFrame."""
Memberships: TypeAlias = Any
"""A result or a table of (node, community), the path of either, a dict by node, a list of sets."""


@dataclasses.dataclass(frozen=True)
class EngineChoice(Options):
    engine: str = option(
        "auto",
        "threads on this machine, or Spark, which auto takes where the job needs it",
        None,
        words=("auto", "spark", "threads"),
    )


class RunKeywords(TypedDict, total=False):
    seed: int
    """Seed of all random choices."""
    engine: Literal["auto", "spark", "threads"]
    """Where the work is done. "auto" is Spark for Spark's inputs, and otherwise threads."""


class ColumnKeywords(TypedDict, total=False):
    src: str | int | None
    """Column of one end, by name or from 1. "A,B" joins several."""
    dst: str | int | None
    """Column of the other end."""
    weight: str | int | None
    """Column or edge attribute of the weights. None takes one with a usual name."""
    unweighted: bool
    """Ignore weights."""
    two_mode: bool
    """The ends are two kinds of thing: name the second right:ID."""
    node_id: str | int | None
    """Column of the ids in `nodes`."""
    label: str | int | None
    """Column of `nodes`, or node attribute, that holds the labels."""
    count_repeats: bool
    """An edge weighs as many as the rows that give it."""
    min_weight: float | None
    """Drop lighter edges, after repeats are added up. Their ends stay nodes."""
    max_degree: int | None
    """Drop the edges of nodes with more neighbours. The table `hubs` lists those nodes."""


class GraphKeywords(RunKeywords, ColumnKeywords, total=False):
    partitions: int | None
    """Number of graph partitions. None takes it from the number of edges."""
    checkpoint: str | None
    """A folder to save each round in, and to go on from when called again."""
    nodes: Frame
    """A table of further nodes, and of labels."""


@dataclasses.dataclass(frozen=True)
class _Shared(ColumnOptions, RunOptions, EngineChoice):
    nodes: Any = option(None, "a table of further nodes, and of labels", None)


def sharing(keywords: Any, group: type[Options] = Options) -> Callable[[F], F]:
    """Spell out `**options` for `help` and notebooks, which do not look into a TypedDict.

    `group` declares those of the keywords that not all functions have.
    """
    fields = _Shared.__dataclass_fields__ | group.__dataclass_fields__
    specs = _Shared.specs() | group.specs()
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=fields[name].default, annotation=kind
        )
        for name, kind in get_type_hints(keywords).items()
    ]
    lines = "".join(f"\n    {each.name}: {specs[each.name].help}" for each in shared)

    def spell_out(function: F) -> F:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
        function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:{lines.replace('--', '')}"
        return function

    return spell_out
