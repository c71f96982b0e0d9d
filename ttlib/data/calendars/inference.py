"""Inferring the schedule that a list of dates follows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ttlib.data.calendars import arithmetic, evidence
from ttlib.data.calendars.arithmetic import DAY, WEEK, WORKDAYS, Ticks
from ttlib.data.calendars.schedules import IS_WORKDAY, WEEKDAYS, Schedule

WELL_FILLED = 0.55  # one reading a frame, in either of two slots, fills half

# The days of a pandas offset that are enough to show its pattern.
_SAMPLE_DAYS = {
    (pd.offsets.BusinessDay, pd.offsets.BusinessHour): 70,
    (pd.offsets.SemiMonthBegin, pd.offsets.SemiMonthEnd): 400,
    (pd.offsets.WeekOfMonth, pd.offsets.LastWeekOfMonth): 1500,
    (pd.offsets.BMonthBegin, pd.offsets.BMonthEnd): 1500,
}


def continued(index: pd.Index) -> pd.Index:
    """The index, carried on by its own ``freq`` until that has shown its pattern."""
    for offsets, days in _SAMPLE_DAYS.items():
        if isinstance(_offset(index), offsets):
            end = index[0] + pd.Timedelta(days=days)
            if index[-1] < end:
                return pd.date_range(index[0], end, freq=index.freq, unit=index.unit)
    return index


def holiday_ticks(index: pd.Index, schedule: Schedule) -> tuple[int, ...]:
    """The ticks on the holidays, past and future, that the index's ``freq`` lists."""
    holidays = getattr(_offset(index), "holidays", ())
    if not holidays or schedule.frame != "week" or index.freq.n != 1:
        return ()
    days = np.array(holidays, "M8[us]").astype(np.int64)
    bounds = zip(schedule.following(days, None), schedule.following(days + DAY, None), strict=True)
    ticks = [tick for first, end in bounds for tick in range(first, end)]
    # Hours that run past midnight into a holiday are kept by pandas.
    given = schedule.ticks(arithmetic.wall_clock(index), None)
    return tuple(np.setdiff1d(ticks, given).tolist())


def _offset(index: pd.Index) -> Any:
    return index.freq if isinstance(index, pd.DatetimeIndex) else None


def find_schedule(index: Any, calendar: str | None, step: float | None) -> Schedule | None:
    """The schedule of sorted dates, or None if an even ``step`` explains them as well.

    ``step`` is None if no even step holds them all.
    """
    wall = arithmetic.wall_clock(index)
    if np.diff(wall).min() <= 0:
        return None
    if monthly := _once_a_month(index, wall, calendar, step):
        return _without_closed_months(monthly, arithmetic.months_at(wall, calendar))
    if step and wall[-1] - wall[0] == step * (len(wall) - 1):
        return None
    weekly = _in_weeks(wall, calendar, step)
    if weekly:
        ticks = weekly.following(wall, calendar)
    else:
        ticks = (wall - wall[0]) // np.gcd.reduce(np.diff(wall))
    if (weekly or step) and _filled(ticks) > WELL_FILLED:
        return weekly
    best, least = weekly if step else None, evidence.description_length(ticks) - evidence.MARGIN
    for schedule, cost in _in_months_and_years(wall, calendar, years=step is None):
        ticks = schedule.following(wall, calendar)
        if (
            _filled(ticks) > WELL_FILLED
            and (cost := cost + evidence.description_length(ticks)) < least
        ):
            best, least = schedule, cost
    return best


def _filled(ticks: Ticks) -> float:
    return len(ticks) / (ticks[-1] - ticks[0] + 1)


def _once_a_month(
    index: Any, wall: Ticks, calendar: str | None, step: float | None
) -> Schedule | None:
    """The monthly rule that gives every date, or else the usual day if all are near it."""
    spacings = np.diff(wall)
    if (
        spacings.min() < 20 * DAY
        or not np.diff(months := arithmetic.months_at(wall, calendar)).all()
    ):
        return None
    days, time = np.asarray(index.day), int(wall[-1] % DAY)
    usual = [(31, "dates"), (int(days.max()), "dates"), (1, "middle")]
    usual += [] if calendar else [(1, WORKDAYS), (31, WORKDAYS)]
    rules: Iterator[Schedule] = (Schedule.monthly(day, time, counted) for day, counted in usual)
    if not (step or calendar or len(wall) < 4):
        rules = chain(rules, (rule for rule, _ in _in_months_and_years(wall, None, years=False)))
    for rule in rules:
        if len(rule.slots) == 1 and (rule.stamps(months, calendar) == wall).all():
            return rule
    is_near = np.ptp(days) <= 7 and (spacings % spacings.min()).any()  # not every four weeks
    return Schedule.monthly(int(np.median(days)), time) if is_near else None


def _without_closed_months(monthly: Schedule, months: Ticks) -> Schedule:
    if np.gcd.reduce(np.diff(months)) > 1 or (is_open := evidence.open_slots(months, 12)).all():
        return monthly
    slots = np.flatnonzero(is_open) * 31 * DAY + monthly.slots[0]
    return replace(monthly, frame="year", slots=tuple(slots.tolist()))


def _in_weeks(wall: Ticks, calendar: str | None, step: float | None) -> Schedule | None:
    """Close the times that no day has, and then those that no week has."""
    grain = math.gcd(int(np.gcd.reduce(np.diff(wall))), DAY)
    if step not in (None, grain) or DAY // grain > max(len(wall), 1440):
        return None
    if step is None and evidence.has_strays(wall % (WEEK if grain == DAY else DAY)):
        return None
    in_day = evidence.open_slots(wall // grain, DAY // grain)
    times = np.flatnonzero(in_day) * grain + wall[0] % grain
    # Monday to Friday is so usual that one weekend is evidence enough.
    by_days = calendar is None and (grain == DAY or not in_day.all())
    is_office = by_days and arithmetic.skips_weekends(np.unique(wall // DAY) * DAY)
    week = Schedule.weekly(times, IS_WORKDAY if is_office else np.ones(7, dtype=bool))
    in_week = evidence.open_slots(week.following(wall, calendar), len(week.slots))
    slots = np.asarray(week.slots)[in_week]
    return replace(week, slots=tuple(slots.tolist())) if len(slots) < WEEK // grain else None


def _in_months_and_years(
    wall: Ticks, calendar: str | None, years: bool
) -> Iterator[tuple[Schedule, float]]:
    """Schedules that hold every date, each with its description length in nats."""
    if np.ptp(wall % DAY):
        return
    for frame, days, frames, numbers in _ways_to_count(wall, calendar, years):
        grain = int(np.gcd.reduce(numbers - numbers.min())) or 1
        every = np.arange(numbers.min(), numbers.max() + 1, grain)
        is_open = evidence.open_slots(
            frames * len(every) + (numbers - every[0]) // grain, len(every)
        )
        # A step that restarts each year needs no second year to confirm each slot.
        restarts = frame == "year" and grain > 1 and is_open.all()
        schedule = Schedule(frame, tuple((every[is_open] * DAY + wall[0] % DAY).tolist()), days)
        trial = schedule.stamps(np.arange(24 * len(schedule.slots)), calendar)
        if np.diff(trial).all() and (restarts or not evidence.has_strays(numbers)):
            ends = 2 * math.log(366 if frame == "year" else 31)
            yield schedule, ends + evidence.description_length(np.flatnonzero(is_open))


def _ways_to_count(
    wall: Ticks, calendar: str | None, years: bool
) -> Iterator[tuple[str, str, Ticks, Ticks]]:
    """A frame and the days that count; then each date's frame, and its day there from 0."""
    months = arithmetic.months_at(wall, calendar)
    first, following = (arithmetic.month_starts(months + k, calendar) for k in (0, 1))
    # The last day of a short month stands for the latest day of any.
    dates, is_last = (wall - first) // DAY, wall + DAY >= following
    yield "month", "dates", months, np.where(is_last, dates.max(), dates)
    weekdays = np.unique(wall // DAY % 7)
    if calendar is None and (len(weekdays) == 1 or IS_WORKDAY[weekdays].all()):
        names = WEEKDAYS[weekdays[0]] if len(weekdays) == 1 else WORKDAYS
        nth = arithmetic.count_weekdays(first, wall, names)
        is_latest = arithmetic.count_weekdays(wall, following, names) == 1
        yield "month", names, months, np.where(is_latest, nth.max(), nth)
    if years:
        new_years = arithmetic.month_starts(months // 12 * 12, calendar)
        yield "year", "all", months // 12, (wall - new_years) // DAY
        yield "year", "dates", months // 12, months % 12 * 31 + np.where(is_last, 30, dates)
