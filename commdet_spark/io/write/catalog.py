"""A result as tables of Spark's catalog.

The job's main table gets the name, and each other one the name with its own after it. NAME_summary
lists them all. Its `summary` is null until they have been written.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.engines.catalogs import NO_METASTORE, has_lasting_catalog
from commdet_spark.engines.failures import is_spark_error
from commdet_spark.engines.frames import FrameEngine
from commdet_spark.engines.tables import Table, to_dataframe
from commdet_spark.io.write.output import require_apart
from commdet_spark.io.write.result import Finished
from commdet_spark.storage.locating import locate
from commdet_spark.storage.paths import StoragePath

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_NAME = re.compile(r"([\w-]+\.){0,2}\w+", re.ASCII)
_MAIN_TABLES = ("memberships", "nodes", "edges")
_SUMMARY = "_summary"


def files_behind(engine: FrameEngine, source: str | DataFrame) -> list[StoragePath]:
    """One file from each folder that Spark reads for a table, a view or a DataFrame."""
    try:
        frame = engine.spark.table(source) if isinstance(source, str) else source
        by_folder = {uri.rpartition("/")[0]: uri for uri in frame.inputFiles()}
    except Exception as error:
        if not is_spark_error(error):
            raise
        return []  # the table's reader will say why it does not open
    return [locate(engine, unquote(uri)) for uri in by_folder.values()]


class CatalogOutput:
    def __init__(self, engine: FrameEngine, name: str, overwrite: bool) -> None:
        if not _NAME.fullmatch(name):
            raise InputError(
                "--output-table takes TABLE, SCHEMA.TABLE or CATALOG.SCHEMA.TABLE, of letters, "
                f"digits and underscores, not {name!r}."
            )
        self._engine, self._name, self._overwrite = engine, name, overwrite
        self._spark: Any = engine.spark

    def _quoted(self, ending: str) -> str:
        return ".".join(f"`{part}`" for part in (self._name + ending).split("."))

    def _exists(self, ending: str) -> bool:
        return bool(self._spark.catalog.tableExists(self._quoted(ending)))

    def check(self, tables: Sequence[str], places: Sequence[StoragePath], fleeting: bool) -> None:
        """Refuse, before the work, what is known not to do. The job reads `tables` and `places`.

        A `fleeting` session forgets its own catalog when the run ends.
        """
        *schema, _ = self._name.split(".")
        catalog = schema[0] if len(schema) == 2 else self._spark.catalog.currentCatalog()
        if fleeting and catalog == "spark_catalog" and not has_lasting_catalog(self._spark):
            raise InputError(f"The table {self._name} would be forgotten at once. {NO_METASTORE}")
        if schema and not self._spark.catalog.databaseExists(self._quoted("").rpartition(".")[0]):
            raise InputError(f"There is no schema {'.'.join(schema)}. Create it first.")
        for ending in filter(self._exists, self._replaceable([""])):
            if any(self._same(source, ending) for source in tables):
                raise InputError(f"{self._name}{ending} is the input. Choose another name.")
            # A view or a path can lead to the same files.
            for file in files_behind(self._engine, self._quoted(ending)):
                require_apart(file.parent, places, f"{self._name}{ending}", "name")

    def _same(self, source: str, ending: str) -> bool:
        if not self._spark.catalog.tableExists(source):
            return False
        tables = map(self._spark.catalog.getTable, (source, self._quoted(ending)))
        return len({f"{t.catalog} {t.namespace} {t.name}".lower() for t in tables}) == 1

    def _replaceable(self, endings: list[str]) -> list[str]:
        """The endings of an earlier result's tables. Raises unless those given may be written."""
        earlier: list[str] = []
        if self._exists(_SUMMARY):
            table = self._spark.table(self._quoted(_SUMMARY))
            row = table.first() if table.columns == ["summary", "endings"] else None
            earlier = [_SUMMARY, *json.loads(row.endings)] if row else []
            if row and row.summary is not None and not self._overwrite:
                raise InputError(f"{self._name} exists. Choose another name, or add --overwrite.")
        for ending in (_SUMMARY, *endings):
            if ending not in earlier and self._exists(ending):
                raise InputError(
                    f"The table {self._name}{ending} exists and is no part of an earlier result, "
                    "so it will not be replaced. Choose another name."
                )
        return [ending for ending in earlier if re.fullmatch(r"\w*", ending, re.ASCII)]

    def write(self, finished: Finished) -> None:
        tables: dict[str, Table] = {}
        for part, outcome in {**finished.outcome.parts, "": finished.outcome}.items():
            own, start = outcome.tables, f"_{part}" if part else ""
            names = [name for name in (*_MAIN_TABLES, *own) if name in own]
            tables |= {start + f"_{name}" * (name != names[0]): own[name] for name in names}
        stale = {*self._replaceable(list(tables))} - {*tables, _SUMMARY}
        self._save_summary(None, sorted({*tables, *stale}))
        for ending in stale:
            self._spark.sql(f"DROP TABLE IF EXISTS {self._quoted(ending)}")
        for ending, table in tables.items():
            self._save(ending, to_dataframe(self._engine, table))
        self._save_summary(json.dumps(finished.summary(), allow_nan=False), sorted(tables))

    def _save_summary(self, summary: str | None, endings: list[str]) -> None:
        row = pa.table(
            {"summary": pa.array([summary], pa.string()), "endings": [json.dumps(endings)]}
        )
        self._save(_SUMMARY, to_dataframe(self._engine, row))

    def _save(self, ending: str, frame: Any) -> None:
        frame.write.saveAsTable(self._quoted(ending), mode="overwrite", overwriteSchema="true")
