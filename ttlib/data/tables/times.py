"""Each row's time, from one column or from several."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ttlib.data.tables.columns import Column
from ttlib.data.tables.dates import Stamps, calendar_days, parse_dates
from ttlib.data.tables.datetext import month_number
from ttlib.data.tables.kinds import DATE_WORDS, PART_WORDS, usual_kind
from ttlib.data.tables.numerals import parse_numbers
from ttlib.data.tables.options import DATE_FORMATS, Options, option
from ttlib.data.tables.weeks import week_starts, year_weeks
from ttlib.errors import InputError

_RANGES = {
    "year": (0, 9999),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (0, 53),
    "doy": (1, 366),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
}
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_DAY = np.timedelta64(1, "D")


def row_times(roles: dict[str, Column], options: Options) -> Stamps:
    """The time of every row: dates, durations or numbers."""
    for column in roles.values():
        for index in np.flatnonzero(pd.isna(column.cells) | (column.cells.astype(object) == "")):
            row = column.rows[np.argmax(column.codes == index)]
            raise InputError(f"row {row} has no time in {column.title}: fill it in, or delete it")
    if "date" in roles:
        column = roles["date"]
        wall, offsets, step = _distinct_times(column, options)
        stamps = Stamps(
            wall[column.codes], None if offsets is None else offsets[column.codes], step
        )
    else:
        stamps = _from_parts(roles, options)
    for role in ("clock", "hour", "minute"):
        if role in roles:
            if stamps.wall.dtype.kind != "M":
                raise InputError(
                    f"{roles['date'].title} does not hold dates, so {roles[role].title} cannot be "
                    f"added to it: choose one column with {option('time')}"
                )
            stamps = stamps._replace(wall=stamps.wall + _time_of_day(role, roles[role]))
    return stamps


def _distinct_times(column: Column, options: Options) -> Stamps:
    """The times of a column's distinct cells."""
    if column.cells.dtype.kind in "mM":
        return Stamps(column.cells.astype(f"{column.cells.dtype.kind}8[us]"))
    if options.date_format not in (None, *DATE_FORMATS):
        return parse_dates(column, options)
    if (weeks := year_weeks(column)) is not None:
        return Stamps(week_starts(*weeks, column, options))
    if len(column.cells) > 2 and all(map(_is_split_year, column.cells)):
        options.note(f"{column.quote(0)}, a year that was dated by the one it starts in")
        return Stamps(column.cells.astype("U4").astype("M8[us]"), step="year")
    if usual_kind(column.sample(), options) == "number":
        return _from_numbers(column, options)
    if " days" in str(column.cells[0]):
        durations = pd.to_timedelta(column.cells, errors="coerce")
        if not durations.hasnans:
            return Stamps(durations.to_numpy("timedelta64[us]"))
    return parse_dates(column, options)


def _is_split_year(cell: Any) -> bool:
    """Whether a cell is like 2011/12, which alone might be a month."""
    match = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", str(cell))
    return bool(match and str(int(match[1]) + 1).endswith(match[2]))


def _from_numbers(column: Column, options: Options) -> Stamps:
    """Years, 20240131, spreadsheet serials or Unix times where they fit, else plain numbers."""
    try:
        (numbers,) = parse_numbers([column], options)
    except InputError as error:
        cause = str(error).partition(", which is not a number")
        raise InputError(
            f"{cause[0]}, which is not a time like the others: correct the row"
            if cause[1]
            else str(error)
        ) from None
    if np.isnan(numbers).any():
        raise InputError(f"{column.quote(int(np.isnan(numbers).argmax()))}: give the row a time")
    low, high, whole = numbers.min(), numbers.max(), not (numbers % 1).any()
    says_date = not DATE_WORDS.isdisjoint(column.word.split("_"))
    first_year = 1000 if says_date or column.word in PART_WORDS["year"] else 1700
    counts_steps = "step" in column.word or "idx" in column.word
    if whole and high < 1e15 and not counts_steps:
        for digits, step in enumerate(("year", "month", "day")):
            if low >= first_year * 100**digits and high < 2500 * 100**digits:
                full = numbers.astype(np.int64) * 100 ** (2 - digits) + (101, 1, 0)[digits]
                days = calendar_days(np.stack([full // 10**4, full // 100 % 100, full % 100], 1))
                if not np.isnat(days).any() and "week" not in column.word:
                    return Stamps(days, step=step)
                if says_date or digits == 2 or column.word in set().union(*PART_WORDS.values()):
                    raise InputError(
                        f"{column.quote(int(np.isnat(days).argmax()))}, which is not a year, month "
                        f"or date: correct it, or set {option('date_format')} to a pattern"
                    )
    for digits, pattern in ((10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if whole and low / 10 ** (digits - 4) >= 1900 and high / 10 ** (digits - 4) < 2100:
            times = pd.to_datetime(numbers.astype(int).astype(str), format=pattern, errors="coerce")
            if not times.hasnans:
                return Stamps(times.to_numpy("M8[us]"))
    if (says_date or column.word in ("day", "month", "week")) and 10_000 < low <= high < 80_000:
        wall = _SPREADSHEET_EPOCH + np.rint(numbers * 86_400).astype("timedelta64[s]")
        return _noted(wall, "a spreadsheet's serial date", column, options)
    if says_date or column.word == "time":
        for per_second in (1, 1e3, 1e6, 1e9):
            if 1e8 * per_second < low <= high < 5e9 * per_second:
                wall = np.rint(numbers * (1e6 / per_second)).astype("datetime64[us]")
                return _noted(wall, "Unix time", column, options)._replace(
                    offsets=np.zeros(len(wall), "timedelta64[m]")
                )
    return Stamps(numbers.astype(np.int64) if whole and max(high, -low) < 2**53 else numbers)


def _noted(wall: np.ndarray, meaning: str, column: Column, options: Options) -> Stamps:
    options.note(f"{column.quote(0)}, read as {meaning}: {pd.Timestamp(wall[0])}")
    return Stamps(wall)


def _from_parts(roles: dict[str, Column], options: Options) -> Stamps:
    parts = {role: _part(role, column) for role, column in roles.items() if role != "clock"}
    ones = np.ones_like(parts["year"])
    month = parts.get("month", 3 * parts.get("quarter", ones) - 2)
    wall = calendar_days(np.stack([parts["year"], month, parts.get("day", ones)], axis=1))
    if "doy" in parts:
        days = wall + (parts["doy"] - 1) * _DAY
        wall = np.where(days.astype("M8[Y]") == wall, days, np.datetime64("NaT", "us"))
    if "week" in parts:
        wall = week_starts(wall, parts["week"], roles["week"], options)
    if np.isnat(wall).any():
        at = np.isnat(wall).argmax()
        given = ", ".join(f"{role} {numbers[at]}" for role, numbers in parts.items())
        raise InputError(
            f"row {roles['year'].rows[at]} has {given}, which the calendar lacks: "
            f"correct it, or choose other columns with {option('time')}"
        )
    return Stamps(wall)


def _time_of_day(role: str, column: Column) -> np.ndarray:
    if role == "clock":
        return parse_dates(column, Options()).wall[column.codes]
    return _part(role, column).astype("timedelta64[h]" if role == "hour" else "timedelta64[m]")


def _part(role: str, column: Column) -> np.ndarray:
    low, high = _RANGES[role]
    numbers = [_part_number(role, cell) for cell in column.cells]
    for index, number in enumerate(numbers):
        if not low <= number <= high:
            raise InputError(
                f"{column.quote(index)}, which is not a {role} from {low} to {high}: "
                f"correct it, or choose other columns with {option('time')}"
            )
    return np.array(numbers)[column.codes]


def _part_number(role: str, cell: Any) -> int:
    digits = str(cell).removesuffix(".0").lower().removeprefix(role[0])  # Q1, M01, W05
    if digits.isdecimal() and len(digits) < 5:
        return int(digits)
    return (month_number(str(cell)) or -1) if role == "month" else -1
