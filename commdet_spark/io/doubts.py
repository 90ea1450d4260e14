"""Signs that one node was spelled in two ways. Ids are never merged, so the user is told."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc


def doubts_about(ids: pa.Array) -> Iterator[str]:
    if pa.types.is_integer(ids.type):
        return
    odd = ids.filter(pc.invert(pc.match_substring_regex(ids, r"^(0|-?[1-9][0-9]*)$")))
    pointed = odd.filter(pc.match_substring_regex(odd, r"^-?[0-9]+\.0+$"))
    if len(pointed) or 0 < 2 * len(odd) <= len(ids):
        example = (pointed if len(pointed) else odd)[0].as_py()
        yield f"Ids are text, as {example!r} is no plain integer. 7, 7.0 and 07 are three nodes."
    if not pc.all(pc.string_is_ascii(odd), min_count=0).as_py():
        counts = pc.value_counts(pc.utf8_normalize(ids, "NFKC"))
        if len(counts) < len(ids):
            example = (
                counts.field("values").filter(pc.greater(counts.field("counts"), 1))[0].as_py()
            )
            yield f"Some ids look alike but differ in their characters, such as {example!r}."
