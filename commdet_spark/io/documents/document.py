"""A parsed graph file: its nodes with their labels, and its edges with their attributes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from commdet_spark.errors import InputError
from commdet_spark.io.fields import BadLine, parse_weight
from commdet_spark.io.source import Entry
from commdet_spark.options import ColumnOptions

LIMIT = 128 << 20


@dataclass
class Document:
    """`edges` holds (where in the file, src, dst, attributes). Labels replace ids if they can."""

    nodes: dict[str, str | None] = field(default_factory=dict)
    edges: list[tuple[str, str, str, Mapping[str, Any]]] = field(default_factory=list)
    weight_names: tuple[str, ...] = ("weight",)
    default_weight: Any = None

    def weight_name(self, wanted: ColumnOptions) -> str | None:
        names = {name.casefold(): name for *_, attributes in self.edges for name in attributes}
        if wanted.weight is not None and wanted.weight.casefold() not in names:
            known = ", ".join(sorted(names.values())) or "none"
            raise InputError(f"its edges have no attribute {wanted.weight!r}. They have: {known}.")
        choices = (wanted.weight.casefold(),) if wanted.weight else self.weight_names
        return None if wanted.unweighted else next((names[n] for n in choices if n in names), None)

    def names(self) -> dict[str, str]:
        """Labels where each node has a different one, else the ids."""
        labels = {label for label in self.nodes.values() if label}
        labelled = len(labels) == len(self.nodes)
        return {node: label if labelled and label else node for node, label in self.nodes.items()}

    def entries(self, weight: str | None) -> list[Entry]:
        names = self.names()
        entries: list[Entry] = [(name, None, None) for name in names.values()]
        for where, src, dst, attributes in self.edges:
            try:
                for end in (src, dst):
                    if end not in names:
                        raise BadLine(f"the node {end!r} is not declared")
                given = attributes.get(weight, self.default_weight) if weight else None
                entries.append((names[src], names[dst], parse_weight(given) if weight else None))
            except BadLine as error:
                raise InputError(f"{where}: {error}.") from None
        return entries
