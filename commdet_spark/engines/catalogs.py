"""Spark's catalog: tables' names, whether they outlive the session, and finding a metastore."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

IMPLEMENTATION = "spark.sql.catalogImplementation"
NO_METASTORE = (
    "This session has no Hive metastore. To use one, put its hive-site.xml in SPARK_CONF_DIR, "
    f"or add --conf {IMPLEMENTATION}=hive."
)


def catalog_name(path: str) -> str | None:
    """NAME if the path is table:NAME, which is how options name a catalog's table."""
    return path.removeprefix("table:") if re.fullmatch(r"table:[^/]+", path) else None


def has_lasting_catalog(spark: SparkSession) -> bool:
    try:
        return spark.conf.get(IMPLEMENTATION) != "in-memory"
    except Exception:  # hosted Spark may keep its settings to itself, and has a catalog of its own
        return True


def has_defaults_file(home: Path) -> bool:
    """Whether Spark has a file of defaults, which may name a catalog."""
    return Path(os.environ.get("SPARK_CONF_DIR") or home / "conf", "spark-defaults.conf").exists()


def hive_settings(given: Mapping[str, str]) -> dict[str, str]:
    """The setting that turns Hive on, if the user has configured a metastore. Spark needs both."""
    folders = [os.environ.get(name) for name in ("SPARK_CONF_DIR", "HADOOP_CONF_DIR")]
    folders += [f"{home}/conf"] if (home := os.environ.get("SPARK_HOME")) else []
    named = any("hive.metastore." in key or "javax.jdo." in key for key in given)
    found = any(Path(folder, "hive-site.xml").exists() for folder in folders if folder)
    return {IMPLEMENTATION: "hive"} if named or found else {}
