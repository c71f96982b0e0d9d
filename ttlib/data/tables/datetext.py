"""Recognising the text of a date or a time of day, and the format by which pandas can parse it."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (  # English, German, French and Spanish, without accents
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t_]|,? +(?:at )?)(?P<hour>\d\d?)"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<utc>z|utc|gmt)? ?(?:(?P<hours>[-+]\d\d):?(?P<minutes>\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR, _SHORT, _GAP = r"((?!00)\d{4})", r"(\d\d?)", r"(?: ?[-/.] ?| )"
# Dates in numbers, and the formats of their groups. A ? may be the day or the month.
_NUMERIC = [
    (re.compile(pattern), form)
    for pattern, form in (
        (rf"{_YEAR}{_GAP}{_SHORT}{_GAP}{_SHORT}\.?", "%Y %m %d"),
        (rf"{_YEAR}[年년] ?{_SHORT}[月월] ?{_SHORT}[日일]", "%Y %m %d"),
        (rf"{_YEAR}(\d\d)(\d\d)", "%Y %m %d"),
        (rf"{_YEAR}(?:[-/年]|[- ]?m|(?=\d\d)){_SHORT}月?", "%Y %m"),
        (rf"{_SHORT}[-/.]{_YEAR}", "%m %Y"),
        (rf"{_YEAR}[-/: ]?q([1-4])", "%Y %q"),
        (rf"q([1-4])[-/ ]?{_YEAR}", "%q %Y"),
        (rf"{_YEAR}[- ]?w{_SHORT}", "%G %V"),
        (_YEAR, "%Y"),
        *((rf"{_SHORT} ?\{mark} ?{_SHORT} ?\{mark} ?{_YEAR}", "? ? %Y") for mark in "-/."),
        *((rf"{_SHORT} ?\{mark} ?{_SHORT} ?\{mark} ?(\d\d)", "? ? %y") for mark in "-/."),
    )
]
# The formats of the numbers beside a month's name, by their lengths.
_NAMED = {(4,): "%Y", (2,): "%y", (4, 2): "%Y %d", (2, 4): "%d %Y", (2, 2): "%d %y"}
_PERIODS = {"%d": "day", "?": "day", "%V": "week", "%q": "quarter", "%m": "month", "%Y": "year"}
_PLACE = re.compile(
    r"(?P<quarter>(?:q|qtr|quarter)[ _.]?\d|\d(?:st|nd|rd|th|\.)? ?(?:q|qtr|quarter|quartal))"
    r"|(?P<month>(?:m|month)[ _]?\d\d?|\d\d?[月월])|(?P<day>(?:d|day)[ _]?\d\d?)|\d\d?"
)


class Stamp(NamedTuple):
    """The parts of a time's text, in standard spellings. An absent part is empty."""

    date: str = ""  # such as 31 01 2024
    format: str = ""  # such as %d %m %Y
    period: str = ""  # that the date names: year, quarter, month, week or day
    clock: str = ""  # such as 14:30:00
    offset: str = ""  # from UTC, such as +01:00:00


def split_stamp(text: str) -> Stamp | None:
    """The parts of a date, a time of day or both, or None if the text is neither."""
    text = text.lower()
    match = _CLOCK.search(text) if len(text) < 80 and (":" in text or "m" in text[-2:]) else None
    if not match:
        return _split_date(text)
    hour, stamp = int(match["hour"]), _split_date(text[: match.start()])
    if match.start() and (not stamp or hour > 24):
        return None
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * match["half"].startswith("p")
    clock = f"{hour}:{match['minute'] or '00'}:{match['second'] or '00'}".replace(",", ".")
    offset = f"{match['hours'] or '00'}:{match['minutes'] or '00'}:00"
    return Stamp(*(stamp or Stamp())[:3], clock, offset if match["utc"] or match["hours"] else "")


def month_number(name: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    name = unicodedata.normalize("NFD", name.lower().rstrip("."))
    name = "".join(letter for letter in name if not unicodedata.combining(letter))
    months = [number for number, names in enumerate(_MONTH_NAMES, 1) if f" {name}" in f" {names}"]
    return months[0] if len(name) >= 3 and name.isalpha() and len(months) == 1 else None


def period_of(text: str) -> str | None:
    """Whether a date names a year, quarter, month, week or day; None if it is no date."""
    stamp = split_stamp(text)
    return stamp.period if stamp and stamp.date else None


def cycle_place(text: str) -> tuple[str, int] | None:
    """The part of a date that text such as Feb, M02, Q2 or Day 2 names, and its number.

    A bare number names no part.
    """
    if month := month_number(text):
        return "month", month
    match = _PLACE.fullmatch(text.lower())
    return (match.lastgroup or "", int(re.sub(r"\D", "", text))) if match else None


@lru_cache(maxsize=4096)
def _split_date(text: str) -> Stamp | None:
    text = _WEEKDAY.sub("", text)
    for pattern, form in _NUMERIC:
        if match := pattern.fullmatch(text):
            return _stamp(list(match.groups()), form)
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", text) if len(text) < 40 else ""
    names, numbers = re.findall(r"[^\W\d_]+", text), [n.zfill(2) for n in re.findall(r"\d+", text)]
    month = month_number(names[0]) if len(names) == 1 else None
    beside = _NAMED.get(tuple(map(len, numbers)))
    return _stamp([str(month), *numbers], f"%m {beside}") if month and beside else None


def _stamp(fields: list[str], form: str) -> Stamp:
    period = next(period for code, period in _PERIODS.items() if code in form)
    if period == "quarter":  # pandas has no code for one, so give its first month
        at = form.split().index("%q")
        fields[at], form = str(3 * int(fields[at]) - 2), form.replace("%q", "%m")
    elif period == "week":
        fields, form = [*fields, "1"], f"{form} %u"
    return Stamp(" ".join(fields), form, period)
