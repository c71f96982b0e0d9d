"""Moving stamps that are a little off their grid onto it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ttlib.data.calendars import arithmetic
from ttlib.data.calendars.arithmetic import DAY, HOUR, Ticks

SLACK = 0.1  # the share of a step by which a stamp may miss it
# Significance levels for a grid: if the times fit no axis as given, and if they fit a sparse one.
LENIENT, STRICT = 0.02, 1e-4

_ROUND_STEPS = sorted(
    [count * 1000 for count in (1, 10, 20, 50, 100, 200, 250, 500)]
    + [count * unit for count in (1, 2, 3, 5, 10, 15, 20, 30) for unit in (10**6, HOUR // 60)]
    + [count * HOUR for count in (1, 2, 3, 4, 6, 8, 12, 24)],
    reverse=True,
)
# A frequency of pandas, its name and its days. Readings around a weekend need the second week.
_FRAMES = (
    ("D", "day", 1),
    ("W", "week", 7),
    ("W-WED", "week", 7),
    ("M", "month", 30.4),
    ("Q", "quarter", 91.3),
    ("Y", "year", 365.25),
)


class Readings(NamedTuple):
    """The rows of a long table: each one's place among the distinct times, and its series."""

    steps: Ticks
    series: Ticks


def snapped(index: pd.Index, rows: Readings | None, alpha: float) -> tuple[pd.Index, str] | None:
    """Distinct times moved onto a grid, with a note that says so; or None if they fit none.

    Two readings of a series never merge, and random times would fit the grid with a probability
    below ``alpha``. Without ``rows``, the times are those of one series.
    """
    if len(index) < 3 or index.dtype.kind in "if" or isinstance(index, pd.PeriodIndex):
        return None
    steps = np.arange(len(index)) if rows is None else rows.steps
    series = 0 * steps if rows is None else pd.factorize(rows.series)[0]

    def readings(places: Ticks) -> int:
        return len(pd.unique(series * len(index) + places))

    for proposals in (_on_round_steps(index), _one_a_frame(index, np.bincount(series))):
        for moved, log_p, note in proposals:
            fits = log_p < math.log(alpha) and (moved != index).any()
            if fits and readings(moved.factorize()[0][steps]) == readings(steps):
                return moved, note
    return None


def moved_note(given: pd.Index, moved: pd.Index) -> str:
    """Say how many stamps moved, and which moved furthest."""
    shifts = np.abs(pd.to_timedelta(moved - given))
    furthest = int(shifts.argmax())
    return (
        f"{np.count_nonzero(given != moved):,} of {len(given):,} times were snapped to regular "
        f"steps, the furthest from {given[furthest]} to {moved[furthest]}"
    )


def _on_round_steps(index: Any) -> Iterator[tuple[pd.Index, float, str]]:
    """Round steps that every stamp is near, longest first."""
    index = index.as_unit("us") if index.dtype.kind in "mM" else index
    wall = index.asi8 if index.dtype.kind == "m" else arithmetic.wall_clock(index)
    for step in _ROUND_STEPS:
        if np.ptp(_misses(wall[:100], wall[0], step)) > 2 * SLACK * step:
            continue  # cheaply
        misses = _misses(wall, wall[0], step)
        spread, centre = int(np.ptp(misses)), int(wall[0] + np.median(misses))
        if spread == 0:
            return
        # The grid passes through the roundest time that the stamps scatter about.
        phases = (centre - _misses(centre, 0, unit) for unit in [*_ROUND_STEPS, 1] if unit <= step)
        phase = next(each for each in phases if abs(each - centre) <= min(spread, SLACK * step / 2))
        misses = _misses(wall, phase, step)
        if (furthest := np.abs(misses).max()) <= SLACK * step:
            moved = index - pd.to_timedelta(misses, "us")
            log_p = (len(wall) - 1) * math.log(2 * furthest / step)
            yield moved, log_p, moved_note(index, moved)


def _misses(wall: Any, phase: int, step: int) -> Any:
    return (wall - phase + step // 2) % step - step // 2


def _one_a_frame(index: Any, counts: Ticks) -> Iterator[tuple[pd.Index, float, str]]:
    """Frames that series of ``counts`` readings could fill, with at most one in each."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    local, wall = index.tz_localize(None), arithmetic.wall_clock(index)
    ends = local[[wall.argmin(), wall.argmax()]]
    spacing = _of_most(np.diff(np.sort(wall))) if len(counts) == 1 else 0
    for frequency, name, days in _FRAMES:
        if spacing and abs(spacing / (days * DAY) - 1) > SLACK:
            continue  # most readings keep another step
        frames = int(np.ptp(ends.to_period(frequency).asi8)) + 1
        if counts.max() <= frames < counts.mean() / 0.6:
            starts = arithmetic.wall_clock(local.to_period(frequency).start_time)
            stamps, zone = starts + _of_most(wall - starts), arithmetic.zone_name(index)
            moved = arithmetic.dates(stamps, None, index.unit, zone, absolute=False)
            apart = gammaln(frames + 1) - gammaln(frames - counts + 1) - counts * math.log(frames)
            note = f"read as one value a {name}, at any time in it: {moved_note(index, moved)}"
            yield moved, apart.sum(), note


def _of_most(values: np.ndarray) -> int:
    """The value that more than half have, or else 0."""
    middle = int(np.quantile(values, 0.5, method="lower"))
    return middle if (values == middle).mean() > 0.5 else 0
