"""The columns of a sheet of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ttlib.data.tables.columns import Column, Row, listed
from ttlib.data.tables.extent import trimmed
from ttlib.data.tables.kinds import kind_of
from ttlib.data.tables.limits import check_bytes, check_cells
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError, require
from ttlib.files.readers.header import FIRST_ROWS, find_header

Rows = Iterator[tuple[int, list[Any]]]


def xlsx_columns(path: Path, options: Options) -> list[Column]:
    """The columns of a sheet's table: numbers as they are, and everything else as text."""
    openpyxl = require("openpyxl", "files")
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = {s.title: (s.sheet_state == "visible", _rows(s)) for s in book.worksheets}
            title = _choose(sheets, options)
            rows = list(_rows(book[title]))
        if any("" in cells for _, cells in rows):
            with closing(openpyxl.load_workbook(file, read_only=True)) as book:
                _check_formulas(book[title], rows)
    return _columns(rows, options)


def xls_columns(path: Path, options: Options) -> list[Column]:
    """The same, from a workbook in the .xls format."""
    xlrd = require("xlrd", "files")
    check_bytes(path.stat().st_size)
    # The library's remarks would otherwise go to standard output, where results are written.
    book = xlrd.open_workbook(
        file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _plain(moment.time() if cell.value < 1 else moment, "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _plain(int(cell.value), style.format_str if style else "")
        return _plain(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, "")

    def rows(sheet: Any) -> Rows:
        return _numbered([value(cell) for cell in row] for row in sheet.get_rows())

    title = _choose({s.name: (not s.visibility, rows(s)) for s in book.sheets()}, options)
    return _columns(list(rows(book.sheet_by_name(title))), options)


def _columns(rows: list[tuple[int, list[Any]]], options: Options) -> list[Column]:
    width = max((len(cells) for _, cells in rows), default=0)
    check_cells({"rows": len(rows), "columns": width}, "split the file")
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    start = [Row.of(*row) for row in rows[: FIRST_ROWS + (options.header or 0)]]
    names, first = find_header(start, options)
    numbers = np.array([number for number, _ in rows])
    table = np.array([cells for _, cells in rows], dtype=object)[numbers >= first]
    numbers = numbers[numbers >= first]
    return trimmed([Column.of(n, table[:, i], numbers, i) for i, n in enumerate(names)], options)


def _choose(sheets: dict[str, tuple[bool, Rows]], options: Options) -> str:
    """The title of the sheet to read, given whether each is visible, and its rows."""
    titles = list(sheets)
    if options.sheet is not None:
        for title in titles:
            if title.casefold() == str(options.sheet).casefold():
                return title
        raise InputError(f"it has no sheet {options.sheet!r}: choose from {listed(titles, 20)}")
    tables = [
        title
        for title, (is_visible, rows) in sheets.items()
        if is_visible and _holds_numbers(rows, options)
    ]
    if len(tables) > 1:
        raise InputError(f"sheets {listed(tables)} all hold data: choose with {option('sheet')}")
    return (tables or titles)[0]


def _holds_numbers(rows: Rows, options: Options) -> bool:
    first = islice(rows, 100)
    return sum(any(kind_of(c, options) == "number" for c in cells) for _, cells in first) > 2


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some programs record the wrong extent
    return _numbered([_plain(c.value, c.number_format) for c in row] for row in sheet.iter_rows())


def _numbered(rows: Iterator[list[Any]]) -> Rows:
    for number, cells in enumerate(rows, 1):
        if any(cell != "" for cell in cells):
            while cells[-1] == "" and len(cells) > 1000:  # formatting that runs to the sheet's edge
                cells.pop()
            yield number, cells


def _plain(value: Any, number_format: str | None) -> Any:
    if value is None:
        return ""
    if isinstance(value, date | time):
        # Excel keeps a fraction of a day, so a filled-down column drifts by milliseconds.
        moment = value if isinstance(value, time) else pd.Timestamp(value).round("10ms")
        return moment.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        return str(pd.Timedelta(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and re.fullmatch("00+", number_format or ""):
        return str(value).zfill(len(number_format or ""))  # a code shown as 007
    return value


def _check_formulas(sheet: Any, rows: list[tuple[int, list[Any]]]) -> None:
    """A workbook that no spreadsheet has opened holds formulas without results."""
    results = dict(rows)
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        for cell in row:
            is_bare = cell.data_type == "f" and '""' not in str(cell.value)
            if is_bare and results.get(cell.row, [])[cell.column - 1 : cell.column] == [""]:
                raise InputError(
                    f"cell {cell.coordinate} is a formula with no saved result: "
                    "open the workbook in a spreadsheet and save it"
                )
