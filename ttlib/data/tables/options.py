"""The settings that override what the reader would detect."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from ttlib.errors import InputError

DATE_FORMATS = ("dayfirst", "monthfirst", "yearfirst")
DUPLICATE_RULES = ("sum", "mean", "first", "last")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}


def option(name: str) -> str:
    """How a message names an option, to both kinds of user."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


@dataclass
class Options:
    """The arguments of :func:`ttlib.read`, checked, and the notes made while reading."""

    time: Any = None
    keys: Any = None
    values: Any = None
    header: int | None = None
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Any = None
    date_format: str | None = None
    timezone: str | None = None
    duplicates: str | None = None
    absent: str | None = None
    where: Any = None
    notes: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.time, self.keys = _names(self.time), _names(self.keys)
        self.values, self.missing = _names(self.values), _names(self.missing) or []
        self.where = _conditions(self.where)
        if self.separator is not None:
            self.separator = _SEPARATORS.get(self.separator, self.separator)
        checks = {
            "values": (self.values != [], "at least one name"),
            "header": (_is_count(self.header), "a row number from 1, or 0 for no header"),
            "separator": (_is_separator(self.separator), "one character, tab or space"),
            "decimal": (self.decimal in (".", ","), "a point or a comma"),
            "encoding": (_is_encoding(self.encoding), "an encoding such as utf-8 or cp1252"),
            "date_format": (
                self.date_format in DATE_FORMATS or "%" in str(self.date_format),
                f"{', '.join(DATE_FORMATS)} or a pattern such as %d.%m.%Y",
            ),
            "timezone": (_is_zone(self.timezone), "a zone such as Europe/Paris"),
            "duplicates": (self.duplicates in DUPLICATE_RULES, " or ".join(DUPLICATE_RULES)),
            "absent": (self.absent in ("zero", "gap"), "zero or gap"),
        }
        for name, (valid, expected) in checks.items():
            if getattr(self, name) is not None and not valid:
                raise InputError(f"{option(name)} must be {expected}, not {getattr(self, name)!r}")

    def note(self, message: str) -> None:
        """Record a guess, or something left out, for the user to see."""
        if message not in self.notes:
            self.notes.append(message)


def _names(given: Any) -> list[str] | None:
    if given is None:
        return None
    several = isinstance(given, Sequence | set) and not isinstance(given, str)
    return [str(name) for name in given] if several else [str(given)]


def _conditions(given: Any) -> dict[str, list[str]] | None:
    """Each column's wanted labels, from a mapping or from texts such as ``unit=kg``."""
    if isinstance(given, Mapping):
        return {str(name): _names(labels) or [""] for name, labels in given.items()} or None
    conditions: dict[str, list[str]] = {}
    for text in _names(given) or []:
        name, equals, label = text.partition("=")
        if not equals:
            raise InputError(f"{option('where')} must be like COLUMN=LABEL, not {text!r}")
        conditions.setdefault(name.strip(), []).append(label.strip())
    return conditions or None


def _is_count(number: object) -> bool:
    return isinstance(number, int) and number >= 0


def _is_separator(text: object) -> bool:
    return isinstance(text, str) and len(text) == 1 and text not in '"\r\n'


def _is_encoding(name: Any) -> bool:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_zone(name: Any) -> bool:
    try:
        return name is not None and bool(ZoneInfo(name))
    except (KeyError, OSError, TypeError, ValueError):
        return False
