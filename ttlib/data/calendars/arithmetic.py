"""Date arithmetic that pandas and cftime dates share, in microseconds since 1970."""

from datetime import timedelta, timezone
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

HOUR = 3_600_000_000
DAY = 24 * HOUR
WEEK = 7 * DAY
WORKDAYS = "Mon Tue Wed Thu Fri"
_EPOCH = "microseconds since 1970-01-01"

Ticks = NDArray[np.int64]


def wall_clock(index: Any) -> Ticks:
    """What a clock on the wall showed at each date, ignoring its time zone."""
    if isinstance(index, xr.CFTimeIndex):
        return np.asarray(cftime.date2num(np.asarray(index), _EPOCH), dtype=np.int64)
    return index.tz_localize(None).as_unit("us").asi8


def dates(
    ticks: Ticks, calendar: str | None, unit: str | None, zone: str | None, absolute: bool
) -> pd.Index:
    """Turn microseconds, on the wall clock or ``absolute`` (UTC), into dates."""
    if calendar:
        return xr.CFTimeIndex(cftime.num2date(ticks, _EPOCH, calendar))
    index = pd.DatetimeIndex(ticks.astype("M8[us]"))
    if index.max() < pd.Timestamp.max:  # nanosecond dates end in 2262
        index = index.as_unit(unit)
    if zone is None:
        return index
    if absolute:
        return index.tz_localize("UTC").tz_convert(zone)
    return index.tz_localize(zone, ambiguous=np.ones(len(index), bool), nonexistent="shift_forward")


def zone_name(index: pd.DatetimeIndex) -> str | None:
    """A name from which pandas can rebuild the index's time zone."""
    if index.tz is None:
        return None
    name = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    return name or str(timezone(index[-1].utcoffset() or timedelta()))


def months_at(wall: Ticks, calendar: str | None) -> Ticks:
    """Months since January 1970, from the wall clock."""
    if calendar is None:
        return wall.astype("M8[us]").astype("M8[M]").astype(np.int64)
    index: Any = dates(wall, calendar, None, None, absolute=False)
    return (index.year.astype(np.int64) - 1970) * 12 + index.month - 1


def month_starts(months: Ticks, calendar: str | None) -> Ticks:
    """The first moment of each month."""
    if calendar is None:
        return months.astype("M8[M]").astype("M8[us]").astype(np.int64)
    firsts = [cftime.datetime(1970 + m // 12, m % 12 + 1, 1, calendar=calendar) for m in months]
    return np.asarray(cftime.date2num(firsts, _EPOCH, calendar), dtype=np.int64)


def nth_weekdays(months: Ticks, nth: Any, names: str) -> Ticks:
    """Of each month's days with these ``names``, the ``nth`` from 0, or else the last."""
    first, following = (_days(month_starts(months + k, None)) for k in (0, 1))
    last = np.busday_offset(following, -1, "forward", names)
    return np.minimum(np.busday_offset(first, nth, "forward", names), last).astype(np.int64) * DAY


def count_weekdays(first: Ticks, end: Ticks, names: str) -> Ticks:
    """The days with these ``names`` from each ``first`` day up to, but not with, its ``end``."""
    return np.busday_count(_days(first), _days(end), names)


def skips_weekends(wall: Ticks) -> bool:
    """Whether sorted dates run daily across at least one weekend, yet never fall on one."""
    days = _days(wall)
    daily = (np.diff(wall) == DAY).mean() >= 0.4
    crosses_weekend = np.busday_count(days[0], days[-1]) < (wall[-1] - wall[0]) // DAY
    return bool(daily and crosses_weekend and np.is_busday(days).all())


def _days(wall: Ticks) -> NDArray[np.datetime64]:
    return (wall // DAY).astype("M8[D]")
