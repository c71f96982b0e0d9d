"""The calendar: from the times of data to a count of steps, and back.

`regularise` finds the `TimeAxis` of some data, and gives the data a row for each step. The axis
then maps times to positions and positions to times. The rest of ttlib imports only from here.
"""

from ttlib.data.calendars.arithmetic import DAY, HOUR, Ticks
from ttlib.data.calendars.axis import LOCAL_ZONE, OffGridError, TimeAxis
from ttlib.data.calendars.clock import on_clock, rows_before
from ttlib.data.calendars.openings import rare_openings
from ttlib.data.calendars.regular import on_grid, regularise, with_times
from ttlib.data.calendars.schedules import Schedule
from ttlib.data.calendars.snapping import Readings

__all__ = [
    "DAY",
    "HOUR",
    "LOCAL_ZONE",
    "OffGridError",
    "Readings",
    "Schedule",
    "Ticks",
    "TimeAxis",
    "on_clock",
    "on_grid",
    "rare_openings",
    "regularise",
    "rows_before",
    "with_times",
]
