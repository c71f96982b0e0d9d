"""Reading a whole column of dates, whose cells together settle what each leaves open."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ttlib.data.tables.columns import Column, joined
from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.options import DATE_FORMATS, Options, option
from ttlib.errors import InputError

_ORDERS = {
    "dayfirst": {"? ? %Y": "%d %m %Y", "? ? %y": "%d %m %y"},
    "monthfirst": {"? ? %Y": "%m %d %Y", "? ? %y": "%m %d %y"},
    "yearfirst": {"? ? %y": "%y %m %d"},
}
_NOT_ISO = re.compile(r"^(?!\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?$).", re.MULTILINE)
_LAST_SHORT_YEAR = 45  # a series that ends in '45 ends in 2045; one that ends in '46, in 1946


class Stamps(NamedTuple):
    """Times as the wall clock showed them, their offsets from UTC, and the period they name."""

    wall: np.ndarray
    offsets: np.ndarray | None = None
    step: str = "day"


def parse_dates(column: Column, options: Options) -> Stamps:
    """The times of a column's distinct cells: dates, or durations if no cell has a date."""
    if options.date_format not in (None, *DATE_FORMATS):
        return _by_pattern(column, str(options.date_format))
    if (text := joined(column.cells)) and not _NOT_ISO.search(text):
        wall = pd.to_datetime(column.cells, format="ISO8601", errors="coerce")
        if not wall.hasnans:
            return Stamps(wall.to_numpy("datetime64[us]"))
    stamps = [split_stamp(str(cell)) for cell in column.cells]
    for index, stamp in enumerate(stamps):
        if stamp is None or (stamps[0] and bool(stamp.date) != bool(stamps[0].date)):
            raise _not_a_date(column, index)
    parts = pd.DataFrame(stamps)
    clock = _durations(parts["clock"].replace("", "0:00:00"))
    if not parts["date"][0]:
        return Stamps(clock)
    days = _days(parts, options.date_format or _order(column, parts, options))
    if np.isnat(days).any():
        raise _not_a_date(column, int(np.isnat(days).argmax()))
    period = parts["period"][0]
    _check_alike(column, parts["period"] == period, "give every row the same kind of period")
    if parts["format"][0] == "%m %y":
        _check_short_years(column, days)
    has_offset = parts["offset"] != ""
    _check_alike(column, has_offset == has_offset[0], "give every time an offset from UTC, or none")
    offsets = _durations(parts["offset"]) if has_offset[0] else None
    return Stamps(days + clock, offsets, "day" if period == "week" else period)


def _durations(texts: pd.Series) -> np.ndarray:
    codes, distinct = texts.factorize()
    return pd.to_timedelta(distinct).round("us").to_numpy("m8[us]")[codes]


def _days(parts: pd.DataFrame, order: str) -> np.ndarray:
    """Each stamp's date, NaT if there is no such day. ``order`` settles dates like 01/02/2024."""
    days = np.full(len(parts), "NaT", "M8[us]")
    for form, dates in parts["date"].groupby(parts["format"]):
        form = _ORDERS[order].get(form, form)
        days[dates.index] = pd.to_datetime(dates, format=form, errors="coerce").to_numpy("M8[us]")
    short = parts["format"].str.contains("%y").to_numpy() & ~np.isnat(days)
    index = pd.DatetimeIndex(days[short])  # pandas would put '68 a century after '69
    days[short] = calendar_days(np.stack([index.year % 100, index.month, index.day], axis=1))
    return days


def calendar_days(fields: np.ndarray) -> np.ndarray:
    """Rows of year, month and day as dates, NaT where there is no such day."""
    year, month, day = fields.T
    months = ((_full_years(year) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    exists = (days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
    return np.where(exists, days, np.datetime64("NaT", "D")).astype("datetime64[us]")


def _full_years(years: np.ndarray) -> np.ndarray:
    """Give two-digit years their centuries, so that the series does not wrap round."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    last = short[np.diff(short, append=short[0] + 100).argmax()]
    end = last + (2000 if last <= _LAST_SHORT_YEAR else 1900)
    return np.where(years < 100, end - (last - years) % 100, years)


def _order(column: Column, parts: pd.DataFrame, options: Options) -> str:
    """Which of `_ORDERS` the dates are in. If all give the same days, the first."""
    unordered = parts["format"].str.startswith("?").to_numpy()
    if not unordered.any():
        return "dayfirst"
    readings = {name: _days(parts, name) for name in _ORDERS}
    failures = {name: np.isnat(days).sum() for name, days in readings.items()}
    possible = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not possible:
        return min(failures, key=failures.__getitem__)  # the caller names the row that fails
    # Year first is rare, so it competes only where it makes the series much more compact.
    spans = {name: np.ptp(days) for name, days in possible.items()}
    others = [span for name, span in spans.items() if name != "yearfirst"]
    if "yearfirst" in spans and others and spans["yearfirst"] * 2 >= min(others):
        del possible["yearfirst"]
    first, *rest = possible
    if all((possible[name] == possible[first]).all() for name in rest):
        return first
    regular = [name for name, days in possible.items() if _is_evenly_spaced(days)]
    is_dotted = not any("/" in cell or "-" in cell[:6] for cell in column.cells[unordered])
    if rest == ["monthfirst"] and is_dotted and regular != rest:
        return first  # nobody writes 01.02.2024 for January
    where = column.quote(int((possible[first] != possible[rest[0]]).argmax()))
    if len(regular) == 1 and len(np.unique(possible[first])) > 12:
        options.note(
            f"{where}, read as {regular[0]}, the only order that spaces the dates evenly; "
            f"if that is wrong, set {option('date_format')}"
        )
        return regular[0]
    raise InputError(
        f"{where}, and no row shows which number is the day and which the month: "
        f"set {option('date_format')} to {' or '.join(possible)}"
    )


def _is_evenly_spaced(days: np.ndarray) -> bool:
    days = np.unique(days)
    months = np.diff(days.astype("datetime64[M]")).astype(int)
    return len(np.unique(np.diff(days))) == 1 or (len(np.unique(months)) == 1 and months[0] > 0)


def _check_short_years(column: Column, days: np.ndarray) -> None:
    """Jan-24 is a month only if the rows run from one month to another, in order or evenly."""
    months = np.diff(days.astype("datetime64[M]")).astype(int)
    in_order = ((months > 0).all() or (months < 0).all()) and (months % 12).any()
    years = np.unique(days.astype("datetime64[Y]"))
    if not in_order and not (_is_evenly_spaced(days) and 3 * len(years) < len(days)):
        raise InputError(
            f"{column.quote(0)}, whose number may be a day or a year: write the year in full, "
            f"or set {option('date_format')} to a pattern such as %b-%y"
        )


def _check_alike(column: Column, is_like_first: pd.Series, remedy: str) -> None:
    if not is_like_first.all():
        raise InputError(f"{column.quote(0)} but {column.quote(is_like_first.argmin())}: {remedy}")


def _by_pattern(column: Column, pattern: str) -> Stamps:
    texts = column.cells.astype(str)
    try:
        times = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"{option('date_format')} is not a valid pattern: {error}") from error
    if times.hasnans:
        raise InputError(
            f"{column.quote(int(times.isna().argmax()))}, which does not match {pattern}: "
            f"correct it, or change {option('date_format')}"
        )
    wall = times.tz_localize(None).to_numpy("datetime64[us]")
    return Stamps(wall, np.zeros(len(wall), "timedelta64[m]") if "%z" in pattern else None)


def _not_a_date(column: Column, index: int) -> InputError:
    return InputError(
        f"{column.quote(index)}, which is not a date like the others: correct the row, "
        f"set {option('date_format')} to a pattern such as %d.%m.%Y, or choose another --time"
    )
