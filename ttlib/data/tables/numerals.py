"""Numbers as people write them: decimal commas, thousands marks, signs and missing values."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ttlib.data.tables.columns import Column
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError

MISSING = {
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"),
    *("missing", "–", "—", ".", "..", "...", "?", ":", "\\n", "…"),
    *(mark * count for mark in "*-" for count in range(1, 9)),
}
_SYMBOL = re.compile(r"^([-+(]*) ?([$€£¥₹]) ?| ?([%$€£¥₹])(?=\)?$)")
# The letters are Eurostat's, such as p for provisional. No k, m or bn, which change the number.
_FLAG = re.compile(
    r"(?<=[\d:])( (?!bn)[bcdefinprsuz]{1,3}| ?[(\[][a-z]{1,3}[)\]]| ?[*†]+| ?@[A-Z])$|(?<=:) m$"
)
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
# A number under each decimal mark. The other mark may group its digits in thousands, or in lakhs.
_PATTERNS = {
    mark: re.compile(
        rf"^[-+]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}})"
        rf"(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?$",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}

Parsed = dict[str, np.ndarray]  # distinct cells under each decimal mark; NaN if it does not fit


def is_missing(cell: Any, options: Options) -> bool:
    """Whether a cell spells a missing value."""
    if isinstance(cell, str):
        return cell.casefold() in MISSING or cell in options.missing
    return bool(pd.isna(cell))


def unflagged(cell: Any) -> Any:
    """A number, or the mark of a gap, without the flag that a statistical office put after it."""
    bare = _FLAG.sub("", cell) if isinstance(cell, str) else cell
    return bare if bare is not cell and (bare == ":" or is_number(bare)) else cell


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | np.number)
    text = _bare(cell)[0]
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def parse_numbers(columns: list[Column], options: Options) -> list[np.ndarray]:
    """Each column's distinct cells as floats, NaN where missing.

    A column's own cells settle its decimal mark. Failing that the other columns do, and failing
    that the separator, unless it leaves both marks likely.
    """
    parsed = [_parse(column, options) for column in columns]
    shown = {mark for numbers in parsed for mark in _evidence(numbers)}
    return [
        _checked(column, numbers[_mark(column, numbers, shown, options)], options)
        for column, numbers in zip(columns, parsed, strict=True)
    ]


def _parse(column: Column, options: Options) -> Parsed:
    if column.cells.dtype.kind in "biuf":
        return dict.fromkeys(".,", column.cells.astype(float))
    texts, numbers = _bare_texts(column, options)
    parsed = {}
    for mark, other in (".,", ",."):
        fitting = pc.if_else(pc.match_substring_regex(texts, _PATTERNS[mark].pattern), texts, None)
        digits = pc.replace_substring(pc.replace_substring(fitting, other, ""), ",", ".")
        parsed[mark] = np.fmax(numbers, digits.cast(pa.float64()))
    unread = np.isnan([parsed[mark] for mark in options.decimal or ".,"]).all(axis=0)
    if (wrong := unread & np.asarray(texts.is_valid())).any():
        raise InputError(
            f"{column.quote(int(wrong.argmax()))}, which is not a number: correct it, list it in "
            f"{option('missing')} to make it a gap, or leave the column out of --values"
        )
    return parsed


def _bare_texts(column: Column, options: Options) -> tuple[pa.Array, np.ndarray]:
    """The cells of text without their units, and those that are numbers. A gap is in neither."""
    texts = np.array([cell if isinstance(cell, str) else "" for cell in column.cells], dtype=object)
    numbers = np.full(len(texts), np.nan)
    is_plain = np.asarray(pc.match_substring_regex(texts, r"^-?\d[\d.,]*$"))
    is_plain = is_plain & ~np.isin(texts, options.missing)
    units = {"": int(is_plain.argmax())} if is_plain.any() else {}
    for index in np.flatnonzero(~is_plain).tolist():
        cell, texts[index] = column.cells[index], None
        if isinstance(cell, int | float):
            numbers[index] = cell
        elif not is_missing(cell, options) and not is_missing(bare := unflagged(cell), options):
            if bare != cell:
                options.note("flags after numbers, such as p or *, were dropped")
            texts[index], unit = _bare(str(bare))
            units.setdefault(unit, index)
    if len(units) > 1 and ("%" in units or len(units.keys() - {""}) > 1):
        first, second = sorted(units.values())[-2:]
        raise InputError(f"{column.quote(first)} but {column.quote(second)}: use one unit")
    return pa.array(texts, pa.string()), numbers


def _evidence(numbers: Parsed) -> dict[str, int]:
    """For each decimal mark that has one, the first cell that the other mark does not fit."""
    only = {
        mark: np.isnan(numbers[other]) > np.isnan(numbers[mark]) for mark, other in (".,", ",.")
    }
    return {mark: int(cells.argmax()) for mark, cells in only.items() if cells.any()}


def _mark(column: Column, numbers: Parsed, shown: set[str], options: Options) -> str:
    if options.decimal:
        return options.decimal
    if len(evidence := _evidence(numbers)) == 2:
        first, second = sorted(evidence.values())
        raise InputError(
            f"{column.quote(first)} but {column.quote(second)}: "
            "write every number of the column with the same decimal mark"
        )
    doubtful = np.flatnonzero((numbers["."] != numbers[","]) & ~np.isnan(numbers["."]))  # 1,234
    if evidence or not len(doubtful):
        return next(iter(evidence), ".")
    if len(shown) == 1:
        return next(iter(shown))
    where, has_comma = column.quote(doubtful[0]), "," in column.cells[doubtful[0]]
    if options.separator == "," and has_comma:
        options.note(f"{where}, read as thousands; for a fraction, set {option('decimal')} to ','")
        return "."
    # 987 beside 1.234 suggests thousands, which a column of three decimals would not.
    has_whole = any(str(cell).lstrip("-").isdigit() for cell in column.cells)
    is_doubtful = options.separator == ";" or (has_whole and options.separator not in (",", " "))
    if not has_comma and not is_doubtful:
        return "."
    raise InputError(
        f"{where}, which may be a fraction or thousands: set {option('decimal')} to '.' or ','"
    )


def _checked(column: Column, values: np.ndarray, options: Options) -> np.ndarray:
    values = np.where(np.isin(values, missing_numbers(options)), np.nan, values)
    if np.isinf(values).any():
        raise InputError(
            f"{column.quote(int(np.isinf(values).argmax()))}, which is infinite: correct it, "
            f"or list it in {option('missing')} to make it a gap"
        )
    return values


def missing_numbers(options: Options) -> list[float]:
    """The user's missing values that are numbers, so that -9999 also matches -9999.0."""
    texts = pd.Series([text.replace(",", ".") for text in options.missing], dtype=object)
    return pd.to_numeric(texts, errors="coerce").dropna().tolist()


def _bare(cell: str) -> tuple[str, str]:
    """A number with an ordinary sign and no unit or spaces, and the unit that it had."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    symbol = ""
    if match := _SYMBOL.search(text):
        symbol, text = match[2] or match[3], _SYMBOL.sub(r"\1", text, count=1)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    return _GROUP_GAP.sub("", text), symbol
