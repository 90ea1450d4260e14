"""Finding out which ids the chain of runs behind a stored result has used."""

from __future__ import annotations

import json
from typing import Any

from commdet_spark.engines.catalogs import catalog_name
from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.shards import Engine
from commdet_spark.engines.tables import collect_dataframe
from commdet_spark.intake.community_ids import NEXT_ID, number_above
from commdet_spark.io.read.tables import read_table
from commdet_spark.io.results import is_result, read_summary
from commdet_spark.storage.locating import locate


def stored_next_id(engine: Engine, path: str) -> int:
    """Of the result that `path` is, or is a table of. Anything else gives 0.

    Results of earlier releases do not note it, but list in `changes` the ids that they ended.
    """
    if name := catalog_name(path):
        assert isinstance(engine, FrameEngine)
        return _in_catalog(engine, name)
    place = locate(engine, path)
    folder = next(filter(is_result, (place, place.parent, place.parent.parent)), None)
    if folder is None:
        return 0
    figures = read_summary(folder)["result"]
    if NEXT_ID not in figures and (folder / "changes").exists():
        return number_above(read_table(folder / "changes")["previous"])
    return int(figures.get(NEXT_ID, 0))


def _in_catalog(engine: FrameEngine, name: str) -> int:
    def column(ending: str, wanted: str) -> Any:
        table = f"{name[:-1]}{ending}`" if name.endswith("`") else name + ending
        if engine.spark.catalog.tableExists(table) and wanted in engine.spark.table(table).columns:
            return collect_dataframe(engine, engine.spark.table(table).select(wanted))[0]
        return None

    if name.rstrip("`").endswith("_factors"):
        name = "".join(name.rsplit("_factors", 1))
    if column("_summary", "endings") is None:  # no result of ours
        return 0
    figures = json.loads(column("_summary", "summary")[0].as_py() or "{}").get("result", {})
    if NEXT_ID not in figures and (ended := column("_changes", "previous")) is not None:
        return number_above(ended)
    return int(figures.get(NEXT_ID, 0))
