"""Where a job's inputs are stored, so that writing its result can spare them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from commdet_spark.api.placement import engine_of, is_spark_frame, on_spark, spark_frames
from commdet_spark.api.result import FileGraph
from commdet_spark.core.options import Options
from commdet_spark.engines.catalogs import catalog_name
from commdet_spark.engines.shards import Engine
from commdet_spark.io.write.catalog import files_behind
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Inputs(NamedTuple):
    """All that a call reads, but for objects in this process's memory."""

    paths: list[str]
    tables: list[str]  # of Spark's catalog
    frames: list[DataFrame]

    @classmethod
    def of(cls, groups: Iterable[type[Options]], values: Mapping[str, Any]) -> Inputs:
        graph = values.get("input")
        if isinstance(graph, FileGraph):
            return cls.of(groups, {**values, **graph._origin})
        names = [name for group in groups for name, spec in group.specs().items() if spec.is_input]
        given = [values.get(name) for name in dict.fromkeys(["nodes", *names])]
        given.insert(0, f"table:{graph}" if values.get("format") == "table" else graph)
        texts = [os.fsdecode(each) for each in given if isinstance(each, str | os.PathLike)]
        return cls(
            paths=[text for text in texts if text and not catalog_name(text)],
            tables=[name for text in texts if (name := catalog_name(text))],
            frames=[
                each for each in (*spark_frames(graph), *values.values()) if is_spark_frame(each)
            ],
        )

    def places(self, engine: Engine) -> list[StoragePath]:
        """Their files and folders, including those that Spark reads for a table, view or frame."""
        places = [locate(engine, path) for path in self.paths]
        if spark := on_spark(engine):
            places += [file for table in self.tables for file in files_behind(spark, table)]
        for frame in self.frames:
            places += files_behind(engine_of(frame.sparkSession), frame)
        return places
