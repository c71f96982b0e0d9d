"""Rows from text whose fields are split by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.limits import check_cells
from ttlib.data.tables.numerals import is_number
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError
from ttlib.files.readers.bulk import Block, split_regular
from ttlib.files.readers.decoding import decoded, unpacked

_SEPARATORS = "\t;|, "  # the first wins a tie, as a comma may also be a decimal mark
_DELIBERATE = "\t;|"  # unlike commas and spaces, these are rare inside dates, numbers and labels
_BLOCK_LETTERS = 2**19  # few enough to stay in the cache
_OTHER_SEPARATOR = re.compile(r"[\t;|,]|^[\d.]+ +[\d.-]+$")


class TextRows:
    """Each row's number and cells. A loop over them goes on from where the last one stopped."""

    def __init__(self, start: list[str], stream: TextIO, separator: str) -> None:
        self._start: Iterator[str] = iter(start)
        self._stream, self._separator = stream, separator
        self._number = 0  # of the last line read

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        before, ended = self._number, False

        def end() -> Iterator[str]:
            nonlocal ended
            ended = True
            yield from ()

        reader: Any = _reader(chain(self._start, self._stream, end()), self._separator)
        try:
            for cells in reader:
                if ended:  # only an open quotation makes the reader look past its row
                    raise csv.Error("a quoted field runs to the end of the file")
                number, self._number = self._number + 1, before + reader.line_num
                yield number, cells
        except csv.Error as error:
            raise InputError(
                f"row {self._number + 1} cannot be split ({error}): "
                f"close its quotation marks, or set {option('separator')}"
            ) from error

    def take_regular(self, width: int) -> list[Block]:
        """The coming rows in blocks, for as long as they have ``width`` plain fields."""
        blocks: list[Block] = []
        size = max(_BLOCK_LETTERS, 10_000 * width)
        text = "".join(self._start)
        while self._separator != " " and self._separator.isascii():
            text += self._stream.read(size) + self._stream.readline()
            if not (block := split_regular(text, self._separator, width, self._number + 1)):
                break
            blocks.append(block)
            text, self._number = block.rest, int(block.numbers[-1])
            check_cells({"rows": self._number, "columns": width}, "split the file")
        self._start = io.StringIO(text)
        return blocks


def text_rows(path: Path, options: Options) -> TextRows:
    """The rows of a text file. A detected separator is stored in ``options``."""
    stream = io.TextIOWrapper(io.BytesIO(decoded(unpacked(path), options).encode()), "utf-8")
    start = list(islice(stream, 200 + (options.header or 0)))
    if start and (declared := re.fullmatch(r'"?sep=(.)"?\n', start[0])):
        options.separator, start[0] = options.separator or declared[1], "\n"
    options.separator = options.separator or _separator(start)
    return TextRows(start, stream, options.separator)


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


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
