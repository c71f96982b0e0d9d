"""A table in the form that every tabular format is read into."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ttlib.data.tables.options import option
from ttlib.errors import InputError

# The apostrophe with which CSV keeps a label, or a part of one, from becoming a formula.
_GUARD = re.compile(r"""(?:^|(?<=[;\0-\x1f]))'(?=[\s\0-\x1f"']*[-=+@])""")


class Row(NamedTuple):
    """A row's number in the file, from 1, and its cells: text, or a spreadsheet's numbers."""

    number: int
    cells: list[Any]

    @classmethod
    def of(cls, number: int, cells: list[Any]) -> "Row":
        """A row with its text tidied."""
        return cls(number, [clean(cell) for cell in cells])


@dataclass(eq=False)
class Column:
    """A column as its distinct cells and each row's index into them.

    Parsing only the distinct cells is what keeps long tables fast.
    """

    name: str
    cells: np.ndarray
    codes: np.ndarray
    rows: np.ndarray
    position: int
    is_index: bool = False  # a level of a pandas index, which holds times or labels

    @classmethod
    def of(
        cls, name: str, values: Any, rows: np.ndarray, position: int, picks: Any = slice(None)
    ) -> "Column":
        """Encode ``values[picks]``, one for each row, tidying any text."""
        codes, cells = pd.factorize(values, use_na_sentinel=False)
        cells = np.asarray(cells)
        if cells.dtype == object and not _is_clean(cells):
            tidy = np.array([clean(cell) for cell in cells], dtype=object)
            merged, cells = pd.factorize(tidy, use_na_sentinel=False)
            codes = merged[codes]
        return cls(clean(name), cells, codes.astype(np.int32)[picks], rows, position)

    @property
    def word(self) -> str:
        """The name without case, spaces or a bracketed unit, to compare with known names."""
        return word(self.name)

    @property
    def title(self) -> str:
        """The column as a message names it."""
        return f"column {self.name!r}" if self.name else f"column {self.position + 1}"

    def sample(self, count: int = 200) -> list[Any]:
        """The cells of rows spread evenly through the table."""
        return self.cells[self.codes[:: max(len(self.codes) // count, 1)]].tolist()

    def texts(self) -> list[str]:
        """The distinct cells as labels."""
        return [
            str(cell).removesuffix(".0") if isinstance(cell, float | np.floating) else str(cell)
            for cell in map(_or_blank, self.cells)
        ]

    def blanks(self) -> np.ndarray:
        """Which of the distinct cells are empty."""
        return pd.isna(self.cells) | (self.cells.dtype == object and self.cells == "")

    def quote(self, index: int) -> str:
        """Say where a distinct cell first occurs, and what it holds."""
        row = self.rows[np.argmax(self.codes == index)]
        text = str(self.cells[index])
        return f"row {row}, {self.title} holds {text if len(text) < 60 else text[:57] + '...'!r}"


def row_at(columns: list[Column], index: int) -> list[Any]:
    """One row's cells, with empty text for a gap."""
    return [_or_blank(column.cells.item(column.codes[index])) for column in columns]


def filled(cells: list[Any]) -> list[Any]:
    """The cells that are not empty."""
    return [cell for cell in cells if cell != ""]


def keep_rows(columns: list[Column], keep: np.ndarray) -> list[Column]:
    """The columns with only the rows that the mask ``keep`` marks."""
    if keep.all():
        return columns
    kept, rows = [], columns[0].rows[keep]
    for column in columns:
        codes, used = pd.factorize(column.codes[keep])
        codes = codes.astype(np.int32)
        kept.append(replace(column, cells=column.cells[used], codes=codes, rows=rows))
    return kept


def combine(codes: list[np.ndarray]) -> np.ndarray:
    """One integer for each row, equal where all the given codes are."""
    combined = np.zeros(len(codes[0]), dtype=np.int64)
    for part in codes:
        if combined.max() > 2**31:
            combined = pd.factorize(combined)[0]
        combined *= int(part.max()) + 1
        combined += part
    return combined


def count_distinct(codes: list[np.ndarray]) -> int:
    """How many combinations of the codes occur."""
    combined = combine(codes)
    if combined.max() > 16 * len(combined):
        return len(pd.unique(combined))
    seen = np.zeros(combined.max() + 1, dtype=bool)
    seen[combined] = True
    return int(seen.sum())


def named(columns: list[Column], names: list[str], setting: str) -> list[Column]:
    """The columns that an option names: exactly, in another case, or by position from 1."""
    found = []
    for name in names:
        matches = (
            [column for column in columns if column.name == clean(name)]
            or [column for column in columns if column.name.casefold() == clean(name).casefold()]
            or [column for column in columns if str(column.position + 1) == name]
        )
        if len(matches) != 1:
            problem = f"{len(matches)} columns have" if matches else "no column has"
            raise InputError(
                f"{option(setting)} names {name!r}, and {problem} that name: give a position "
                f"from 1, or choose from {titles(columns, 20)}"
            )
        found += matches
    return list(dict.fromkeys(found))


def listed(names: list[str], most: int = 5) -> str:
    """Quote a few names for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more


def titles(columns: list[Column], most: int = 5) -> str:
    """Name a few columns for a message: by position, if they have no heading."""
    names = [repr(column.name) if column.name else column.title for column in columns]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


def word(name: str) -> str:
    """A name without case, spaces or a bracketed unit."""
    return re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*[)\]]", "", name.casefold())).strip("_")


def clean(cell: Any) -> Any:
    """Normalise text to NFC, and strip spaces and invisible characters from its ends."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFC", cell).replace("\xa0", " ").replace("\u202f", " ")
    text = text.strip("\ufeff\u200b\0\x1a").strip()
    return _GUARD.sub("", text) if "'" in text else text


def joined(cells: np.ndarray) -> str | None:
    """All cells, each followed by a line end, or None unless they are all one-line text."""
    try:
        text = "\n".join(cells) + "\n"
    except TypeError:
        return None
    return text if text.count("\n") == len(cells) else None


def _or_blank(cell: Any) -> Any:
    return "" if cell is None or cell != cell else cell


def _is_clean(cells: np.ndarray) -> bool:
    text = joined(cells)
    if text is None or text.startswith(" "):
        return False
    return text.isascii() and not any(mark in text for mark in (" \n", "\n ", *"\t\r\0\x1a'"))
