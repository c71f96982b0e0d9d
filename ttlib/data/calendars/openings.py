"""Rare openings: times, such as one Sunday in a year, at which the usual week is closed."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ttlib.data.calendars import arithmetic
from ttlib.data.calendars.arithmetic import DAY, WEEK, Ticks
from ttlib.data.calendars.axis import LOCAL_ZONE, TimeAxis
from ttlib.data.calendars.indexes import as_index
from ttlib.errors import InputError

_RARE, _USUAL = 1 / 6, 2 / 3  # shares of the weeks in which a slot is open
_MOST = 0.1  # the share of all times that may be rare


def rare_openings(times: xr.DataArray, axis: TimeAxis | None) -> NDArray[np.bool_]:
    """Which of the distinct ``times`` lie outside the week of ``axis``, or else of the others."""
    index, none = as_index(times), np.zeros(len(times), dtype=bool)
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 1 / _MOST:
        return none
    if zone := (axis.zone if axis else times.attrs.get(LOCAL_ZONE)):
        index = (index if index.tz else index.tz_localize("UTC")).tz_convert(zone)
    wall = arithmetic.wall_clock(index)
    if axis is None:
        if not np.diff(wall, 2).any() or not (rare := _in_rare_slots(wall)).any():
            return none
        try:
            axis = TimeAxis.infer(times[~rare])
        except InputError:
            return none
    if axis.schedule is None or axis.schedule.frame != "week":
        return none
    slots = np.array(axis.schedule.slots)
    closed = np.isnan(axis.schedule.ticks(wall, None))
    # A time between the steps is a mistake or a late stamp, not an opening.
    is_stray = (wall[closed] - slots[0]) % np.gcd.reduce([DAY, *np.diff(slots)])
    return none if is_stray.any() or closed.mean() > _MOST else closed


def _in_rare_slots(wall: Ticks) -> NDArray[np.bool_]:
    """The times in rare slots, if every other slot is usual."""
    slots = pd.factorize(wall % WEEK)[0]
    shares = np.bincount(slots)[slots] / len(pd.unique(wall // WEEK))
    rare = shares <= _RARE
    # Openings on several of the latest days may be new hours.
    are_new = len(np.unique(wall[rare & (wall > wall.max() - 2 * WEEK)] // DAY)) > 1
    return rare & (not are_new and rare.mean() <= _MOST and (shares[~rare] >= _USUAL).all())
