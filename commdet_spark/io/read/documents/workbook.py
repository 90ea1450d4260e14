"""xlsx workbooks, as the lines of a CSV file, so that the same rules apply to both."""

from __future__ import annotations

import io
import itertools
import warnings
from typing import TYPE_CHECKING

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.documents.document import LIMIT
from commdet_spark.io.read.packing import unzipped_size

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


def sheet_lines(
    data: bytes, sheet: str | None, usual: str = "edges", most: int | None = None
) -> list[str]:
    """A line for each row of the sheet: the one named, the only one, or the `usual` one."""
    import openpyxl

    try:
        if unzipped_size(data) > LIMIT:
            raise InputError(f"it unpacks to over {LIMIT >> 20} MiB. Save the sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {page.title: _lines(page, most) for page in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zip, XML or openpyxl code
        raise InputError(f"this is not a readable xlsx workbook: {error}.") from None
    filled = [name for name, lines in sheets.items() if any(line.strip(",\n") for line in lines)]
    if sheet is None and len(filled) > 1:
        filled = [name for name in filled if name.casefold() == usual]
    chosen = sheet or next(iter(filled), None)
    if chosen not in sheets:
        advice = "with --sheet" if usual == "edges" else f"by naming it {usual}"
        raise InputError(f"choose the sheet of {usual} {advice}: {', '.join(sheets)}.")
    return sheets[chosen]


def _lines(page: ReadOnlyWorksheet, most: int | None) -> list[str]:
    page.reset_dimensions()  # some writers record a wrong size
    rows = itertools.islice(page.iter_rows(values_only=True), most)
    return [",".join(map(_cell, row)) + "\n" for row in rows]


def _cell(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    text = "" if value is None else str(value).strip()
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text
