"""Telling dates, numbers and text apart, by a cell's content or a column's name."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from ttlib.data.tables.columns import word
from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.numerals import is_missing, is_number, unflagged
from ttlib.data.tables.options import Options

WIDEST_LOOK = 60  # columns; sampling more would only slow a wide file down
DATE_WORDS = {"date", "dates", "datetime", "timestamp", "ds", "datum", "fecha", "yyyymmdd"}
STEP_WORDS = {"time", "t", "step", "timestep", "time_step", "period", "zeit", "time_idx"}
STEP_WORDS |= {"time_period"}  # as in SDMX, which statistical offices share
PART_WORDS = {
    "year": {"year", "yr", "yyyy", "jahr", "année", "annee", "año"} | {"mmwr_year", "iso_year"},
    "quarter": {"quarter", "qtr", "quartal", "trimestre"},
    "month": {"month", "mon", "mo", "monat", "mois", "mes"},
    "week": {"week", "wk", "woche", "semaine", "semana", "week_number", "week_no", "weeknum"}
    | {"iso_week", "epiweek", "epi_week", "mmwr_week", "yearweek", "year_week", "yyyyww"},
    "doy": {"doy", "day_of_year", "dayofyear"},
    "day": {"day", "dy", "tag", "jour", "día", "dia"},
    "hour": {"hour", "hr", "stunde", "heure", "hora"},
    "minute": {"minute"},
}
TIME_WORDS = DATE_WORDS.union(STEP_WORDS, *PART_WORDS.values())


def is_time_name(name: str) -> bool:
    """Whether a column of this name probably holds times."""
    return word(name) in TIME_WORDS or not DATE_WORDS.isdisjoint(word(name).split("_"))


def kind_of(cell: Any, options: Options) -> str:
    """One of "missing", "number", "date" (or time of day) and "text"."""
    cell = unflagged(cell)
    if is_missing(cell, options):
        return "missing"
    if is_number(cell):
        return "number"
    if not isinstance(cell, str):
        return "date"
    return "date" if split_stamp(cell) or " days " in cell and cell[0].isdigit() else "text"


def usual_kind(cells: Iterable[Any], options: Options) -> str:
    """The commonest kind among the cells that are not missing, or "missing" if all are."""
    counts: Counter[str] = Counter()
    for cell, count in Counter(cells).items():
        counts[kind_of(cell, options)] += count
    del counts["missing"]
    return max(("number", "date", "text"), key=counts.__getitem__) if counts else "missing"
