"""Keeping Spark Connect's plans short.

A client sends a frame's whole lineage with each query, with all data and state in it, and can nest
only about fifty steps. A temporary view leaves that on the server.
"""

from __future__ import annotations

import uuid
import weakref
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_unused: list[tuple[weakref.ref[SparkSession], str]] = []


def named(frame: DataFrame, lasting: bool = False) -> DataFrame:
    """Unless `lasting`, the returned object must be held as long as frames made from it are."""
    name, session = f"commdet_view_{uuid.uuid4().hex}", frame.sparkSession
    frame.createTempView(name)
    short = session.table(name)
    if not lasting:
        # The garbage collector can strike in the middle of a call, so it must not make one.
        weakref.finalize(short, _unused.append, (weakref.ref(session), name))
    return short


def drop_unused(session: SparkSession) -> None:
    for entry in list(_unused):
        if entry[0]() is session:
            session.catalog.dropTempView(entry[1])
        if entry[0]() in (session, None):
            _unused.remove(entry)
