"""Tables with about a row for each node, read whole on the driver."""

from __future__ import annotations

import io
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from commdet_spark.errors import InputError
from commdet_spark.graph.ids import narrowed
from commdet_spark.io.files import input_files
from commdet_spark.io.results import in_result
from commdet_spark.runtime.places import Place

_ID_COLUMNS = ("node", "community", "previous", "src", "dst", "candidate")


def is_stored_table(files: Sequence[Place]) -> bool:
    """Whether `read_table` applies: the files are Parquet, or CSV of our own."""
    return in_result(files[0]) or files[0].read(4) == b"PAR1"


def read_table(place: Place) -> pa.Table:
    """A Parquet file or folder, or a result's table in either format."""
    files = input_files(place)
    try:
        if files[0].read(4) == b"PAR1":
            parts = [pyarrow.parquet.ParquetFile(io.BytesIO(file.read())).read() for file in files]
            return pa.concat_tables(parts)
        parts = [_read_csv(file) for file in files]
        table = pa.concat_tables(parts, promote_options="permissive")
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read the table {place}: {error}") from None
    for at, name in enumerate(table.column_names):
        if name in _ID_COLUMNS:
            ids = pc.replace_substring_regex(table[name], r"^'('*[=+\-@\t\r\n])", r"\1")
            table = table.set_column(at, name, narrowed(ids.combine_chunks()))
    return table


def _read_csv(file: Place) -> pa.Table:
    return pyarrow.csv.read_csv(
        io.BytesIO(file.read()),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(_ID_COLUMNS, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
