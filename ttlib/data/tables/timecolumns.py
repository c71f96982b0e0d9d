"""Finding the columns that say when a row was observed."""

import re

import numpy as np

from ttlib.data.tables.columns import Column, count_distinct, named, titles
from ttlib.data.tables.datetext import cycle_place, month_number, period_of, split_stamp
from ttlib.data.tables.kinds import (
    DATE_WORDS,
    PART_WORDS,
    STEP_WORDS,
    TIME_WORDS,
    is_time_name,
    usual_kind,
)
from ttlib.data.tables.options import Options, option
from ttlib.data.tables.weeks import year_weeks
from ttlib.errors import InputError

_COUNTER_WORDS = {"", "index", "unnamed_0", "row", "rownames", "obs", "no"}
_COMPACT = re.compile(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])(\d\d)?")  # 202401 or 20240131
# What may follow a year without a header, and the least and the greatest that ends each cycle.
_UNNAMED_PARTS = ["month day hour minute", "month day hour", "month day", "doy", "month", "quarter"]
_CYCLE_ENDS = {"month": (12, 12), "day": (28, 31), "hour": (23, 24), "minute": (59, 59)}
_CYCLE_ENDS |= {"doy": (365, 366), "quarter": (4, 4)}


def find_time(columns: list[Column], options: Options) -> dict[str, Column]:
    """The time columns by role: "date", "clock" or a part such as "year". Empty if none."""
    if options.time is not None:
        if options.time in ([], ["none"]):
            return {}
        return _roles(named(columns, options.time, "time"), options)
    claimed = named(columns, options.keys or [], "keys")
    claimed += named(columns, options.values or [], "values")
    columns = [column for column in columns if column not in claimed]
    kinds = {column: usual_kind(column.sample(30), options) for column in columns}
    columns = [column for column in columns if kinds[column] != "missing"]
    dated = [column for column in columns if kinds[column] == "date"]
    clocks = [column for column in dated if is_clock(column)]
    dates = [column for column in dated if column not in clocks]
    parts = time_parts(columns, options)
    if dates:
        found = {"date": _choose(dates)}
    elif together := date_parts(parts) or _unnamed_date_parts(columns, kinds, options):
        found = together
    elif single := _single_time(columns, kinds, parts):
        found = {"date": single}
    else:
        return {"date": _choose(clocks)} if clocks else {}
    if "date" not in found or not _has_clock(found["date"]):
        if clocks and (len(clocks) == 1 or is_time_name(clocks[0].name)):
            found["clock"] = clocks[0]
        elif "day" in found or dates or ("date" in found and found["date"].word in DATE_WORDS):
            found |= {role: parts[role] for role in ("hour", "minute") if role in parts}
    return found


def is_counter(column: Column) -> bool:
    """Whether a column only numbers the rows, as pandas and R do unasked."""
    if column.word not in _COUNTER_WORDS | {"id"} or column.position or len(column.cells) < 3:
        return False
    numbers = _whole_numbers(column)
    return numbers is not None and len(numbers) == len(column.codes) == np.ptp(numbers) + 1


def _roles(chosen: list[Column], options: Options) -> dict[str, Column]:
    if len(chosen) == 1:
        return {"date": chosen[0]}
    if all(column.word not in TIME_WORDS for column in chosen) and holds_years(chosen[0]):
        order = ("year", "month", "day", "hour", "minute")
        if len(chosen) <= len(order):
            return dict(zip(order, chosen, strict=False))
    roles = {}
    for column in chosen:
        part = next((role for role, words in PART_WORDS.items() if column.word in words), None)
        if usual_kind(column.sample(30), options) == "date":
            part = "clock" if is_clock(column) else "date"
        roles[part or "date"] = column
    calendar = set(roles) - {"clock", "hour", "minute"}
    if len(roles) < len(chosen) or calendar not in ({"date"}, set(date_parts(roles))):
        raise InputError(
            f"cannot combine {titles(chosen)} into times: give "
            f"{option('time')} a date and a time of day, or columns named year, month, day, hour"
        )
    return roles


def time_parts(columns: list[Column], options: Options) -> dict[str, Column]:
    """The columns that hold a part of the time, such as its month, by role."""
    parts: dict[str, Column] = {}
    for role, words in PART_WORDS.items():
        for column in (column for column in columns if column.word in words):
            kind = usual_kind(column.sample(30), options)
            if kind == "number" or (kind == "text" and role != "day"):  # not a day of the week
                parts.setdefault(role, column)
    for column in columns:  # under a heading such as Period, the cells say which part they are
        if column.word in STEP_WORDS | {""} and 3 < len(column.cells) <= 12:
            places = [cycle_place(text) or ("", 0) for text in column.texts()]
            if len(roles := {role for role, _ in places}) == 1 and roles < {"month", "quarter"}:
                parts.setdefault(roles.pop(), column)
    return parts


def holds_years(column: Column) -> bool:
    """Whether every cell is a likely year."""
    numbers = _whole_numbers(column) if len(column.cells) <= 500 else None
    return numbers is not None and numbers.min() >= 1700 and numbers.max() <= 2200


def _unnamed_date_parts(
    columns: list[Column], kinds: dict[Column, str], options: Options
) -> dict[str, Column]:
    """Without a header, a column of years and the finer parts that follow it."""
    at = next((i for i, c in enumerate(columns[:4]) if not c.name and holds_years(c)), None)
    if at is None:
        return {}
    for roles in map(str.split, _UNNAMED_PARTS):
        labels = [c.codes for c in columns[at + len(roles) + 1 :] if kinds[c] == "text"]
        *before, last = (column.codes for column in columns[: at + len(roles) + 1])
        together = dict(zip(["year", *roles], columns[at:-1], strict=False))
        if (
            len(together) > len(roles)
            and all(_is_part(together[role], role, is_last=role == roles[-1]) for role in roles)
            and count_distinct([*labels, *before, last]) > 1.5 * count_distinct(labels + before)
        ):
            options.note(
                f"{titles([*together.values()])} were read as {', '.join(together)}; "
                f"if that is wrong, set {option('time')}"
            )
            return together
    return {}


def _is_part(column: Column, role: str, is_last: bool) -> bool:
    """Whether a column's numbers fit a part of the time. The last must span its whole cycle."""
    least, most = _CYCLE_ENDS[role]
    if column.name or len(column.cells) > most + 1:
        return False
    names = [month_number(text) for text in column.texts()] if role == "month" else [None]
    numbers = np.array(names) if all(names) else _whole_numbers(column)
    if numbers is None or numbers.max() > most:
        return False
    is_whole_cycle = len(numbers) > 1 and numbers.max() + np.diff(np.sort(numbers)).min() > least
    return numbers.min() >= (role not in ("hour", "minute")) and (is_whole_cycle or not is_last)


def date_parts(parts: dict[str, Column]) -> dict[str, Column]:
    """The year and those of the finer parts that make a date with it. Empty if none do."""
    for finer in (["month", "day"], ["doy"], ["week"], ["month"], ["quarter"]):
        if {"year", *finer} <= parts.keys():
            return {role: parts[role] for role in ("year", *finer)}
    return {}


def _single_time(
    columns: list[Column], kinds: dict[Column, str], parts: dict[str, Column]
) -> Column | None:
    """A column of numbers, or of dates that were not recognised, whose name says it is time."""
    by_name = [column for column in columns if column.word in DATE_WORDS]
    by_name += [parts["year"]] if "year" in parts else []
    # Names such as T or period may also be measurements, so these must lead or repeat in order.
    by_name += [
        column
        for column in columns
        if column.word in STEP_WORDS
        and (column is columns[0] or _is_ordered(column) or _mixes_periods(column))
    ]
    by_name += [column for column in columns[:1] if is_time_name(column.name)]
    by_name += [
        column for column in columns[:4] if year_weeks(column) and column.word in TIME_WORDS
    ]
    by_name += [column for column in columns if column.word in TIME_WORDS and _is_ordered(column)]
    for column in by_name:
        if kinds[column] != "date" and not month_number(str(column.cells[0])):
            return column
    first = columns[0] if len(columns) > 1 else None
    if first is None or (numbers := _whole_numbers(first)) is None or len(numbers) < 3:
        return None
    is_run = np.ptp(numbers) + 1 == len(numbers) and (np.diff(first.codes) >= 0).all()
    is_calendar = 1700 <= numbers.min() <= 2200 and (np.diff(numbers) == 1).all()
    is_compact = all(_COMPACT.fullmatch(str(number)) for number in numbers[:50])
    return first if (is_run and is_calendar) or is_compact or year_weeks(first) else None


def _mixes_periods(column: Column) -> bool:
    periods = set(map(period_of, column.texts())) if len(column.cells) < 10_000 else set()
    return len(periods) > 1 and None not in periods


def _is_ordered(column: Column) -> bool:
    numbers = _whole_numbers(column)
    return numbers is not None and len(numbers) > 2 and len(set(np.diff(np.sort(numbers)))) == 1


def _whole_numbers(column: Column) -> np.ndarray | None:
    try:
        numbers = column.cells.astype(float)
    except (TypeError, ValueError):
        return None
    return (
        numbers.astype(np.int64)
        if (np.abs(numbers) < 1e15).all() and not (numbers % 1).any()
        else None
    )


def _choose(dates: list[Column]) -> Column:
    """Among several columns of dates, the finest with a plain name, unless two qualify."""
    plain = [column for column in dates if column.word in TIME_WORDS | {""}] or dates
    most = max(len(column.cells) for column in plain)
    finest = [column for column in plain if len(column.cells) == most]
    if len(dates) > 1 and (len(finest) > 1 or plain[0].word not in TIME_WORDS | {""}):
        raise InputError(f"columns {titles(dates)} all hold times: choose with {option('time')}")
    return finest[0]


def is_clock(column: Column) -> bool:
    cells = column.sample(50) if column.cells.dtype == object else []
    stamps = [stamp for cell in cells if (stamp := split_stamp(str(cell)))]
    return bool(stamps) and not any(stamp.date for stamp in stamps)


def _has_clock(column: Column) -> bool:
    if column.cells.dtype.kind == "M":
        return bool((column.cells != column.cells.astype("datetime64[D]")).any())
    stamps = (split_stamp(str(cell)) for cell in column.cells[:100])
    return any(stamp and stamp.clock.strip("0:.") for stamp in stamps)  # other than midnight
