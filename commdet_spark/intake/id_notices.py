"""Signs that one node was spelled in two ways. Ids are never merged, so the user is told."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import by_part
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.node_table import ids_of
from commdet_spark.graph.sharded import AnyGraph
from commdet_spark.intake.ids import hashes_of, is_ascii

_Fold = Callable[[pa.Array], pa.Array]


class _Signs(NamedTuple):
    odd: int  # ids that are no plain integer
    first_odd: list[str]
    first_pointed: list[str]
    unnormal: bool
    capitals: bool


def id_notices(graph: AnyGraph, two_mode: bool = False) -> Iterator[str]:
    if pa.types.is_integer(graph.ids.type):
        return
    pieces = graph.id_table.ranges.map(ids_of)
    signs = pieces.collect(_signs)
    pointed = [text for some in signs for text in some.first_pointed]
    if pointed or (0 < 2 * sum(some.odd for some in signs) <= graph.nodes and not two_mode):
        example = (pointed or [text for some in signs for text in some.first_odd])[0]
        yield f"Ids are text, as {example!r} is no plain integer. 7, 7.0 and 07 are three nodes."
    if any(some.unnormal for some in signs) and (alike := _alike(pieces, _normal, len(signs))):
        yield f"Some ids look alike but differ in their characters, such as {alike[0]!r}."
    if any(some.capitals for some in signs) and (alike := _alike(pieces, _lower, len(signs))):
        yield (
            f"Some ids differ only in letter case, such as {alike[0]!r} and {alike[1]!r}. "
            "They stay different nodes."
        )


def _signs(ids: pa.Array, state: None) -> _Signs:
    odd = ids.filter(pc.invert(pc.match_substring_regex(ids, r"^(right:)?(0|-?[1-9][0-9]*)$")))
    pointed = odd.filter(pc.match_substring_regex(odd, r"^-?[0-9]+\.0+$"))
    unnormal, capitals = (not fold(odd).equals(odd) for fold in (_normal, _lower))
    return _Signs(len(odd), odd[:1].to_pylist(), pointed[:1].to_pylist(), unnormal, capitals)


def _normal(ids: pa.Array) -> pa.Array:
    return ids if is_ascii(ids) else pc.utf8_normalize(ids, "NFKC")


def _lower(ids: pa.Array) -> pa.Array:
    return pc.ascii_lower(ids) if is_ascii(ids) else pc.utf8_lower(ids)


def _alike(pieces: Shards[pa.Array], fold: _Fold, count: int) -> list[str]:
    """Of the sets of ids that are folded into one, that with the least id."""
    found = pieces.exchange(_by_folded, _together, count, (fold, count)).collect(_first_set, fold)
    return min(filter(None, found), default=[])


def _by_folded(ids: pa.Array, state: tuple[_Fold, int]) -> Iterator[tuple[int, pa.Array]]:
    fold, count = state
    for part, rows in by_part((hashes_of(fold(ids)) >> np.uint64(32)).astype(np.int64) % count):
        yield part, ids.take(rows)


def _together(part: int, pieces: list[pa.Array], state: object) -> pa.Array:
    return pa.chunked_array(pieces, pa.large_string()).combine_chunks()


def _first_set(ids: pa.Array, fold: _Fold) -> list[str]:
    """`ids` ascend."""
    hashes = hashes_of(folded := fold(ids))
    ordered = np.sort(hashes)
    suspects = folded.filter(pa.array(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])))
    counts = pc.value_counts(suspects)
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return list(ids.filter(pc.equal(folded, repeated[0])).to_pylist()) if len(repeated) else []
