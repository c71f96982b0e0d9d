"""Putting data on the steps of the local clock, so that 08:00 is always a day after 08:00.

``clock`` is `TimeAxis.clock_steps` of consecutive positions. It jumps over a holiday or the hour
that spring skips, and goes back over the hour that autumn repeats.
"""

import numpy as np

from ttlib.data.blocks import Floats
from ttlib.data.calendars.arithmetic import Ticks


def on_clock(values: Floats, clock: Ticks) -> tuple[int, Floats]:
    """The first step of the clock, and (run, time, ...) values with a row for each of its steps.

    A step that was skipped is a gap, and one that was repeated takes the later value.
    """
    first = _first(clock)
    if (np.diff(clock) == 1).all():
        return first, values
    rows = np.flatnonzero((clock >= first) & (clock < _earliest_from(clock)[1:]))
    spread = np.full((len(values), clock[-1] - first + 1, *values.shape[2:]), np.nan)
    spread[:, clock[rows] - first] = values[:, rows]
    return first, spread


def rows_before(clock: Ticks, origins: Ticks) -> Ticks:
    """How many rows of `on_clock` hold only what came before each origin, a row of the data."""
    return np.minimum(clock[origins - 1] + 1, _earliest_from(clock)[origins]) - _first(clock)


def _first(clock: Ticks) -> int:
    return int(min(clock[0], clock[-1]))


def _earliest_from(clock: Ticks) -> Ticks:
    """The least clock step from each row on, and one more entry for the end."""
    return np.minimum.accumulate(np.r_[clock, clock[-1] + 1][::-1])[::-1]
