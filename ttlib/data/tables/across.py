"""Melting a table whose headings are times, or parts of times, into a long one."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttlib.data.gap_codes import find_gap_codes
from ttlib.data.tables.columns import Column, keep_rows, named
from ttlib.data.tables.datetext import cycle_place, period_of
from ttlib.data.tables.keys import note_left_out
from ttlib.data.tables.kinds import usual_kind
from ttlib.data.tables.numerals import parse_numbers
from ttlib.data.tables.options import Options, option
from ttlib.data.tables.timecolumns import date_parts, holds_years, time_parts
from ttlib.errors import InputError

_PREFIX = re.compile(r"^(X|Y|YR|F)(?=\d{4})")  # as R and statistical databases write 1990
_MARK = re.compile(r" ?(\*+|[(\[].*[)\]]|(?<=\d)[epr])$")  # 2019*, 2019 (p), 1990 [YR1990]
_DIGITS = re.compile(r"(1[89]|2[01])\d\d((0[1-9]|1[0-2])(\d\d)?)?")  # 2024, 202401, 20240131
_INITIALS = "jfmamjjasond"


class Melted(NamedTuple):
    """A long table: its columns, those that give the time, and the one that holds the values."""

    columns: list[Column]
    time: dict[str, Column]
    value: Column


def melt(columns: list[Column], time: dict[str, Column], options: Options) -> Melted | None:
    """The long form of a table whose headings are times, or None if they are not.

    ``time`` is what the columns alone suggest.
    """
    if options.values not in (None, ["value"]):  # the user has said which columns are series
        return None
    return _dates_across(columns, time, options) or _parts_across(columns, time, options)


def split_keys(columns: list[Column], options: Options) -> list[Column]:
    """Split a first column that is headed as Eurostat's are: ``unit,geo\\TIME_PERIOD``."""
    first, *rest = columns
    heading, corner, _ = first.name.partition("\\")
    names = heading.split(",")
    if not corner or not rest or not _date_in(rest[0].name, has_labels=True):
        return columns
    labels = [text.split(",") for text in first.texts()]
    if any(len(parts) != len(names) for parts in labels):
        return columns
    keys = [
        replace(Column.of(name, cells, first.rows, at, first.codes), is_index=True)
        for at, (name, cells) in enumerate(zip(names, np.array(labels, object).T, strict=True))
    ]
    options.keys = options.keys or [key.name for key in keys if len(key.cells) > 1] or names[-1:]
    return keys + [replace(column, position=column.position + len(keys) - 1) for column in rest]


def _dates_across(
    columns: list[Column], time: dict[str, Column], options: Options
) -> Melted | None:
    """Whole dates along the header, or years along it and their months down the side."""
    has_labels = usual_kind(columns[0].sample(30), options) == "text"
    dated = {column: text for column in columns if (text := _date_in(column.name, has_labels))}
    kinds = {column: usual_kind(column.sample(30), options) for column in columns if dated}
    if not (dated := {column: text for column, text in dated.items() if kinds[column] != "text"}):
        return None
    step = Counter(map(period_of, dated.values())).most_common(1)[0][0]
    headings = {column: text for column, text in dated.items() if period_of(text) == step}
    first = next(iter(headings))
    labels = [column for column in columns if column not in headings]

    keys = named(columns, options.keys or [], "keys")
    parts = time_parts([column for column in labels if column not in keys], options)
    down = date_parts({"year": first, **parts}) if step == "year" else {}
    if down.get("year") is first and len(headings) > 1 and {*time.values()} <= {*down.values()}:
        return _with_parts(labels, headings, "year", down, options)
    # A corner that says TIME names the headings, and not the labels below it.
    times = [c for c in time.values() if kinds[c] != "text" or not _is_corner(c, first)]
    is_after = has_labels and all(column.position > first.position for column in times)
    numbers = [column for column in labels if kinds[column] == "number" and column not in dated]
    if len(dated) < max(2 if has_labels and not time else 3, len(numbers) / 2) or (
        times and not is_after
    ):
        return None
    names = [column.name for column in labels]
    for column in labels[:1]:  # ids that name each row are the key, however many there are
        if len(column.cells) == len(column.codes) and column.name and names.count(column.name) == 1:
            options.keys = options.keys or [column.name]
    *others, date, value = _long(labels, headings, options)
    return Melted([*others, date, value], {"date": date}, value)


def _is_corner(column: Column, first: Column) -> bool:
    is_worded = not all(
        re.search(r"^\d|\d{4}", text) or cycle_place(text) for text in column.texts()
    )
    return column.position < first.position and is_worded


def _parts_across(
    columns: list[Column], time: dict[str, Column], options: Options
) -> Melted | None:
    """Years down the side, and their months or quarters, or a month's days, along the header."""
    keys = named(columns, options.keys or [], "keys")
    free = [column for column in columns if column not in keys]
    parts = time_parts(free, options)
    year = parts.get("year") or next(filter(holds_years, free[:4]), None)
    if year is None or time.get("date", year) is not year or set(time) - {"date", "year", "month"}:
        return None
    down = {"year": year} | ({"month": parts["month"]} if "month" in parts else {})
    others = [column for column in free if column not in down.values()]
    for role in ["day"] if "month" in down else ["month", "quarter"]:
        if headings := _cycle(others, role):
            labels = [column for column in columns if column not in headings]
            return _with_parts(labels, headings, role, down, options)
    return None


def _date_in(name: str, has_labels: bool) -> str | None:
    """The date that a heading names, without any prefix or footnote mark."""
    text = _MARK.sub("", _PREFIX.sub("", name) if has_labels else name)
    is_date = _DIGITS.fullmatch(text) if text.isdigit() else period_of(text)
    return text if is_date else None


def _cycle(columns: list[Column], role: str) -> dict[Column, str]:
    """The columns that stand for the months or quarters of a year, or the days of a month."""
    size = {"month": 12, "quarter": 4, "day": 31}[role]
    places = {
        column: place[1]
        for column in columns
        if (place := cycle_place(_MARK.sub("", column.name)))
        and (place[0] == role or (not place[0] and role != "quarter"))
    }
    initials = "".join(column.name[:1] or " " for column in columns).lower()
    if role == "month" and len(places) != size and (_INITIALS in initials or initials == " " * 12):
        start = max(initials.find(_INITIALS), 0)  # of months in another language, or unheaded
        places = {column: month for month, column in enumerate(columns[start : start + 12], 1)}
    numbers = sorted(places.values())
    # Numbers may be ids, unless they fill the cycle. Names need only be a run, such as a summer.
    is_named = len(numbers) > 3 and not any(re.search(r"\d", column.name) for column in places)
    gaps = set(sorted(np.diff([*numbers, numbers[0] + size]))[:-1]) if is_named else set()
    is_cycle = numbers == [*range(1, size + 1)] or (len(gaps) == 1 and 0 not in gaps)
    return {column: str(number) for column, number in places.items()} if is_cycle else {}


def _with_parts(
    labels: list[Column],
    headings: dict[Column, str],
    role: str,
    down: dict[str, Column],
    options: Options,
) -> Melted:
    """Join the part of the time that the header gives to the parts that columns give."""
    *others, across, value = _long(labels, headings, options)
    places = {column.position: column for column in others}
    time = {part: places.get(column.position, across) for part, column in down.items()}
    time[role] = across
    # With days along the header, each row has its own year, so its months may start anywhere.
    for part in time.keys() & {"month", "quarter"} if role != "day" else ():
        _number_parts(time[part], part)
    first, *_, last = (column.title for column in headings)
    options.note(
        f"{first} to {last} were read as the {role}s of one series; "
        f"to keep them as several, name the column of times in {option('time')}"
    )
    # The grid has cells for times that are yet to come or do not exist, such as 30 February.
    observed = ~value.blanks()[value.codes] & ~find_gap_codes(value.cells[value.codes], options)
    if not observed.any():
        raise InputError("every value is missing: check the export")
    before = [*others, across, value]
    after = dict(zip(before, keep_rows(before, observed), strict=True))
    return Melted([*after.values()], {part: after[c] for part, c in time.items()}, after[value])


def _number_parts(column: Column, part: str) -> None:
    """Put numbers for the names of months or quarters, if they all lie in the year given."""
    places = [cycle_place(text) for text in column.texts()]
    numbers = [place[1] for place in places if place]
    steps = np.diff(numbers)
    if len(steps) > 2 and len(set(steps)) == 2 and (steps < 0).sum() == 1:
        raise InputError(
            f"each year runs from {part} {numbers[0]} to {part} {numbers[-1]}, so it spans two "
            "calendar years and nothing says which: arrange it by calendar years, or name the "
            f"column of times in {option('time')} to read each column as a series"
        )
    if len(numbers) == len(places):
        column.cells = np.array(numbers)


def _long(labels: list[Column], headings: dict[Column, str], options: Options) -> list[Column]:
    """The labels repeated for each heading, then a column of headings and one of values."""
    dated = list(headings)
    keys = named(labels, options.keys or [], "keys")
    # Columns among the times, such as flags, belong to one time each. The last has its share too.
    start, end = dated[0].position, dated[-1].position
    end += (end - start) // max(len(dated) - 1, 1)
    spare = dict.fromkeys(
        column
        for column in labels
        if column.position > start
        and column not in keys
        and (column.position < end or usual_kind(column.cells[:200].tolist(), options) == "missing")
    )
    note_left_out([column for column in spare if column.name or not column.blanks().all()], options)
    rows, position = np.tile(dated[0].rows, len(dated)), dated[0].position
    steps = np.arange(len(dated)).repeat(len(dated[0].rows))
    numbers = zip(parse_numbers(dated, options), dated, strict=True)
    values = np.concatenate([cells[column.codes] for cells, column in numbers])
    texts = np.array([*headings.values()], dtype=object)
    return [
        *(
            replace(column, codes=np.tile(column.codes, len(dated)), rows=rows)
            for column in labels
            if column not in spare
        ),
        Column.of("date", texts, np.full(len(rows), rows[0] - 1), position, steps),
        Column.of("value", values, rows, position + 1),
    ]
