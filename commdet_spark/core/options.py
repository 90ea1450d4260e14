"""Options, declared once as frozen dataclasses for the API, the command line and config files."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from commdet_spark.core.errors import InputError

_KINDS: dict[type, tuple[type, str]] = {
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    bool: (bool, "true or false"),
    str: (str, "text"),
}


@dataclasses.dataclass(frozen=True)
class Spec:
    """What an option accepts: a value of `kind` within the bounds, or one of `words`.

    `kind=None` accepts the words alone. With `many`, the value is a tuple of such values.
    """

    help: str
    kind: type | None
    words: tuple[str, ...] = ()
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    flags: tuple[str, ...] = ()
    metavar: str | None = None
    many: bool = False
    required: bool = False
    is_input: bool = False  # the job reads what it names, so no result may replace that

    def _bounds(self) -> list[tuple[str, Callable[[Any, Any], bool], float]]:
        bounds = [
            ("at least", operator.ge, self.least),
            ("above", operator.gt, self.above),
            ("at most", operator.le, self.most),
            ("below", operator.lt, self.below),
        ]
        return [(words, holds, limit) for words, holds, limit in bounds if limit is not None]

    def expected(self) -> str:
        """The accepted values in words."""
        choices = [repr(word) for word in self.words]
        if self.kind is not None:
            limits = " and ".join(f"{words} {limit}" for words, _, limit in self._bounds())
            choices.append(_KINDS[self.kind][1] + (f" ({limits})" if limits else ""))
        return " or ".join(choices)

    def accepts(self, value: Any) -> bool:
        if isinstance(value, str) and value in self.words:
            return True
        if self.kind is None or not isinstance(value, _KINDS[self.kind][0]):
            return False
        if self.kind in (int, float) and (isinstance(value, bool) or not _finite(value)):
            return False
        return all(holds(value, limit) for _, holds, limit in self._bounds())

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain Python one, or an error that says what is accepted."""
        if self.metavar == "COLUMN" and type(value) is int:
            return str(value)
        if not self.accepts(value):
            raise InputError(f"{name} must be {self.expected()}, not {value!r}.")
        return value if isinstance(value, str) or self.kind is None else self.kind(value)


def _finite(value: Any) -> bool:
    return isinstance(value, numbers.Integral) or math.isfinite(value)


def option(default: Any, help: str, kind: type | None, **spec: Any) -> Any:
    """Declare a field of an `Options` dataclass. A default of None makes None acceptable."""
    return dataclasses.field(default=default, metadata={"spec": Spec(help, kind, **spec)})


def input_option(help: str, metavar: str = "PATH", required: bool = False) -> Any:
    """Declare an option that names a file, folder or table which the job reads."""
    return option(None, help, str, metavar=metavar, required=required, is_input=True)


@dataclasses.dataclass(frozen=True)
class Options:
    """Base of all option groups: checks each field against its declaration."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            spec: Spec = field.metadata["spec"]
            value = getattr(self, field.name)
            if value is None and field.default is None:
                if spec.required:
                    raise InputError(f"--{field.name} is required: {spec.help}.")
            elif spec.many:
                values = value if isinstance(value, list | tuple) else [value]
                checked = tuple(spec.checked(field.name, item) for item in values)
                object.__setattr__(self, field.name, checked)
            else:
                object.__setattr__(self, field.name, spec.checked(field.name, value))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {field.name: field.metadata["spec"] for field in dataclasses.fields(cls)}

    @classmethod
    def borrow(cls, name: str) -> Any:
        """Declare this group's option in another group too."""
        field = cls.__dataclass_fields__[name]
        return dataclasses.field(default=field.default, metadata=field.metadata)

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        """Build the group from those of `values` that belong to it."""
        return cls(**{name: values[name] for name in cls.specs() if name in values})

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def refuse_unknown(
    names: Iterable[str], known: Iterable[str], where: str, kind: str = "option"
) -> None:
    """Raise for the first of `names` that is not `known`, suggesting the nearest one."""
    known = sorted(known)
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Known: {', '.join(known)}."
            raise InputError(f"{where}: unknown {kind} {name!r}. {hint}")


@dataclasses.dataclass(frozen=True)
class RunOptions(Options):
    """What every method takes."""

    seed: int = option(0, "seed of all random choices", int, least=0, below=2**63, metavar="N")
    partitions: int | None = option(
        None,
        "number of graph partitions (default: from the number of edges)",
        int,
        least=1,
        most=32_768,
        metavar="P",
    )
    checkpoint: str | None = input_option(
        "save each round here, and go on from it when run again", "DIR"
    )


@dataclasses.dataclass(frozen=True)
class ColumnOptions(Options):
    """Which columns of the tables of edges and nodes hold the graph, and which edges are kept."""

    src: str | None = option(
        None, "column of one end, by name or from 1; A,B joins several", str, metavar="COLUMN"
    )
    dst: str | None = option(None, "column of the other end", str, metavar="COLUMN")
    weight: str | None = option(None, "column of the weights", str, metavar="COLUMN")
    unweighted: bool = option(False, "ignore weights", bool)
    two_mode: bool = option(
        False, "the ends are two kinds of thing: name the second right:ID", bool
    )
    node_id: str | None = option(None, "column of the ids in --nodes", str, metavar="COLUMN")
    label: str | None = option(None, "column of the nodes' labels", str, metavar="COLUMN")
    count_repeats: bool = option(False, "an edge weighs as many as the rows that give it", bool)
    min_weight: float | None = option(
        None, "drop lighter edges, after repeats are added up", float, metavar="W"
    )
    max_degree: int | None = option(
        None, "drop the edges of nodes with more neighbours", int, least=1, below=2**63
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("count_repeats", "unweighted"):
            if getattr(self, name) and self.weight is not None:
                raise InputError(f"weight and {name} contradict each other. Give one of them.")

    @property
    def ignores_weights(self) -> bool:
        """Whether those in the input are left unread."""
        return self.unweighted or self.count_repeats


@dataclasses.dataclass(frozen=True)
class AttributeOptions(Options):
    """Which columns of a table of attributes are read."""

    attribute_id: str | None = option(
        None, "column of the nodes in the table of attributes", str, metavar="COLUMN"
    )
    attribute_column: tuple[str, ...] = option(
        (), "take only this column of it; repeatable", str, many=True, metavar="COLUMN"
    )
