"""Regular time axes: recognising one in a list of times, and continuing it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ttlib.data.calendars import arithmetic, inference
from ttlib.data.calendars.arithmetic import DAY, HOUR, Ticks
from ttlib.data.calendars.indexes import as_index, family, usual_step
from ttlib.data.calendars.schedules import Schedule
from ttlib.errors import InputError

LOCAL_ZONE = "local_zone"  # an attribute of times that are held in UTC: the zone that they are from
KNOWN_AXIS = "ttlib_axis"  # in the times' encoding, which slices keep and files do not
_YEAR_DAYS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}


class OffGridError(InputError):
    """A time lies between the steps of an axis."""

    at = 0  # its index among the times given


@dataclass(frozen=True)
class TimeAxis:
    """The times ``start + k * step``, counted in ticks. A time's *position* is its ``k``.

    A tick is a slot of the ``schedule``, if there is one. Otherwise ``kind`` says what it is: the
    number itself (``number``), a pandas period (``period``) or a microsecond (``duration``;
    ``clock`` in absolute time; ``wall`` in local time).
    """

    kind: str
    start: float = 0
    step: float = 1
    unit: str | None = None  # resolution of dates and durations, or a period's frequency
    zone: str | None = None
    calendar: str | None = None  # set for cftime dates only
    schedule: Schedule | None = None
    holidays: tuple[int, ...] = ()  # ticks of the schedule that are left out of the count
    in_utc: bool = False  # whether times are labelled in UTC, without their zone

    @classmethod
    def infer(cls, times: ArrayLike) -> TimeAxis:
        """Find the axis that holds ``times``, which may be unsorted and may skip steps.

        Consecutive steps of a coordinate that `regularise` gave keep the axis of the whole.
        """
        return cls.locate(times)[0]

    @classmethod
    def locate(cls, times: ArrayLike) -> tuple[TimeAxis, Ticks]:
        """`infer` the axis, and give the positions of ``times`` too."""
        index = as_index(times)
        is_sorted = index.is_monotonic_increasing and index.is_unique
        if is_sorted and (known := getattr(times, "encoding", {}).get(KNOWN_AXIS)):
            with suppress(InputError):
                first, last = known.positions(index[[0, -1]]).tolist()
                if last - first == len(index) - 1:
                    return known.starting_at(first), np.arange(len(index))
        ordered = index if is_sorted else index.unique().sort_values()
        zone = getattr(times, "attrs", {}).get(LOCAL_ZONE)
        if zone and family(index) == "naive" and usual_step(arithmetic.wall_clock(ordered)) < DAY:
            axis, positions = cls.locate(index.tz_localize("UTC").tz_convert(zone))
            return replace(axis, in_utc=True), positions
        sample = inference.continued(ordered)
        axis = cls._even(sample)._scheduled(sample)
        return axis, axis.positions(index)

    @classmethod
    def _even(cls, index: pd.Index) -> TimeAxis:
        """The axis of even steps that comes nearest to holding sorted times."""
        if isinstance(index, pd.PeriodIndex):
            return cls("period", unit=index.freqstr)._spanning(index)
        if isinstance(index, pd.TimedeltaIndex):
            return cls("duration", unit=index.unit)._spanning(index)
        if isinstance(index, xr.CFTimeIndex):
            return cls("wall", calendar=index[0].calendar)._spanning(index)
        if not isinstance(index, pd.DatetimeIndex):
            return cls("number")._spanning(index)
        axis = cls("wall", unit=index.unit, zone=arithmetic.zone_name(index))._spanning(index)
        if axis.zone and np.ptp(arithmetic.wall_clock(index) % DAY):
            clock = replace(axis, kind="clock")._spanning(index)
            return axis if axis.step > HOUR and not clock._holds(index) else clock
        return axis

    def _spanning(self, index: pd.Index) -> TimeAxis:
        """Start at the first of sorted times, and take their usual step."""
        ticks = self._ticks(index)
        ticks = ticks.astype(np.int64) if self.schedule else ticks
        step = usual_step(ticks)
        if self.schedule and len(self.schedule.slots) > 1:
            step = 1
        elif len(ticks) == 1 and self.kind in ("wall", "duration"):
            step = DAY
        elif ticks.dtype.kind == "f" and len(ticks) > 1:
            span = (ticks[-1] - ticks[0]).item()  # one difference carries too much rounding
            step = span / np.rint(np.diff(ticks) / step).sum().item()
        return replace(self, start=ticks[0].item(), step=step)

    def _scheduled(self, index: pd.Index) -> TimeAxis:
        """This even axis, or one on the schedule that sorted times keep to."""
        if self.kind in ("number", "duration") or len(index) == 1:
            return self
        if self.kind == "period":
            has_gaps = np.diff(index.asi8).max() > self.step
            schedule = TimeAxis.infer(index.to_timestamp()).schedule if has_gaps else None
            is_pattern = schedule and len(schedule.slots) > 1
            return replace(self, schedule=schedule)._spanning(index) if is_pattern else self
        step = self.step if self._holds(index) else None
        if (schedule := inference.find_schedule(index, self.calendar, step)) is None:
            return self
        holidays = inference.holiday_ticks(index, schedule)
        axis = replace(self, kind="wall", schedule=schedule, holidays=holidays)._spanning(index)
        if self.kind == "clock":  # slots on the wall clock must not be skipped or shown twice
            year = axis._wall(axis.start + np.arange(53 * len(schedule.slots)))
            naive = pd.DatetimeIndex(year.astype("M8[us]"))
            if naive.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT").hasnans:
                return self
        return axis

    def starting_at(self, position: int) -> TimeAxis:
        """The same steps, counted from ``position``."""
        return replace(self, start=self.start + position * self.step)

    def positions(self, times: ArrayLike, slack: float = 0) -> Ticks:
        """Count the steps from the start to each of ``times``, which may be ``slack`` steps off."""
        index = as_index(times)
        if family(index) != family(self.times([0])):
            raise InputError(
                f"expected times like {self.times([0])[0]}, but got {index[0]}: "
                "label both sets of data with the same kind of time"
            )
        nearest, stray = self._nearest(index, slack)
        if stray.any():
            first, second = self.times([0, 1])
            error = OffGridError(
                f"time {index[int(stray.argmax())]} is off the regular steps {first}, {second}, "
                "...: correct it, or resample the data to one frequency"
            )
            error.at = int(stray.argmax())
            raise error
        return nearest.astype(np.int64)

    def _holds(self, index: pd.Index) -> bool:
        """Whether even steps from the start meet all the sorted times."""
        return not self._nearest(index, 0)[1].any()

    def _nearest(self, index: pd.Index, slack: float) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Each time's nearest position, and whether it is too far from it or shares it."""
        exact = (self._ticks(index, slack) - self.start) / self.step
        nearest = np.rint(exact)
        tolerance = 1e-2 if self.kind == "number" else max(0 if self.schedule else slack, 1e-6)
        stray = ~(np.abs(exact - nearest) <= tolerance)
        if not (np.diff(nearest) > 0).all():
            stray |= pd.Index(nearest).duplicated() & ~index.duplicated()
        return nearest, stray

    def times(self, positions: ArrayLike) -> pd.Index:
        """Give the time at each of ``positions``."""
        ticks = self.start + np.asarray(positions, dtype=np.int64) * self.step
        if self.kind == "number":
            return pd.Index(ticks)
        if self.kind == "duration":
            return pd.TimedeltaIndex(ticks.astype("m8[us]")).as_unit(self.unit)
        if self.kind == "period" and self.schedule:
            return pd.DatetimeIndex(self._wall(ticks).astype("M8[us]")).to_period(self.unit)
        if self.kind == "period":
            return pd.PeriodIndex.from_ordinals(ticks, freq=self.unit)
        is_absolute = self.kind == "clock"
        dates = arithmetic.dates(
            self._wall(ticks), self.calendar, self.unit, self.zone, is_absolute
        )
        return dates.tz_convert(None) if self.in_utc else dates

    def clock_steps(self, positions: ArrayLike) -> Ticks:
        """Count the steps to ``positions`` by the local clock, so that cycles keep in phase.

        Holidays and an hour that the clocks skip are counted; an hour shown twice counts once.
        """
        steps = np.r_[0, np.ravel(positions)].astype(np.int64)
        if self.holidays:
            steps = self._with_holidays(self.start + steps)
        elif self.kind == "clock" and HOUR % self.step == 0:
            local = replace(self, in_utc=False).times(steps)
            steps = arithmetic.wall_clock(local) // int(self.step)
        return (steps[1:] - steps[0]).reshape(np.shape(positions))

    def meets_clock_change(self, steps: int) -> bool:
        """Whether the clocks change during the first ``steps`` steps, or in the year after them."""
        if self.kind != "clock":
            return False
        weekly = np.arange(0, steps + 365 * DAY / self.step, 7 * DAY / self.step).astype(np.int64)
        return bool((self.clock_steps(weekly) != weekly).any())

    @property
    def periods(self) -> tuple[float, ...]:
        """The calendar's cycles (day, week, month, year) in steps, shortest first."""
        year = _YEAR_DAYS.get(self.calendar or "", 365.25)
        if self.schedule:
            cycles = self.schedule.cycles(year)
        elif self.kind == "period":
            return TimeAxis.infer(self.times(range(15)).to_timestamp()).periods
        else:
            cycles = () if self.kind == "number" else (DAY, 7 * DAY, year * DAY)
        return tuple(cycle / self.step for cycle in cycles if cycle / self.step >= 2)

    def _ticks(self, index: Any, slack: float = 0) -> NDArray[Any]:
        if self.kind == "number":
            return np.asarray(index, dtype=np.float64 if index.dtype.kind == "f" else np.int64)
        if self.kind == "period" and not self.schedule:
            return index.asi8
        if self.kind in ("duration", "clock"):
            return index.as_unit("us").asi8
        if self.zone:
            index = (index if index.tz else index.tz_localize("UTC")).tz_convert(self.zone)
        wall = arithmetic.wall_clock(index.to_timestamp() if self.kind == "period" else index)
        if self.schedule is None:
            return wall
        ticks = self.schedule.ticks(wall, self.calendar, slack)
        if not self.holidays:
            return ticks
        earlier = np.searchsorted(self.holidays, ticks)
        return np.where(np.isin(ticks, self.holidays), np.nan, ticks - earlier)

    def _wall(self, ticks: NDArray[Any]) -> Ticks:
        if self.schedule is None:
            return ticks
        return self.schedule.stamps(self._with_holidays(ticks), self.calendar)

    def _with_holidays(self, ticks: NDArray[Any]) -> Ticks:
        counted = np.asarray(self.holidays) - np.arange(len(self.holidays))
        return ticks + np.searchsorted(counted, ticks, side="right")
