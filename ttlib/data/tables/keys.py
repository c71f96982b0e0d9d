"""Sorting the columns that are not time into keys, values and the rest."""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ttlib.data.tables.columns import Column, combine, count_distinct, joined, named, titles
from ttlib.data.tables.kinds import PART_WORDS, usual_kind
from ttlib.data.tables.numerals import unflagged
from ttlib.data.tables.options import Options, option
from ttlib.data.tables.sparsity import is_sparse, joined_note
from ttlib.data.tables.timecolumns import is_counter
from ttlib.errors import InputError

POSITION_WORDS = {
    *("lat", "latitude", "lon", "long", "lng", "longitude", "x", "y", "z"),
    *("depth", "level", "height", "altitude", "elevation"),
}
_KEY_WORDS = {
    *("id", "code", "key", "nbr", "sku", "zip", "store", "shop", "item", "product", "dept"),
    *("site", "station", "sensor", "region", "series", "variable", "trajectory"),
    *("city", "country", "location", "branch", "device", "meter", "ticker", "symbol"),
}
_REMARK_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks", "flag", "status"}
_REMARK_WORDS |= {"unit", "units", "source", "currency", "extra"}
_CALENDAR_WORDS = {"weekday", "dow", "day_of_week", "dayofweek"}.union(*PART_WORDS.values())
_ID = re.compile(r"(store|shop|product|item|sku)_?(id|nbr|code|key)?")  # even if it holds numbers
_CODE = re.compile(r"^0\d+$", re.MULTILINE)  # such as 007, which no one writes for a quantity


class Roles(NamedTuple):
    """Keys become modes; a description, such as a station's latitude, follows one key."""

    keys: list[Column]
    values: list[Column]
    descriptions: dict[Column, Column]
    nests: tuple[Column, ...] = ()  # the keys that stand for several columns


def find_roles(
    columns: list[Column], steps: np.ndarray | None, options: Options, value: Column | None = None
) -> Roles:
    """Give each column its role. ``steps`` numbers the rows' distinct times, if they have any.

    ``value`` is the one column of values, if the table's layout shows it.
    """
    values = named(columns, options.values or [], "values") or ([value] if value else [])
    keys = named(columns, options.keys or [], "keys")
    if both := [column for column in keys if column in values]:
        raise InputError(f"{titles(both)} cannot be both in {option('keys')} and in --values")
    free = [column for column in columns if column not in values and column not in keys]
    free = [column for column in free if column.name or not column.blanks().all()]
    kinds = {column: _kind(column, options) for column in free}
    unused = [column for column in free if is_counter(column)]
    if steps is not None:
        unused += [column for column in free if column.word in _CALENDAR_WORDS]
    free = [column for column in free if column not in unused]
    if options.keys is None and steps is not None:
        keys = _find_keys(free, kinds, steps, spare_one=not values)
    keys, nested = _modes(keys, 1 if steps is None else int(steps.max()) + 1, options)
    free = [column for column in free if column not in keys and column not in nested]
    descriptions = nested | {
        column: key
        for column in free
        if kinds[column] == "text" or (kinds[column] == "number" and _is_key_name(column))
        for key in keys
        if (column.is_index or len(column.cells) > 1)
        and len(column.cells) <= len(key.cells)
        and count_distinct([key.codes, column.codes]) == len(key.cells)
    }
    free = [column for column in free if column not in descriptions]
    if not values:
        # An empty column of a wide table is a series without observations; of a long one, nothing.
        values = [c for c in free if kinds[c] == "number" or (kinds[c] == "missing" and not keys)]
        if not any(kinds[column] == "number" for column in values):
            raise InputError(
                "no column holds numbers to forecast: "
                f"name one with {option('values')}, or set --separator or --header"
            )
    if not options.values:
        note_left_out(unused + [column for column in free if column not in values], options)
    return Roles(keys, values, descriptions, tuple(nested.values()))


def note_left_out(columns: list[Column], options: Options) -> None:
    """Tell the user which columns are not read."""
    if columns:
        options.note(
            f"left out {titles(columns)}, as neither keys nor values; "
            f"to use one, name it in {option('keys')} or --values"
        )


def _kind(column: Column, options: Options) -> str:
    if column.is_index:
        return "text"
    kind = usual_kind(column.sample(60), options)
    if kind == "missing":
        kind = usual_kind(column.cells[:200].tolist(), options)
    if kind == "number" and (text := joined(column.cells[:1000])):
        is_lettered = all(unflagged(cell) != cell for cell in text.splitlines())  # as class 5 b is
        return "text" if _CODE.search(text) or (is_lettered and "." not in text) else kind
    return kind


def _is_key_name(column: Column) -> bool:
    words = column.word.split("_")
    is_id = re.search(r"[a-z]I[Dd]$", column.name)
    return bool(column.word in POSITION_WORDS or words[-1] in _KEY_WORDS or is_id)


def _find_keys(
    columns: list[Column], kinds: dict[Column, str], steps: np.ndarray, spare_one: bool
) -> list[Column]:
    """The fewest columns that tell apart the rows that share a time."""
    rows, times = len(steps), int(steps.max()) + 1
    labels = [c for c in columns if kinds[c] == "text" or c.cells[:2].tolist() == ["NA"]]
    labels = [column for column in labels if column.word not in _REMARK_WORDS]
    numbers = [column for column in columns if kinds[column] == "number"]
    if spare_one and numbers:
        numbers.remove(max(numbers[::-1], key=_likeness_to_values))
    ids = [column for column in numbers if column.word.split("_")[-1] == "id"]
    constant = [column for column in labels + ids if len(column.cells) == 1]
    numbers = [] if rows < 1.2 * times else numbers
    unnamed = sorted((c for c in numbers if not _is_key_name(c)), key=lambda c: len(c.cells))[:6]
    numbers = [column for column in numbers if _is_key_name(column)][:12] + unnamed
    # Labels repeat, unless the table is so short that they fill half of its array anyway.
    most = max(rows / 2, min(2 * rows / times, rows - (times > 1)))
    candidates = [c for c in labels[:20] if 1 < len(c.cells) <= most]
    candidates += [c for c in numbers if 1 < len(c.cells) <= rows / 2]
    keys = _pruned(candidates, kinds, steps)
    if any(column in unnamed for column in keys):
        # Counts that happen to tell rows apart would leave most of the array empty.
        series = count_distinct([column.codes for column in keys])
        if count_distinct([steps, *(column.codes for column in keys)]) < 0.6 * series * times:
            keys = _pruned([c for c in candidates if c not in unnamed], kinds, steps)
    return sorted(keys + constant, key=lambda column: column.position)


def _likeness_to_values(column: Column) -> tuple[bool, bool, int]:
    return not _is_key_name(column), column.word == "y", len(column.cells)


def _modes(
    keys: list[Column], steps: int, options: Options
) -> tuple[list[Column], dict[Column, Column]]:
    """Join keys that nest or are sparse. Also gives each such column's joint key."""
    groups = [[key] for key in keys]
    while options.keys is None and (
        pair := next((pair for pair in combinations(groups, 2) if _are_nested(*pair)), None)
    ):
        pair[0].extend(pair[1])
        groups.remove(pair[1])
    crossed = [group for group in groups if _size(group) > 1 and group[0].word != "trajectory"]
    parts = [key for key in keys if any(key in group for group in crossed)]
    if len(crossed) > 1 and is_sparse(map(_size, crossed), series := _size(parts), steps):
        options.note(joined_note(titles(parts), series))
        crossed[0][:] = parts
        groups = [group for group in groups if group not in crossed[1:]]
    else:
        for group in (group for group in groups if group[1:]):
            options.note(
                f"{titles(group)} nest, so their {_size(group):,} combinations became one mode; "
                f"for a mode each, name them in {option('keys')}"
            )
    joint = [_joined(group) if group[1:] else group[0] for group in groups]
    pairs = zip(groups, joint, strict=True)
    return joint, {column: key for group, key in pairs for column in group if column is not key}


def _size(group: list[Column]) -> int:
    return count_distinct([column.codes for column in group]) if group[1:] else len(group[0].cells)


def _are_nested(*groups: list[Column]) -> bool:
    """Whether most labels of one side have one partner, leaving a mostly empty grid."""
    few, many = sorted(map(_size, groups))
    pairs = count_distinct([column.codes for group in groups for column in group])
    is_runs = any(column.word == "trajectory" for group in groups for column in group)
    return few > 1 and pairs < 2 * many and 4 * (pairs - many) <= (few - 1) * many and not is_runs


def _joined(group: list[Column]) -> Column:
    codes, distinct = pd.factorize(combine([column.codes for column in group]))
    rows = np.empty(len(distinct), dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    parts = [labels[places[rows]].astype(str) for labels, places in map(labels_of, group)]
    cells = np.array([" / ".join(labels) for labels in zip(*parts, strict=True)], dtype=object)
    name = "_".join(column.name for column in group if column.name)
    return Column(name, cells, codes, group[0].rows, group[0].position)


def _pruned(candidates: list[Column], kinds: dict[Column, str], steps: np.ndarray) -> list[Column]:
    """Drop each candidate key that the others make redundant, the least likely first."""

    def is_trusted(column: Column) -> bool:
        return _is_key_name(column) if kinds[column] == "text" else bool(_ID.fullmatch(column.word))

    def unlikeliness(column: Column) -> tuple[bool, bool, bool, int, int]:
        is_label = kinds[column] == "text" or _is_key_name(column)
        is_position = column.word in POSITION_WORDS
        return (
            not is_label,
            is_position,
            not _is_key_name(column),
            len(column.cells),
            column.position,
        )

    keys = list(candidates)
    for column in sorted(candidates, key=unlikeliness, reverse=True):
        others = [key.codes for key in keys if key is not column]
        if is_trusted(column):  # stores that never share a date are still two series
            spare = others and count_distinct(others) == count_distinct([*others, column.codes])
        else:
            with_it = count_distinct([steps, *others, column.codes])
            is_label = kinds[column] == "text" and "" not in column.cells
            spare = count_distinct([steps, *others]) >= with_it * (1 if is_label else 0.9)
        if spare:
            keys.remove(column)
    return keys


def labels_of(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """A key's labels in natural order, as typed, and each row's index among them."""
    texts = column.texts()
    if "" in texts:
        row = column.rows[np.argmax(column.codes == texts.index(""))]
        raise InputError(
            f"row {row} has no label in {column.title}: fill it in, or change {option('keys')}"
        )
    if column.word in POSITION_WORDS and (numbers := as_positions(column)) is not None:
        labels, codes = np.unique(numbers, return_inverse=True)
        return labels, codes[column.codes]
    ordered = sorted(set(texts), key=_natural)
    return np.array(ordered), pd.Index(ordered).get_indexer(texts)[column.codes]


def as_positions(column: Column) -> np.ndarray | None:
    """A column's distinct cells as coordinates, or None unless all are plain numbers."""
    texts = pd.Series([text.replace(",", ".") for text in column.texts()], dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy()
    return numbers if np.isfinite(numbers).all() else None


def _natural(label: str) -> tuple[list[str], str]:
    """Sort store 9 before store 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)], label
