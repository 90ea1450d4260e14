"""Options for reading and writing files."""

import codecs
from dataclasses import dataclass

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, input_option, option

FORMATS = (
    *("edges", "adjacency", "jsonl", "konect", "dimacs", "mtx", "sif"),
    *("pajek", "metis", "gml", "graphml", "gexf", "gdf", "json", "lgl", "multiline", "xlsx"),
    *("matrix", "incidence", "npz", "parquet", "orc", "delta", "table"),
)
SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "space": " ", "bar": "|"}


@dataclass(frozen=True)
class ReadOptions(Options):
    """Each of these is detected unless it is given."""

    format: str | None = option(
        None, f"one of {', '.join(FORMATS)}", None, words=FORMATS, metavar="NAME"
    )
    separator: str | None = option(
        None, f"one character, or one of {', '.join(SEPARATORS)}", str, metavar="S"
    )
    header: str | None = option(None, "whether a row names the columns", None, words=("yes", "no"))
    skip_lines: int | None = option(None, "lines to pass over at the top", int, least=0)
    comment: str | None = option(None, "characters that start a comment line", str, metavar="CHARS")
    decimal: str | None = option(None, "decimal mark", None, words=("point", "comma"))
    escape: str | None = option(
        None, "what stands before a quote inside quotes", None, words=("quote", "backslash")
    )
    encoding: str | None = option(None, "text encoding, such as cp1252", str, metavar="NAME")
    sheet: str | None = option(None, "the sheet of an xlsx file", str, metavar="NAME")
    nodes: str | None = input_option("a table of nodes and their labels", "FILE")
    skip_bad_lines: bool = option(False, "count and save unreadable lines, and go on", bool)

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.separator
        if given is not None:
            mark = "\t" if given == "\\t" else SEPARATORS.get(given, given)
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n':
                raise InputError(f"separator must be one character or a name, not {given!r}.")
            object.__setattr__(self, "separator", mark)
        if self.encoding is not None:
            try:
                b"\0\0\0\0".decode(self.encoding, "replace")
            except LookupError:
                raise InputError(f"There is no text encoding {self.encoding!r}.") from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)

    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")


@dataclass(frozen=True)
class WriteOptions(Options):
    output_format: str = option("parquet", "format of the tables", None, words=("parquet", "csv"))
    export: tuple[str, ...] = option(
        (), "also write the graph with its communities", None, words=("gexf", "graphml"), many=True
    )
    overwrite: bool = option(False, "replace an earlier result in OUT", bool)
