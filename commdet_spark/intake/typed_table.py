"""A table whose columns have types, and are read in the partitions as they are wanted."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa

from commdet_spark.engines.shards import Shards


class Batch(NamedTuple):
    """Some rows, in the columns that were asked for, or else why they cannot be read."""

    rows: pa.Table | str
    origin: str = ""


class TypedTable(NamedTuple):
    schema: pa.Schema
    scan: Callable[[list[int]], Shards[Batch]]  # lazily, by the positions of the columns
    name: str
