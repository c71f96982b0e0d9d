"""Time zones and clock changes."""

from collections import defaultdict
from datetime import timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.calendars import DAY, HOUR, LOCAL_ZONE, TimeAxis
from ttlib.data.tables.dates import Stamps
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError

# The names to show, of the many zones that keep the same clocks.
_FAMILIAR = {"London", "Berlin", "Athens", "New_York", "Chicago", "Denver", "Los_Angeles", "Sydney"}


def apply_zone(
    stamps: Stamps, series: np.ndarray, rows: np.ndarray, options: Options
) -> tuple[np.ndarray, tzinfo | None]:
    """Each row's time, and the file's zone if those times are now in UTC.

    Readings taken by the wall clock, such as one a day, stay on it: in UTC a clock change would
    make them uneven. ``series`` tells apart the rows that may rightly share a time.
    """
    wall = stamps.wall
    zone: tzinfo | None = ZoneInfo(options.timezone) if options.timezone else None
    if wall.dtype.kind != "M" or (stamps.offsets is None and zone is None):
        return wall, None
    if stamps.offsets is not None:
        utc = wall - stamps.offsets
        if zone is None:
            zone = timezone(pd.Timedelta(stamps.offsets[utc.argmax()]).to_pytimedelta())
        else:
            wall = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
    elif _common_step(wall) >= DAY:
        return wall, None
    else:
        utc = _to_utc(wall, zone, series, rows)
    if _common_step(wall) >= DAY or (
        _common_step(wall) > _common_step(utc) and _common_step(wall) > HOUR
    ):
        return wall, None
    if not options.timezone and np.ptp(wall - utc):
        if _has_opening_hours(wall, utc):
            return wall, None
        if named := _zone_of(utc, wall - utc):
            zone, guess = named, f"as in {named.key}, whose clocks were followed: for another zone"
        else:
            guess = "as in no one zone: for daily cycles to follow the clocks"
        options.note(f"the offsets change {guess}, set {option('timezone')}")
    return utc, zone


def with_zone(data: xr.DataArray, zone: tzinfo | None) -> xr.DataArray:
    """If ``zone`` is set, give the times attributes that say UTC, and name the zone."""
    if zone is None:
        return data
    named = {LOCAL_ZONE: zone.key} if isinstance(zone, ZoneInfo) else {}
    return data.assign_coords(time=data["time"].assign_attrs(time_zone="UTC", **named))


def _zone_of(utc: np.ndarray, offsets: np.ndarray) -> ZoneInfo | None:
    """A zone that has these offsets. Of several, one whose next year is like that of most."""
    order = np.argsort(utc)
    changes = np.flatnonzero(np.diff(offsets[order]))[:200]
    rows = order[np.r_[changes, changes + 1, np.linspace(0, len(utc) - 1, 50, dtype=int)]]
    times, shown = pd.DatetimeIndex(utc[rows], tz="UTC"), pd.TimedeltaIndex(offsets[rows])
    pairs = list(zip(times.to_pydatetime(), shown.to_pytimedelta(), strict=True))
    ahead = pd.date_range(times.max(), periods=53, freq="7D").to_pydatetime()
    alike = defaultdict(list)
    for zone in map(ZoneInfo, sorted(name for name in available_timezones() if "/" in name)):
        if all(time.astimezone(zone).utcoffset() == offset for time, offset in pairs):
            alike[tuple(time.astimezone(zone).utcoffset() for time in ahead)].append(zone)
    zones = max(alike.values(), key=len, default=[])
    familiar = [zone for zone in zones if zone.key.rpartition("/")[2] in _FAMILIAR]
    return next(iter(familiar + zones), None)


def _has_opening_hours(wall: np.ndarray, utc: np.ndarray) -> bool:
    """Whether local times keep to opening hours, in which no time is shown twice."""
    index = pd.DatetimeIndex(np.unique(wall))
    try:
        return len(index) == len(pd.unique(utc)) and TimeAxis.infer(index).schedule is not None
    except InputError:
        return False


def _common_step(times: np.ndarray) -> int:
    """The longest step that divides every interval."""
    ticks = times.astype("datetime64[us]").astype(np.int64)
    return int(np.gcd.reduce(ticks - ticks[0]))


def _to_utc(
    wall: np.ndarray, zone: tzinfo | None, series: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    # When clocks go back, a series shows one hour twice: summer time is the earlier showing.
    newest_first = wall[0] > wall[-1]
    pairs = pd.DataFrame({"wall": wall, "series": series})
    summer = ~pairs.duplicated(keep="last" if newest_first else "first").to_numpy()
    local = pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if local.hasnans:
        at = local.isna().argmax()
        raise InputError(
            f"row {rows[at]} is at {pd.Timestamp(wall[at])}, which clocks in {zone} skipped: "
            f"correct it, or change {option('timezone')}"
        )
    return local.tz_convert(None).to_numpy()
