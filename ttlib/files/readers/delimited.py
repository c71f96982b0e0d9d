"""The columns of text whose fields are split by commas, semicolons, tabs, bars or spaces.

The first lines show the separator and the header. pyarrow then splits the rest.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ttlib.data.tables.columns import Column, Row, filled
from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.extent import trimmed
from ttlib.data.tables.limits import check_cells
from ttlib.data.tables.numerals import is_number
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError
from ttlib.files.readers.decoding import decoded, unpacked
from ttlib.files.readers.header import FIRST_ROWS, find_header

_SEPARATORS = "\t;|, "  # the first wins a tie, as a comma may also be a decimal mark
_DELIBERATE = "\t;|"  # unlike commas and spaces, these are rare inside dates, numbers and labels
_MOST_LABELS = 50_000  # a column with more distinct decimals is not a key
_SERIES_PER_ROW = re.compile(r"@(attribute series_name|frequency|equallength|problemname) ", re.I)
_OTHER_SEPARATOR = re.compile(r"[\t;|,]|^[\d.]+ +[\d.-]+$")


def text_columns(path: Path, options: Options) -> list[Column]:
    """The columns of a text file's table. A detected separator is stored in ``options``."""
    text = decoded(unpacked(path), options) + "\n"
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        options.separator, text = options.separator or declared[1], text[declared.end() :]
    lines = text.split("\n", FIRST_ROWS + (options.header or 0))[:-1]
    if any(map(_SERIES_PER_ROW.match, lines)):
        raise InputError(
            "it is a .tsf or .ts file, with a series in each row: save it as a long CSV"
        )
    separator = options.separator = options.separator or _separator(lines)
    start = _first_rows(lines, separator)
    names, first = find_header(start, options)
    first = next((row.number for row in start if row.number >= first), first)  # names may wrap
    text = text.split("\n", first - 1)[-1]
    table, numbers, ragged = _split(text, separator, len(names), first)
    columns = [
        Column.of(name, _cells(table[i], options), numbers, i) for i, name in enumerate(names)
    ]
    columns = trimmed(columns, options)
    top, bottom = columns[0].rows[[0, -1]]
    _check_ragged([row for row in ragged if top <= row.number <= bottom], len(names), options)
    return columns


def _separator(lines: list[str]) -> str:
    """The separator that splits most rows alike and leaves fewest others inside cells."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    lines = lines[-(len(lines) * 2 // 3 + 1) :][-40:]  # clear of any title
    scores = {}
    for separator in _SEPARATORS:
        try:
            rows = list(_reader(lines, separator))
        except csv.Error:
            continue
        width, count = max(Counter(map(len, rows)).items(), key=lambda x: x[::-1], default=(0, 0))
        if width > 1 and count >= len(rows) / 3:
            cells = [cell.strip() for row in rows if len(row) == width for cell in row[:20]]
            whole = sum(map(_is_whole, cells))
            scores[separator] = round(whole / len(cells), 1) + (count >= len(rows) / 2)
            if separator in _DELIBERATE and count >= 0.9 * len(rows):
                scores[separator] += 0.4
    return max(scores, key=scores.__getitem__, default=",")


def _is_whole(cell: str) -> bool:
    return not _OTHER_SEPARATOR.search(cell) or is_number(cell) or bool(split_stamp(cell))


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _first_rows(lines: list[str], separator: str) -> list[Row]:
    reader, rows, number = _reader([*lines, ""], separator), [], 1
    try:
        for cells in reader:
            rows.append(Row.of(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise _open_quote(number) from None
    # The added empty line is a row of its own, unless a quotation runs over it.
    if rows[-1].cells and rows[-1].number < FIRST_ROWS / 2:
        raise _open_quote(rows[-1].number)
    return rows


def _split(
    text: str, separator: str, width: int, first: int
) -> tuple[pa.Table, np.ndarray, list[Row]]:
    """A table of text, its rows' numbers from ``first``, and the rows that had another width."""
    if separator == " ":
        text = re.sub(r'("[^"\n]*")|[ \t]{2,}|\t', lambda match: match[1] or " ", text)
        text = text.lstrip(" ").replace("\n ", "\n").replace(" \n", "\n")
    elif not separator.isascii():  # pyarrow splits at one byte
        text, separator = text.replace(separator, "\x1f"), "\x1f"
    if separator != " " and ' "' in text:  # pyarrow sees a quotation only at a field's very start
        mark = re.escape(separator)
        text = re.sub(rf'([\n{mark}]) +"(?!"[^\n{mark}])', r'\1"', text)
    last = "\x1a" + separator * width  # an added blank row, which only an open quotation can hide
    raw = f"{text}{last}\n".encode()
    line_ends = np.flatnonzero(np.frombuffer(raw, np.uint8) == ord("\n"))
    numbers = (first + np.flatnonzero(np.diff(line_ends, prepend=-1) > 1)).astype(np.int32)
    check_cells({"rows": len(numbers), "columns": width}, "split the file")

    names, others = [str(index) for index in range(width)], {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        others[row.number - 1] = row.text
        return "skip"

    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(raw),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:  # a row is longer than a block
        raise InputError("a row is too long to split: close its quotation marks") from error
    count = len(table) + len(others)
    if others.get(count - 1) != last:
        raise _open_quote(numbers[count - 1])
    rows = map(Row.of, numbers[list(others)].tolist(), _reader(others.values(), separator))
    ragged = [row for row in rows if filled(row.cells)]
    numbers = np.delete(numbers[:count], list(others))
    if ragged:
        padded = [dict(zip(names, row.cells + [""] * width, strict=False)) for row in ragged]
        numbers = np.append(numbers, [row.number for row in ragged])
        order = numbers.argsort(kind="stable")
        table = pa.concat_tables([table, pa.Table.from_pylist(padded)]).take(order)
        numbers = numbers[order]
    return table, numbers, ragged


def _cells(texts: pa.ChunkedArray, options: Options) -> Any:
    """A column as text; or as floats, which is far quicker, if it can only be measurements."""
    start = texts[: 2 * _MOST_LABELS]
    has_points = options.separator == "," and options.decimal != ","
    if has_points and len(start.unique()) > _MOST_LABELS and "." in "".join(start[:99].to_pylist()):
        with suppress(pa.ArrowInvalid):
            is_gap = pc.is_in(texts, pa.array(["", "NA", *options.missing]))
            return pc.if_else(is_gap, None, texts).cast(pa.float64()).to_numpy()
    return pd.arrays.ArrowExtensionArray(texts)


def _open_quote(number: int) -> InputError:
    return InputError(
        f"row {number} cannot be split: close its quotation marks, or set {option('separator')}"
    )


def _check_ragged(rows: list[Row], width: int, options: Options) -> None:
    """Refuse rows with too many fields, and note those with too few."""
    short = [row for row in rows if len(row.cells) < width]
    for row in rows:
        # Between spaces, nothing shows which field is the absent one.
        if filled(row.cells[width:]) or (len(row.cells) < width and options.separator == " "):
            raise InputError(
                f"row {row.number} has {len(row.cells)} fields where the others have {width}: "
                f"correct it, quote fields that hold the separator, or set {option('separator')}"
            )
    if short:
        options.note(
            f"row {short[0].number} has only {len(short[0].cells)} of {width} fields; "
            "the last fields of short rows were read as gaps"
        )
