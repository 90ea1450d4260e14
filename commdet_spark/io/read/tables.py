"""Reading a table of an earlier result, Parquet or CSV, whole on the driver."""

from __future__ import annotations

import io

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from commdet_spark.core.errors import InputError
from commdet_spark.intake.ids import narrowed
from commdet_spark.intake.labels import LABEL_COLUMNS
from commdet_spark.io.read import columnar
from commdet_spark.io.read.fields import GUARDED
from commdet_spark.io.read.files import input_files
from commdet_spark.storage.paths import StoragePath

_ID_COLUMNS = ("node", "community", "previous", "src", "dst", "candidate", "attribute")
_TEXT_COLUMNS = (*_ID_COLUMNS, *LABEL_COLUMNS.values(), "text")


def read_table(place: StoragePath) -> pa.Table:
    """A result's table, in either format."""
    files = input_files(place)
    try:
        if files[0].read(4) == b"PAR1":
            return pa.concat_tables(map(_read_parquet, files))
        table = pa.concat_tables(map(_read_csv, files), promote_options="permissive")
        for at, name in enumerate(table.column_names):
            if name in _TEXT_COLUMNS:
                texts = pc.replace_substring_regex(table[name], GUARDED, r"\1").combine_chunks()
                table = table.set_column(
                    at, name, narrowed(texts) if name in _ID_COLUMNS else texts
                )
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"Cannot read the table {place}: {error}") from None
    return table


def _read_parquet(place: StoragePath) -> pa.Table:
    with columnar.opened(place, "parquet") as file:
        return file.read()


def _read_csv(file: StoragePath) -> pa.Table:
    return pyarrow.csv.read_csv(
        io.BytesIO(file.read()),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(_TEXT_COLUMNS, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
