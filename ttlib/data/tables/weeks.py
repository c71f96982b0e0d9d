"""Dating numbered weeks.

Conventions differ in the weekday that gives a week its year, and so in the years that have a 53rd.
"""

import re

import numpy as np

from ttlib.data.tables.columns import Column
from ttlib.data.tables.kinds import PART_WORDS
from ttlib.data.tables.options import Options
from ttlib.errors import InputError

_ISO, _MMWR = "Thu", "Wed"
_OTHERS = ("Sun", "Mon", "Tue", "Fri", "Sat")  # as in strftime's %U and %W, and retail calendars
_YEAR_WEEK = re.compile(
    r"((?:19|20)\d\d)(?:[-_/ ]?(w|wk|week|kw|cw) ?|[-_/ ]|(?=\d\d$))([0-4]?\d|5[0-3])"
)


def year_weeks(column: Column) -> tuple[np.ndarray, np.ndarray] | None:
    """The years and weeks of cells such as 2024-W05, or of 202405 if they cannot be months."""
    if not _YEAR_WEEK.fullmatch(str(column.cells[0]).lower().removesuffix(".0")):
        return None
    found = [match for text in column.texts() if (match := _YEAR_WEEK.fullmatch(text.lower()))]
    weeks = np.array([int(match[3]) for match in found])
    is_named = not PART_WORDS["week"].isdisjoint([column.word, *column.word.split("_")])
    years = np.array([match[1] for match in found], "M8[Y]")
    is_many = len(set(weeks)) > 14 and len(weeks) > 3 * len(set(years))  # unlike 2019/20, 2020/21
    is_weeks = len(found) == len(column.cells) and (found[0][2] or is_named or is_many)
    return (years, weeks) if is_weeks else None


def week_starts(years: np.ndarray, weeks: np.ndarray, of: Column, options: Options) -> np.ndarray:
    """Each week's first day, by the convention that fits. The column ``of`` holds the weeks."""
    pairs, places = np.unique(years.astype("M8[Y]").astype(int) * 100 + weeks, return_inverse=True)
    new_years = (pairs // 100).astype("M8[Y]")
    order = [_MMWR, _ISO] if "mmwr" in of.word or "epi" in of.word else [_ISO, _MMWR]
    middles, faults = {}, {}
    for day in (*order, *_OTHERS):
        middles[day] = np.busday_offset(new_years.astype("M8[D]"), pairs % 100 - 1, "forward", day)
        steps = np.diff(middles[day]).astype(int)
        strays = (middles[day].astype("M8[Y]") != new_years).sum()
        faults[day] = ((steps < 7).sum(), (steps > 7).sum(), strays)
    # A gap alone speaks against the usual convention only if the other leaves none at all.
    fitting = [day for day in order if not any(faults[day])] or [
        day for day in order if not faults[day][2]
    ]
    day = fitting[0] if fitting else min(faults, key=faults.__getitem__)
    if faults[day][0]:
        raise InputError(
            f"{of.title} numbers more weeks than its years have, as when a week is cut in two at "
            "new year: give each week's first date in its place, and set --duplicates to sum"
        )
    starts = (middles[day] - 3).astype("M8[us]")
    if day != _ISO:
        kind = "MMWR weeks, from Sunday" if day == _MMWR else "consecutive, to within a few days"
        options.note(f"the weeks of {of.title} are not ISO's, and were dated as {kind}")
    return starts[places]
