"""Writing a table as CSV or xlsx, so that no label can become a formula."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from ttlib.errors import InputError, require

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of an Excel sheet
# Where a formula could start: in a cell, or in a part of it, for a program that splits elsewhere.
_FORMULA = re.compile(r"""(?:^|(?<=[;\0-\x1f]))(?=[\s\0-\x1f"]*[-=+@])""")
_NOT_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_text(table: pd.DataFrame, stream: TextIO, separator: str, headed: bool) -> None:
    """Write delimited text. A label that a spreadsheet would run gets an apostrophe before it."""
    plain, quoted = (
        csv.writer(stream, delimiter=separator, lineterminator="\n", quoting=quoting)
        for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    )
    for row in _rows(table, headed):
        cells = [_text(value) for value in row]
        # Before Python 3.13, csv leaves a carriage return unquoted, and so it ends the row.
        (quoted if "\r" in "".join(cells) else plain).writerow(cells)


def is_ascii(table: pd.DataFrame) -> bool:
    """Whether every heading and label is."""
    labels = (column.unique() for _, column in table.items() if column.dtype.kind == "O")
    return all(str(text).isascii() for texts in (table.columns, *labels) for text in texts)


def write_workbook(table: pd.DataFrame, path: Path, headed: bool) -> None:
    """Write one sheet, with real dates and numbers, and labels typed as text."""
    openpyxl = require("openpyxl", "files")
    check_sheet(len(table) + 1, table.shape[1])
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("data")
    for column in range(1, min(table.shape[1], 50) + 1):  # a narrow column shows dates as ###
        sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = 19

    def cell(value: Any) -> Any:
        if isinstance(value, datetime) and (value.tzinfo or value.year < 1900):
            value = str(value)  # Excel has no time zones, and no earlier dates
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = _NOT_XML.sub("\ufffd", value)
        typed = openpyxl.cell.WriteOnlyCell(sheet, text)
        typed.data_type, typed.quotePrefix = "s", bool(_FORMULA.match(text))
        return typed

    try:
        for row in _rows(table, headed):
            sheet.append([cell(value) for value in row])
        book.save(path)
    except OSError:
        with suppress(Exception):  # left open, the sheet fails again at exit, with a traceback
            sheet.close()
        raise


def check_sheet(rows: int, columns: int) -> None:
    """Refuse a table that a sheet cannot hold."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns do not fit an Excel sheet "
            f"({MAX_ROWS:,} of {MAX_COLUMNS:,}): write a .csv or .nc file instead"
        )


def _rows(table: pd.DataFrame, headed: bool) -> Iterator[Any]:
    if headed:
        yield list(table.columns)
    yield from table.itertuples(index=False, name=None)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0") if value == value else ""
    return _FORMULA.sub("'", value) if isinstance(value, str) else str(value)
