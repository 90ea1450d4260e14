"""A parsed graph file: its nodes with their labels, and its edges with their attributes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from commdet_spark.core.errors import ONLY_CPM, InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.intake.columns.weights import weight_offers
from commdet_spark.intake.labels import Labels
from commdet_spark.io.read.fields import BadLine, NegativeWeight
from commdet_spark.io.read.numbers import parse_weight, spread_of
from commdet_spark.io.read.source import Entry, missing_weights, text_column

LIMIT = 128 << 20
_LABEL_NAMES = ("label", "name", "title")
_NO_WEIGHTS = {"", "id", "key", "networkx_key", "label", "source", "target", "from", "to"}

Attributes = Mapping[str, object]


@dataclass
class Document:
    """`nodes` holds their attributes, and `edges` (where in the file, src, dst, attributes)."""

    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[tuple[str, str, str, Attributes]] = field(default_factory=list)
    weight_names: tuple[str, ...] = ("weight",)
    default_weight: float | None = None  # what the format says of an edge without `weight`
    # The format's ids are mere numbers, so the first of these that tells nodes apart replaces them.
    naming: tuple[str, ...] = ()
    notices: list[str] = field(default_factory=list)
    mutual: list[bool] | bool = False  # whether each edge, or all, are declared undirected

    def weight_name(self, wanted: ColumnOptions) -> str | None:
        names = {name.casefold(): name for *_, attributes in self.edges for name in attributes}
        if wanted.weight is not None and self.edges and wanted.weight.casefold() not in names:
            known = ", ".join(sorted(names.values())) or "none"
            raise InputError(f"its edges have no attribute {wanted.weight!r}. They have: {known}.")
        choices = (wanted.weight.casefold(),) if wanted.weight else self.weight_names
        weight = next((names[name] for name in choices if name in names), None)
        if weight is None and not wanted.ignores_weights:
            others = sorted(n for n in {*names.values()} - _NO_WEIGHTS if n.isprintable())
            first = [attributes for *_, attributes in self.edges[:2000]]
            spreads = (spread_of(own.get(name, 1) for own in first) for name in others)
            if offers := weight_offers(others, dict(enumerate(spreads))):
                self.notices.append(f"No weights are used.{offers}")
        return None if wanted.ignores_weights else weight

    def _texts(self, attribute: str) -> list[str | None]:
        values = (attributes.get(attribute) for attributes in self.nodes.values())
        return [
            None if v in (None, "") else str(v).encode(errors="replace").decode() for v in values
        ]

    def ids(self) -> dict[str, str]:
        """Each node's id in the graph."""
        for texts in map(self._texts, self.naming):
            if len({*texts} - {None}) == len(texts):
                return dict(zip(self.nodes, map(str, texts), strict=True))
        return {node: node for node in self.nodes}

    def labels(self, ids: dict[str, str], wanted: str | None) -> Labels | None:
        """The attribute that is wanted, or the first usual one that says more than the ids."""
        names = {name.casefold(): name for attributes in self.nodes.values() for name in attributes}
        for name in (wanted.casefold(),) if wanted else _LABEL_NAMES:
            texts = self._texts(names[name]) if name in names else []
            news = (text not in (None, id) for text, id in zip(texts, ids.values(), strict=False))
            if any(news) or (wanted and texts):
                return Labels(text_column(ids.values()), pa.array(texts, pa.large_string()))
        return None

    def entries(self, ids: dict[str, str], weight: str | None, signed: bool) -> list[Entry]:
        entries: list[Entry] = [(name, None, None) for name in ids.values()]
        default, missing = self.default_weight if weight == "weight" else None, 0
        for where, src, dst, attributes in self.edges:
            try:
                for end in (src, dst):
                    if end not in ids:
                        raise BadLine(f"the node {end!r} is not declared")
                given = attributes.get(weight, default) if weight else None
                missing += weight is not None and given is None
                value = None if weight is None else 1.0 if given is None else parse_weight(given)
            except BadLine as error:
                raise InputError(f"{where}: {error}.") from None
            if value and value < 0 and not signed:
                raise InputError(f"{where}: {NegativeWeight(value)}. {ONLY_CPM}")
            entries.append((ids[src], ids[dst], value))
        self.notices += missing_weights(missing)
        return entries
