"""A calendar as a repeating frame, and the slots in it that occur."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ttlib.data.calendars import arithmetic
from ttlib.data.calendars.arithmetic import DAY, WEEK, WORKDAYS, Ticks

# Weeks count from a Thursday, as 1970 does.
WEEKDAYS = ("Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed")
IS_WORKDAY = np.array([name in WORKDAYS for name in WEEKDAYS])


@dataclass(frozen=True)
class Schedule:
    """The ``slots`` of every ``frame``: a week, a month or a year. A *tick* counts slots from 1970.

    A slot is so many microseconds into its frame, and ``days`` says which days those count:

    - ``"all"``: every day of the frame.
    - ``"dates"``: every day of a month, stopping at its last. In a year, each month counts as 31.
    - Names, such as ``"Fri"`` or ``WORKDAYS``: likewise, but those days of the week alone.
    - ``"middle"``: none; the slot is the middle of its month.
    """

    frame: str
    slots: tuple[int, ...]
    days: str = "all"

    @classmethod
    def weekly(cls, times_of_day: Ticks, is_open: np.ndarray) -> Schedule:
        """The same times on each of the open ``WEEKDAYS``."""
        slots = np.flatnonzero(is_open)[:, None] * DAY + times_of_day
        return cls("week", tuple(slots.ravel().tolist()))

    @classmethod
    def monthly(cls, day: int, time_of_day: int, days: str = "dates") -> Schedule:
        """One slot a month: on the ``day``-th, from 1, of the ``days`` that count."""
        return cls("month", ((day - 1) * DAY + time_of_day,), days)

    def stamps(self, ticks: Ticks, calendar: str | None) -> Ticks:
        """What the wall clock shows at each tick."""
        frames, places = np.divmod(ticks, len(self.slots))
        slots = np.asarray(self.slots)[places]
        if self.frame == "week":
            return frames * WEEK + slots
        months = frames * (12 if self.frame == "year" else 1)
        if self.days == "all":
            return arithmetic.month_starts(months, calendar) + slots
        days, time_of_day = np.divmod(slots, DAY)
        months, days = months + days // 31, days % 31
        if self.days not in ("dates", "middle"):
            return arithmetic.nth_weekdays(months, days, self.days) + time_of_day
        first, following = (arithmetic.month_starts(months + k, calendar) for k in (0, 1))
        if self.days == "middle":
            return (first + following) // 2
        return np.minimum(first + days * DAY, following - DAY) + time_of_day

    def following(self, wall: Ticks, calendar: str | None) -> Ticks:
        """The first tick at or after each time."""
        count = len(self.slots)
        if self.frame == "week":
            return wall // WEEK * count + np.searchsorted(self.slots, wall % WEEK)
        frames = arithmetic.months_at(wall, calendar) // (12 if self.frame == "year" else 1)
        ticks = np.unique(np.unique(frames)[:, None] * count + np.arange(count + 1))
        return ticks[np.searchsorted(self.stamps(ticks, calendar), wall)]

    def ticks(self, wall: Ticks, calendar: str | None, slack: float = 0) -> np.ndarray:
        """The tick of each time, or NaN for one that is over ``slack`` steps from any slot.

        A slot that has its month or its day to itself stands for all of it.
        """
        slots = np.asarray(self.slots)
        by_month = self.frame != "week" and self.days != "all"
        if by_month and np.diff(slots // (31 * DAY)).all():
            months = arithmetic.months_at(wall, calendar)
            if self.frame == "month":
                return months
            early, late = (arithmetic.month_starts(months + k, calendar) for k in (0, 1))
        elif np.diff(slots // DAY).all():
            early, late = wall // DAY * DAY, (wall // DAY + 1) * DAY
        else:
            reach = int(slack * np.diff(slots).min())
            early, late = wall - reach, wall + reach + 1
        ticks = self.following(early, calendar)
        return np.where(self.stamps(ticks, calendar) < late, ticks, np.nan)

    def cycles(self, year_days: float) -> tuple[float, ...]:
        """The ticks in a day, if all open days are alike; in the frame; and in a year."""
        count = len(self.slots)
        if self.frame != "week":
            return (count, 12 * count) if self.frame == "month" else (count,)
        times = np.asarray(self.slots) % DAY
        daily = len(np.unique(times))
        is_daily = daily < count and (times == np.roll(times, daily)).all()
        return (daily,) * bool(is_daily) + (count, year_days * count / 7)
