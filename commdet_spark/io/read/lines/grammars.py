"""What the lines of a format mean. Each format has a grammar, which the tasks apply.

A grammar has two ways. `quick` hands a whole piece to Arrow, and gives up at anything unusual.
`entries` reads one record in Python, and can say what is wrong with it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.profile import Profile, profile_of
from commdet_spark.intake.direction import UNDIRECTED
from commdet_spark.intake.typed import table_chunk
from commdet_spark.io.read.fields import BadLine, Hint, split_fields
from commdet_spark.io.read.source import Entry, text_column

Names = tuple[str, ...]


@dataclass
class Seen:
    """What tasks find besides edges, which may change the plan. It adds up in any order."""

    profiles: dict[Names, Profile] = field(default_factory=dict)  # by the header of the part file
    marks: Counter[str] = field(default_factory=Counter)  # see `count_marks`
    hints: set[Hint] = field(default_factory=set)
    hidden: int = 0  # comments that could be edges
    weightless: int = 0  # edges that lack the weight attribute
    asymmetry: int = 0  # see `asymmetry_of`
    cut_short: bool = False  # by a bad line
    rows: list[list[str]] = field(default_factory=list)  # watched cells, until they are profiled

    def merged(self, other: Seen) -> Seen:
        profiles = self.profiles | other.profiles
        for names in self.profiles.keys() & other.profiles.keys():
            profiles[names] = self.profiles[names].merged(other.profiles[names])
        return Seen(
            profiles=profiles,
            marks=self.marks + other.marks,
            hints=self.hints | other.hints,
            hidden=self.hidden + other.hidden,
            weightless=self.weightless + other.weightless,
            asymmetry=self.asymmetry + other.asymmetry,
            cut_short=self.cut_short or other.cut_short,
        )


class Grammar(ABC):
    skip: int = 0  # lines at the top of the file that are not records
    weighted: bool = False
    names: Names = ()
    watched: Sequence[int] = ()  # the columns to profile
    kind: int | None = None  # the column that says which rows stand for two arcs

    def quick(self, data: bytes, seen: Seen) -> EdgeChunk | None:
        """The piece's edges if it is plainly clean. Must agree with `entries`."""
        return None

    def records(self, lines: Sequence[str]) -> Iterator[tuple[int, str]]:
        return enumerate(lines)

    @abstractmethod
    def entries(self, record: str, seen: Seen) -> list[Entry]:
        """Raises BadLine, after adding the watched cells to `seen.rows` if it has any."""

    def finish(self, chunk: EdgeChunk, seen: Seen) -> None:
        """Complete what was seen in one piece."""
        if seen.rows:
            self.profile(by_column(seen.rows, self.watched), seen)
            seen.rows = []

    def profile(self, columns: Mapping[int, pa.Array], seen: Seen) -> None:
        if columns:
            seen.profiles[self.names] = profile_of(columns, self.names)


def by_column(rows: Sequence[Sequence[str]], positions: Sequence[int]) -> dict[int, pa.Array]:
    """`rows` hold a cell for each of the positions."""
    return {at: text_column([row[place] for row in rows]) for place, at in enumerate(positions)}


@dataclass
class Adjacency(Grammar):
    """A node, then its neighbours."""

    mark: str
    typed: bool = False  # as in SIF, the kind of the edges stands before the neighbours

    def entries(self, record: str, seen: Seen) -> list[Entry]:
        if record.lstrip().startswith(("#", "%")):
            return []
        node, *others = [field for field in split_fields(record, self.mark) if field] or [""]
        node = node.removesuffix(":")
        if not others:
            return [(node, None, None)] if node else []
        if self.typed and len(others) == 1:
            raise BadLine("it has a node and a kind of edge, and no other node")
        return [(node, other, None) for other in others[self.typed :]]


def both_arcs(entry: Entry, kind: object) -> list[Entry]:
    """The entry, and its way back if `kind` calls it undirected."""
    a, b, weight = entry
    return [entry, (b, a, weight)] if b and a != b and str(kind).lower() == UNDIRECTED else [entry]


def sound_chunk(table: pa.Table) -> EdgeChunk | None:
    chunk = table_chunk(table, signed=True)
    return None if isinstance(chunk, str) else chunk


def is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False
