"""Which rows hold a table's data: not the codes above it, nor the totals and tables below."""

import re
from functools import cache

import numpy as np
import pandas as pd

from ttlib.data.tables.columns import Column, combine, filled, keep_rows, row_at
from ttlib.data.tables.datetext import cycle_place
from ttlib.data.tables.kinds import WIDEST_LOOK, is_time_name, kind_of, usual_kind
from ttlib.data.tables.options import Options
from ttlib.errors import InputError

_LONGEST_HEAD, _LONGEST_FOOTER = 25, 30
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|annual|mean|average|median|min|max)(imum)?:?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle|fuente) ?:|\*|# ", re.IGNORECASE)
_NO_NUMBER = re.compile(r"[^\W\d]|\W*$")
_GAP_CODE = re.compile(r"-9+\.?9*0*|99+\.9+0*")  # which climate indices declare in a footer
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")


def trimmed(columns: list[Column], options: Options) -> list[Column]:
    """The columns without the rows around the data, which are noted."""
    if not len(columns[0].rows):
        raise InputError("it has column names but no rows of data: check the export")
    kinds = {
        column: usual_kind(column.cells[column.codes[:_LONGEST_HEAD]].tolist(), options)
        for column in columns[:WIDEST_LOOK]
    }
    dates = [column for column in kinds if kinds[column] == "date"]
    typed = dates + [column for column in kinds if kinds[column] == "number"]
    first = columns[0]
    has_index = first in typed and not first.name and bool(columns[-1].name)
    times = [column for column in typed if column in dates or is_time_name(column.name)]
    if not dates and first not in times:  # further right, T may as well be a temperature
        times = [first] if has_index else []

    keep = np.ones(len(first.rows), dtype=bool)
    start = _start_of_data(columns, typed, times, options)
    repeats, end = _end_of_table(columns, typed, times, start, options)
    end = _end_of_data(columns, start, end, options)
    keep[:start] = keep[repeats] = keep[end:] = False
    for place, rows in (
        ("under the header", np.arange(start)),
        ("that repeat the header", np.array(repeats, dtype=int)),
        ("below the data", np.arange(end, len(keep))),
    ):
        if len(rows := without_blanks(columns, rows)):
            options.note(
                f"skipped {len(rows):,} row(s) {place}, from row {first.rows[rows[0]]} "
                f"({str(filled(row_at(columns, rows[0]))[0])[:40]!r})"
            )
    return keep_rows(columns, keep)


def without_blanks(columns: list[Column], rows: np.ndarray) -> np.ndarray:
    """Those of the indices ``rows`` at which some column holds something."""
    blank = np.ones(len(rows), dtype=bool)
    for column in columns:
        if blank.any():
            blank &= column.blanks()[column.codes[rows]]
    return rows[~blank]


def _start_of_data(
    columns: list[Column], typed: list[Column], times: list[Column], options: Options
) -> int:
    """How many leading rows hold units or codes: words in place of a time or of numbers."""
    labels: list[str] = []
    has_fractions = False
    for at in range(min(len(columns[0].rows), _LONGEST_HEAD)):
        cells = row_at(typed, at)
        kinds = {kind_of(cell, options) for cell in cells} - {"missing"}
        lacks_label = (
            columns[0].name and columns[0] not in typed and row_at(columns[:1], at) == [""]
        )
        if kinds == {"text"} or (lacks_label and not kinds):
            continue
        label = " ".join(map(str, filled(row_at(times, at))))
        if not times or re.search(r"\d", label):
            # A lone row of measurements, or one with no label, is data that has lost its time.
            is_doubtful = has_fractions and (len(labels) == 1 or "" in labels)
            return 0 if is_doubtful or len(set(labels)) < len(labels) else at
        labels.append(label)
        has_fractions |= any(_FRACTION.fullmatch(str(cell)) for cell in cells)
    return 0


def _end_of_table(
    columns: list[Column], typed: list[Column], times: list[Column], start: int, options: Options
) -> tuple[list[int], int]:
    """The rows that only repeat the header, and how many rows come before a second table."""
    numbers, names = columns[0].rows, [column.name for column in columns]
    odd = _rows_without_data(typed, start, options)
    if names[0] and columns[0].cells.dtype == object:  # a header of years holds numbers
        headers = np.flatnonzero((columns[0].cells == names[0])[columns[0].codes])
        odd = np.union1d(odd, headers[headers > start])

    @cache
    def is_new() -> np.ndarray:
        """Whether each row, and none past the end, has a time or a label not seen before."""
        keys = [c.codes for c in columns[:WIDEST_LOOK] if c in times or c not in typed]
        return np.append(~pd.Index(combine(keys or [numbers])).duplicated(), False)

    repeats: list[int] = []
    last, previous, is_titled = start, None, False  # last is the latest row of data
    for at in odd.tolist():
        if at - 1 != previous:
            last, is_titled = at - 1, False
        previous, cells = at, row_at(columns, at)
        texts, is_apart = filled(cells), numbers[at] > numbers[last] + 1
        if texts and {*map(str, texts)} <= {*names}:  # the header, or a stray piece of it
            if is_titled or (
                is_apart and not (is_new()[at + 1] and _is_alike(times, last, at + 1))
            ):
                return repeats, last + 1
            repeats.append(at)
        elif is_apart or len(texts) == len(cells):
            is_words = all(kind_of(cell, options) == "text" for cell in texts)
            is_header = is_words and len(set(texts)) == len(texts) > 1 and filled(row_at(typed, at))
            if is_header or (is_apart and cells[0] == names[0] != ""):
                return repeats, last + 1
        is_titled |= bool(texts) and at not in repeats[-1:]
    return repeats, len(numbers)


def _rows_without_data(typed: list[Column], start: int, options: Options) -> np.ndarray:
    """The rows after ``start`` that have only words, gaps or headings in place of data."""
    rows = np.arange(start + 1, len(typed[0].rows) if typed else 0)
    for column in sorted(typed, key=lambda column: len(column.cells)):
        codes = column.codes[rows]
        is_odd = np.bincount(codes, minlength=len(column.cells)) > 0
        is_odd[is_odd] = [
            str(cell) == column.name
            or bool(_NO_NUMBER.match(str(cell)) and kind_of(cell, options) != "date")
            for cell in column.cells[is_odd].tolist()
        ]
        rows = rows[is_odd[codes]]
    return rows


def _is_alike(times: list[Column], *rows: int) -> bool:
    """Whether these rows' times, if there are any, are written to one pattern."""
    texts = [str(row_at(times[:1], at)) for at in rows]
    return len({re.sub(r"\d\d?|[^\W\d]+", "0", text) for text in texts}) == 1


def _end_of_data(columns: list[Column], start: int, end: int, options: Options) -> int:
    """How many of the first ``end`` rows come before closing totals, remarks and blank rows."""
    first = row_at(columns, start)
    first_kinds = [kind_of(cell, options) for cell in first]
    is_labelled = first_kinds[0] == "text" and "date" not in first_kinds
    remarks = 0
    while end > start + 1 and remarks < _LONGEST_FOOTER:
        cells = row_at(columns, end - 1)
        if texts := filled(cells):
            kinds = [kind_of(cell, options) for cell in cells]
            keeps_lead = kinds[0] == first_kinds[0] != "text"
            is_summary = _SUMMARY.fullmatch(str(texts[0])) and "date" not in kinds
            if is_labelled and not cycle_place(first[0]):
                is_summary = is_summary and len(texts) < len(filled(first))
            is_remark = set(kinds) - {"missing"} == {"text"} and (
                len(cells) > 1 or len(texts[0]) > 12
            )
            is_gap = kinds[0] == "missing" and "number" in kinds  # asterisks also stand for one
            is_footnote = kinds[0] != first_kinds[0] and _FOOTNOTE.match(str(cells[0]))
            is_remark |= bool(is_footnote) and not is_gap
            pairs = [*zip(kinds, first_kinds, strict=True)]
            is_remark |= kinds[0] == "text" != first_kinds[0] and ("text", "number") in pairs[1:]
            if len(first) > 2 and texts == cells[:1] and _GAP_CODE.fullmatch(str(texts[0])):
                options.missing.append(str(texts[0]))
                options.note(f"{texts[0]}, which stands alone below the data, was read as a gap")
            elif keeps_lead or not (is_summary or is_remark):
                break
            remarks += 1
        end -= 1
    return end
