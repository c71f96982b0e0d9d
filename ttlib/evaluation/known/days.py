"""The days that steps fall on, and the holidays among them."""

import io
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ttlib.data.calendars import TimeAxis
from ttlib.data.tables.frames import as_pandas
from ttlib.data.tables.options import Options
from ttlib.errors import InputError

Holidays = str | dict[str, list[str]]  # a code, or each holiday's dates
Marks = dict[str, NDArray[np.bool_]]  # for each name, the steps that it falls on

ANY_HOLIDAY = "Any public holiday"
_AROUND = (0, -1, 1, -2, 2, -3, 3)  # days from a holiday
_AROUND_LONG_STEPS = (0, -7, 6)  # the last is for weeks that are dated by their end
_DAY = pd.Timedelta(days=1)


def local_times(axis: TimeAxis, positions: NDArray[Any]) -> pd.DatetimeIndex | None:
    """What the wall clock shows at each position; None unless the times are ordinary dates."""
    times = replace(axis, in_utc=False).times(positions)
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else None


def is_daily(axis: TimeAxis) -> bool:
    """Whether the times are dates, with a step of a day or less, apart from closed days."""
    times = local_times(axis, np.arange(15))
    return times is not None and times.diff().median() <= _DAY


def minute_of_week(axis: TimeAxis, positions: NDArray[Any]) -> NDArray[np.int64]:
    """The minutes since Monday began, for an axis of dates."""
    times: Any = local_times(axis, positions)
    return np.asarray(1440 * times.day_of_week + 60 * times.hour + times.minute, np.int64)


def check_holidays(holidays: Any) -> Holidays | None:
    """A code that the ``holidays`` package knows, or a table of dates as a dict of lists."""
    if holidays is None:
        return None
    if isinstance(holidays, os.PathLike) or (isinstance(holidays, str) and "." in holidays):
        holidays = _read(Path(holidays).expanduser())
    if isinstance(holidays, str):
        _calendar(holidays, range(0))
        return holidays
    return _named_dates(as_pandas(holidays))


def holiday_marks(holidays: Holidays, axis: TimeAxis, positions: NDArray[Any]) -> Marks:
    """The steps of each holiday, and of the days around it, the holidays themselves first."""
    starts, ends = (local_times(axis, positions + later) for later in (0, 1))
    if starts is None or ends is None:
        raise InputError("holidays need data with ordinary dates: date it, or leave them out")
    years = range(starts.year.min() - 1, ends.year.max() + 2)
    listed = _calendar(holidays, years) if isinstance(holidays, str) else holidays
    if daily := is_daily(axis):
        starts, ends = starts.normalize(), starts.normalize() + _DAY
    elif (ends - starts).min() >= 28 * _DAY:
        if starts.is_month_end.all():
            starts, ends = local_times(axis, positions - 1) + _DAY, starts + _DAY  # type: ignore
        starts, ends = (each.to_period("M").to_timestamp() for each in (starts, ends))
    marks, bounds = {}, np.array([starts, ends], "M8[D]")
    for offset in _AROUND if daily else _AROUND_LONG_STEPS:
        for name, dates in listed.items():
            if not offset or name != ANY_HOLIDAY:
                before, through = np.searchsorted(
                    np.sort(np.array(dates, "M8[D]")) + offset, bounds
                )
                marks[f"{name} {offset:+d}" if offset else name] = through > before
    return marks


def learnable(marks: Marks) -> Marks:
    """Each set of steps once. A day near a holiday must have come twice, or it may be chance."""
    first: dict[bytes, str] = {}
    for name, mark in marks.items():
        times = np.count_nonzero(np.diff(mark, prepend=False) & mark)
        if times > bool(re.search(r" [+-]\d$", name)):
            first.setdefault(mark.tobytes(), name)
    return {name: marks[name] for name in first.values()}


def _read(path: Path) -> pd.DataFrame:
    """A file of dates and perhaps names. It has no numbers, so it is no table of data."""
    from ttlib.files.readers.decoding import decoded

    try:
        text = decoded(path.read_bytes(), Options())
        separator = max("\t;,", key=text.count)
        table = pd.read_csv(io.StringIO(text), sep=separator, header=None, dtype=str)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} as a CSV file of holidays: {error}") from None
    table = table.dropna(how="all").dropna(how="all", axis=1).apply(lambda each: each.str.strip())
    has_header = table.empty or not any(re.match(r"\d", str(cell)) for cell in table.iloc[0])
    return table[int(has_header) :]


def _calendar(code: str, years: range) -> dict[str, list[str]]:
    """The dates of a country or region, with customary days such as Easter Sunday or Halloween."""
    import holidays

    country, _, region = code.partition("-")
    known = holidays.list_supported_countries()
    regions = {each.upper(): each for each in known.get(country.upper(), [])}
    if country.upper() not in known or (region and region.upper() not in regions):
        choices = f"; its regions are {', '.join(regions.values())}" if regions else ""
        raise InputError(
            f"no holidays are known for {code!r}: give a country's code such as US, a region's "
            f"such as DE-BY, or a table of dates{choices}"
        )
    place: dict[str, Any] = {"subdiv": regions.get(region.upper()), "language": "en_US"}
    public = holidays.country_holidays(country.upper(), years=years, **place)
    kinds = [kind for kind in public.supported_categories if kind != "school"]
    every = holidays.country_holidays(country.upper(), years=years, categories=kinds, **place)
    listed = {ANY_HOLIDAY: [str(day) for day in public]}
    for day in sorted(every):
        for name in every.get_list(day):
            listed.setdefault(name, []).append(str(day))
    return dict(sorted(listed.items(), key=lambda item: (item[0] != ANY_HOLIDAY, item[0])))


def _named_dates(table: Any) -> dict[str, list[str]]:
    """Read a list of dates, a mapping, or a table with a column of dates and perhaps of names."""
    try:
        if isinstance(table, dict):
            table = pd.Series(table, dtype=object).explode()
        frame = pd.DataFrame(sorted(table) if isinstance(table, set) else table)
    except (TypeError, ValueError):
        frame = pd.DataFrame()
    columns = [frame.iloc[:, k] for k in range(frame.shape[1])] + [frame.index.to_series()]
    texts = [each.astype(str).to_numpy() for each in columns if each.dtype.kind not in "biuf"]
    days = [
        pd.to_datetime([str(t)[:10] for t in each], "coerce", format="%Y-%m-%d") for each in texts
    ]
    dated = [at for at, each in enumerate(days) if len(each) and not each.hasnans]
    if not dated:
        raise InputError(
            "holidays are a code such as US, or a table in which every row has a date such as "
            "2024-12-25, and perhaps a name"
        )
    names = next(
        (each for at, each in enumerate(texts) if at not in dated), ["Holiday"] * len(frame)
    )
    listed: dict[str, list[str]] = {}
    for name, day in zip(names, days[dated[0]].strftime("%Y-%m-%d"), strict=True):
        listed.setdefault(name if isinstance(name, str) else "Holiday", []).append(day)
    return listed
