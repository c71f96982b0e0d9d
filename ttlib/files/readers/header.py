"""Finding, among a table's first rows, the column names and where the data begins."""

import re
from collections import Counter
from itertools import takewhile
from typing import Any

import numpy as np

from ttlib.data.tables.columns import Row, filled
from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.kinds import WIDEST_LOOK, is_time_name, kind_of, usual_kind
from ttlib.data.tables.numerals import is_number, unflagged
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError

FIRST_ROWS = 200  # that are searched for the header, after any that the user names


def find_header(rows: list[Row], options: Options) -> tuple[list[str], int]:
    """The column names, empty if there are none, and the number of the first row of data."""
    rows = _first_table([row for row in rows if filled(row.cells)], options)
    if not rows:
        raise InputError("it is empty: export the data again")
    body = [row for row in rows[len(rows) // 3 :] if row.number > (options.header or 0)][-60:]
    lengths = Counter(len(row.cells) for row in body or rows)
    width = max(lengths, key=lambda length: (lengths[length], length))
    body = [row for row in body if len(row.cells) == width]
    if options.header == 0:
        return [""] * width, 1
    if options.header:
        chosen = [row for row in rows if row.number == options.header]
        if not chosen:
            raise InputError(f"{option('header')} is {options.header}, and that row is empty")
        return _names(chosen[0], body, width, options), options.header + 1

    kinds = [_column_kind(cells, options) for cells in _columns(body)]
    start = next((i for i, row in enumerate(rows) if _is_data(row, kinds, width, options)), None)
    if start is None:
        raise InputError(
            f"it has no rows of numbers: check the export, or set {option('header')} or --separator"
        )
    if _is_numeric_header(rows[start], rows[start + 1 :]):
        options.note(
            f"row {rows[start].number} was read as column names; "
            f"if it is data, set {option('header')} to 0"
        )
        names = _with_corner(rows[start], rows[start + 1 :])
        return _names(names, body, width, options), names.number + 1
    header = _best(rows[:start], body, options)
    used = [header.number] if header else []
    header = header and _with_corner(header, [row for row in rows if row.number > header.number])
    used += [header.number] if header else []
    after = [row for row in rows[:start] if header and row.number > header.number]
    # A row between the names and the data is units, unless it holds a number: then it is bad data.
    bad_data = [row for row in after if _has_numbers(row, options)]
    first = (bad_data or [rows[start]])[0].number
    if skipped := [row for row in rows if row.number < first and row.number not in used]:
        options.note(
            f"skipped {len(skipped)} row(s) above the data, from row {skipped[0].number} "
            f"({str(filled(skipped[0].cells)[0])[:40]!r})"
        )
    if header is None:
        return [""] * width, first
    return _names(header, body, width, options), first if after else header.number + 1


def _with_corner(header: Row, below: list[Row]) -> Row:
    """Where the corner says TIME and dates follow, the row below may name the columns of labels."""
    corner = list(takewhile(lambda cell: not cell or is_time_name(str(cell)), header.cells))
    rest = header.cells[len(corner) :]
    if below and any(corner) and rest and split_stamp(str(rest[0])):
        names = below[0].cells[: len(corner)]
        if filled(below[0].cells) == names and not any(re.search(r"\d", str(n)) for n in names):
            return Row(below[0].number, names + rest)
    return header


def _first_table(rows: list[Row], options: Options) -> list[Row]:
    """The rows before the first gap after several dated rows, where another table may start."""
    run = 0
    for index, row in enumerate(rows):
        if split_stamp(str(row.cells[0])) and len(filled(row.cells)) > 1:
            run += row.number > (options.header or 0)
        elif run > 4 and row.number > rows[index - 1].number + 1:
            return rows[:index]
        else:
            run = 0
    return rows


def _has_numbers(row: Row, options: Options) -> bool:
    return any(kind_of(cell, options) in ("number", "date") for cell in row.cells[:WIDEST_LOOK])


def _column_kind(cells: tuple[Any, ...], options: Options) -> str:
    """The usual kind, but bare years among other periods are dates."""
    kind = usual_kind(cells, options)
    is_mixed = kind == "number" and all(split_stamp(str(cell)) for cell in cells)
    return "date" if is_mixed and any(kind_of(c, options) == "date" for c in cells) else kind


def _columns(rows: list[Row]) -> list[tuple[Any, ...]]:
    return list(zip(*(row.cells[:WIDEST_LOOK] for row in rows), strict=False))


def _is_data(row: Row, kinds: list[str], width: int, options: Options) -> bool:
    pairs = [
        (kind_of(cell, options), usual)
        for cell, usual in zip(row.cells, kinds, strict=False)
        if usual in ("number", "date")
    ]
    if str(row.cells[0]).startswith("#") and kinds[:1] != ["text"]:
        return False
    if "date" in kinds[: len(row.cells)]:
        cell = row.cells[kinds.index("date")]
        is_year = re.fullmatch(r"\d{4}", str(cell)) and len(filled(row.cells)) * 2 > width
        is_dated = kind_of(cell, options) == "date" or bool(is_year)
        return is_dated and (len(row.cells) >= width or kinds[0] == "date")
    wrong = [kind not in (usual, "missing") for kind, usual in pairs]
    if len(row.cells) < width or not wrong or wrong[0]:
        return False
    if all(kind == "missing" for kind, _ in pairs):  # a title padded with separators, or gaps
        return all(kind_of(cell, options) == "missing" for cell in row.cells)
    return sum(wrong) < len(wrong) / 2


def _is_numeric_header(row: Row, below: list[Row]) -> bool:
    """Whether a row of whole numbers is years, positions or ids rather than data."""
    row = Row(row.number, [unflagged(cell) for cell in row.cells])
    places = [i for i, cell in enumerate(row.cells) if re.fullmatch(r"\d{1,15}", str(cell))]
    names = np.array([int(row.cells[i]) for i in places])
    after = filled(row.cells[min(places, default=0) :])
    others = [cell for cell in after if not str(cell).isdigit()]
    if len(names) < 2 or len(set(names)) < len(names) or any(map(is_number, others)):
        return False
    try:
        data = np.array([[float(other.cells[i] or "nan") for i in places] for other in below[:60]])
    except (ValueError, IndexError):
        data = np.empty((0, len(names)))
    steps = np.diff(names)
    consecutive = (steps == 1).all()
    is_even = len(set(steps)) == 1 and abs(steps[0]) <= 10
    is_run = is_even or (len(names) > 4 and (steps > 0).all())
    is_worded = not re.search(r"\d", str(row.cells[0]))
    is_long = len(names) > 2 or is_time_name(str(row.cells[0])) or (is_worded and consecutive)
    if is_run and is_long and ((names >= 1800) & (names <= 2200)).all():
        return not ((data >= 1800) & (data <= 2200)).all() or not data.size
    if len(data) < 5 or others:
        return False
    if consecutive and names[0] == 0 and (data % 1 > 0).mean() > 0.9:
        return True
    largest = np.abs(np.nan_to_num(data)).max()
    return bool(len(names) > 2 and largest > 0 and (names > 10 * largest).all())


def _best(above: list[Row], body: list[Row], options: Options) -> Row | None:
    """The row above the data that looks most like column names."""
    used = sum(bool(filled(list(cells))) for cells in _columns(body))
    worded = [index for index, row in enumerate(above) if not _has_numbers(row, options)]
    nearest = len(above) - 4
    if worded and worded[-1] < len(above) - 1:  # any number of rows of codes may follow the names
        while nearest > 0 and len(filled(above[nearest - 1].cells)) >= used:
            nearest -= 1
    scores = {}
    for index, row in enumerate(above):
        names = [str(cell) for cell in filled(row.cells[:WIDEST_LOOK])]
        is_comment = names and names[0].startswith("#") and len(names) != used + (names[0] == "#")
        if len(names) * 2 >= used and not is_comment and index >= nearest:
            is_units = all(re.fullmatch(r"[(\[].*[)\]]|-", name) for name in names)
            has_time = any(is_time_name(name) for name in names)
            fits = len(row.cells) <= len(body[0].cells) + 1
            touches = above[-1].number - row.number == len(above) - 1 - index
            variety = len(set(names)) + has_time
            scores[index] = (not is_units, fits, variety, touches, index in worded)
    best = [index for index in scores if scores[index] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"rows {above[best[0]].number} and {above[best[1]].number} both look like column "
            f"names: set {option('header')} to the right one"
        )
    return above[best[0]] if best else None


def _names(row: Row, body: list[Row], width: int, options: Options) -> list[str]:
    names = [str(cell) for cell in row.cells]
    if names[0].startswith("#") and options.separator:  # as numpy.savetxt writes it
        names = names[1:] if names[0] == "#" and len(names) > width else names
        names[0] = names[0].removeprefix("# ")
    used = max((i + 1 for row in body for i, cell in enumerate(row.cells) if cell != ""), default=0)
    if len(names) == used - 1 and options.separator in (" ", "\t"):
        names.insert(0, "")  # R and pandas leave the index without a name
    if len(names) < used or (options.separator == " " and body and len(names) > width):
        raise InputError(
            f"row {row.number} has {len(names)} column name(s) but row {body[0].number} has "
            f"{width} fields: correct it, or set {option('separator')} or --header"
        )
    return names + [""] * (width - len(names))
