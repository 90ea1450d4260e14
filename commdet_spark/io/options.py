"""Options for reading and writing files."""

from dataclasses import dataclass

from commdet_spark.options import Options, option


@dataclass(frozen=True)
class ReadOptions(Options):
    nodes: str | None = option(None, "further nodes, which need no edges", str, metavar="FILE")


@dataclass(frozen=True)
class WriteOptions(Options):
    output_format: str = option("parquet", "format of the tables", None, words=("parquet", "csv"))
    overwrite: bool = option(False, "replace an earlier result in OUT", bool)
