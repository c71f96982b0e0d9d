"""Signs of times in a table whose times were not found, which must not be numbered by row."""

import re

import numpy as np
import pandas as pd

from ttlib.data.tables.columns import Column, named, titles
from ttlib.data.tables.datetext import month_number, split_stamp
from ttlib.data.tables.kinds import DATE_WORDS, PART_WORDS, STEP_WORDS, usual_kind
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError

_PART_WORDS = set().union(*PART_WORDS.values())
_TIMELIKE = re.compile(
    r"(?<![\d.])(1[89]|2[01])\d\d(\d\d){0,5}(?!\d)"  # a year, perhaps with more
    r"|\d[-/.]\d\d?[-/.]\d|\d:\d\d|^\d\d?[-/]\d\d?$|\d ?[年月日년월일]"
    r"|^(fy|cy|kw|cw|wk|week|day|month|year|hour|period|quarter|qtr)[\W_]*\d"
    r"|\b[qhs][1-4]\W+\d\d$|^\d\d\W*[qhs][1-4]$|^[1-4][qh]\W*\d\d$"
    r"|^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?$",
    re.IGNORECASE,
)
# Where rising numbers are years, spreadsheets' days, or Unix times and dates without marks.
_SCALES = [(1700, 2200), (20_000, 60_000), (1e9, 2.2e9), (1e12, 2.2e12), (1.9e11, 2.1e11)]
_SCALES += [(1.9e13, 2.1e13), (1.9e6, 2.1e6), (1.9e5, 2.1e5)]
_MANY_STEPS = 8


def refuse_unread_times(columns: list[Column], options: Options) -> None:
    """Stop if a column or the headings seem to hold times."""
    remedy = f"or set {option('time')} to none to take each row as a step"
    claimed = named(columns, options.keys or [], "keys")
    claimed += named(columns, options.values or [], "values")
    kinds = {column: usual_kind(column.sample(30), options) for column in columns}
    numbers = [column for column in columns if kinds[column] == "number" and column not in claimed]
    labels = [column for column in columns if kinds[column] in ("text", "date")]
    timelike = [column for column in numbers if _is_timelike(column.name)]
    stems = {re.sub(r"\d+", "", column.name) for column in numbers[-_MANY_STEPS:]}
    has_named_rows = any(len(c.cells) == len(c.codes) for c in labels if c.position < 4)
    is_numbered = has_named_rows and len(numbers) >= _MANY_STEPS and len(stems) == 1
    # The ids of sensors may look like years too, but then many rows follow, without labels.
    has_series_in_rows = (
        labels
        or numbers[:1] != timelike[:1]
        or any(len(c.rows) < len(numbers) for c in numbers[:1])
    )
    if is_numbered or (has_series_in_rows and 2 * len(timelike) > len(numbers) > 1):
        raise InputError(
            f"time seems to run along the rows, under {titles(timelike or numbers, 3)}: "
            f"head its columns with dates, such as 2024 or 2024-01-31, {remedy}"
        )
    for column in labels + numbers[:3]:
        if column not in claimed and _holds_times(column, kinds[column]):
            raise InputError(
                f"{column.quote(int(column.blanks().argmin()))}, which looks like a time but was "
                f"not read as one: write full dates, or name the column in --time and give a "
                f"--date-format such as %d.%m.%Y, {remedy}"
            )


def _is_timelike(text: str) -> bool:
    words = re.findall(r"[^\W\d_]+", text)
    is_month = len(words) == 1 and month_number(words[0])
    return bool(_TIMELIKE.search(text) or split_stamp(text) or is_month)


def _holds_times(column: Column, kind: str) -> bool:
    words = set(column.word.split("_"))
    if kind != "number":
        texts = [re.sub(r"(?i)^[dwmqt]_?(?=\d+$)", "day ", str(cell)) for cell in column.sample(50)]
        is_named = words & (DATE_WORDS | _PART_WORDS | STEP_WORDS - {"t"})
        return len(column.cells) > 1 and bool(
            is_named or sum(map(_is_timelike, texts)) > len(texts) / 2
        )
    cells = pd.Series(column.cells[:1000]).astype(str).str.replace(",", ".")
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    steps = np.abs(np.diff(values))
    if len(values) < 4 or np.isnan(values).any() or np.ptp(np.sign(np.diff(values))):
        return False
    is_even = np.isclose(steps, np.median(steps), rtol=0.1).mean() > 0.8
    is_in_scale = any(low <= values.min() and values.max() <= high for low, high in _SCALES)
    return bool(
        is_even and (words & (_PART_WORDS | {"time"}) or is_in_scale and not column.position)
    )
