"""Ids for new communities along a chain of runs, in which no id is given twice.

Each result notes `next_id`, a number above all that its chain has used, also for communities that
have gone. New ids count from there: as integers, or as "new-7" where the ids are text.
"""

from __future__ import annotations

import dataclasses

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.engines.tables import ShardedTable, Table

NEXT_ID = "next_id"


def with_next_id(memberships: Table, next_id: int) -> Table:
    """The table carries the number from its result's summary to the method."""
    noted = {NEXT_ID: str(next_id)}
    if isinstance(memberships, ShardedTable):
        return dataclasses.replace(memberships, schema=memberships.schema.with_metadata(noted))
    return memberships.replace_schema_metadata(noted)


def next_id_of(memberships: Table, names: pa.Array) -> int:
    """`names` are the table's communities. A user's own table has only those to go by."""
    noted = (memberships.schema.metadata or {}).get(NEXT_ID.encode(), 0)
    return max(int(noted), number_above(names))


def number_above(ids: pa.Array | pa.ChunkedArray) -> int:
    """Text such as "7" counts too, since CSV reads it as a number once no other text is left."""
    if not pa.types.is_integer(ids.type):
        digits = pc.replace_substring_regex(ids.cast(pa.large_string()), "^new-", "")
        ids = digits.filter(pc.match_substring_regex(digits, "^[0-9]{1,19}$")).cast(pa.uint64())
    highest = pc.max(ids).as_py()
    return 0 if highest is None else max(int(highest) + 1, 0)


def names_for(names: pa.Array, next_id: int, inherited: Array) -> tuple[pa.Array, int]:
    """Ids for communities that each continue one of `names` or none (-1), and the next id then."""
    numbers = range(next_id, next_id + int(np.count_nonzero(inherited < 0)))
    if not pa.types.is_integer(names.type):
        fresh = pa.array([f"new-{number}" for number in numbers], names.type)
    elif numbers and numbers[-1] >= 2**63:
        raise InputError("No 64-bit integer is left above the initial ids. Give them as text.")
    else:
        fresh = pa.array(numbers, names.type)
    places = np.where(inherited < 0, len(names) + np.cumsum(inherited < 0) - 1, inherited)
    return pa.concat_arrays([names, fresh]).take(places), numbers.stop
