"""From a table's columns to a labelled array."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.calendars import OffGridError, Readings, on_grid, rare_openings, regularise
from ttlib.data.tables.absences import count_columns, with_zeros
from ttlib.data.tables.across import melt, split_keys
from ttlib.data.tables.columns import Column, combine, keep_rows, titles
from ttlib.data.tables.dates import Stamps
from ttlib.data.tables.extent import without_blanks
from ttlib.data.tables.keys import POSITION_WORDS, Roles, as_positions, find_roles, labels_of
from ttlib.data.tables.layout import Layout, free_name
from ttlib.data.tables.limits import check_cells
from ttlib.data.tables.lookalikes import join_lookalikes
from ttlib.data.tables.numerals import parse_numbers
from ttlib.data.tables.options import DUPLICATE_RULES, Options, option
from ttlib.data.tables.selection import (
    frequency_column,
    refuse_mixed_periods,
    selected,
    several_frequencies,
)
from ttlib.data.tables.timecolumns import find_time, is_clock
from ttlib.data.tables.times import row_times
from ttlib.data.tables.traces import refuse_unread_times
from ttlib.data.tables.zones import apply_zone, with_zone
from ttlib.errors import InputError


def assemble(columns: list[Column], options: Options) -> tuple[xr.DataArray, Layout]:
    """The array that a wide or long table holds, sorted by time, and the table's layout."""
    columns = split_keys(columns, options)
    layout = Layout(order=[column.name for column in columns])
    layout.headed = any(layout.order)
    columns = selected(columns, options)
    time, value = find_time(columns, options), None
    full, time = _without_blank_rows(columns, time)
    columns = full if time else columns  # without times, a blank row is a step
    layout.time = {role: column.name for role, column in time.items()}
    if options.time is None and (melted := melt(full, time, options)):
        columns, time, value = melted
        layout.time, layout.across = {"date": "date"}, "date" in time
        layout.order = ["date", *layout.order, "value"]
    if options.time is None and all(map(is_clock, time.values())):
        refuse_unread_times([column for column in columns if column not in time.values()], options)
    try:
        data, has_row = _array(columns, time, value, layout, options)
    except InputError:
        refuse_mixed_periods(columns, time)
        raise
    if value and not layout.across:  # a grid of years is written with one date for each row
        finest = {*time} - {"year"}
        layout.step = finest.pop() if finest in ({"month"}, {"quarter"}) else "day"
    if column := frequency_column(columns, time):
        options.note(several_frequencies(column))
    data = join_lookalikes(data, layout, options)
    if time and options.absent != "gap" and (options.absent or not value):
        names = data[layout.columns].values.tolist() if layout.columns else [data.name or ""]
        counts = count_columns(data.values.reshape(-1, len(names)), [*map(str, names)])
        if counts or options.absent:
            data = with_zone(data, layout.zone)
            layout.rare = data[rare_openings(data["time"], None)]
            data = with_zeros(regularise(data, tell=options.note)[0], has_row, counts, options)
    return data, layout


def _array(
    columns: list[Column],
    time: dict[str, Column],
    value: Column | None,
    layout: Layout,
    options: Options,
) -> tuple[xr.DataArray, xr.DataArray]:
    """The array, and where along its time and keys the table has a row."""
    rows = columns[-1].rows
    others = [column for column in columns if column not in time.values()]
    stamps = row_times(time, options) if time else None
    roles = find_roles(others, None if stamps is None else _steps(stamps), options, value)
    labels, codes = zip(*map(labels_of, roles.keys), strict=True) if roles.keys else ((), ())
    series = combine([np.zeros(len(rows), np.int8), *codes])
    if stamps is None:
        stamps = _row_numbers(others, roles, series, options)
    times, layout.zone = apply_zone(stamps, series, rows, options)
    layout.step = stamps.step

    coords: dict[str, Any] = {}
    for key, key_labels in zip(roles.keys, labels, strict=True):
        dim = free_name(key.name.lower() or f"key_{key.position + 1}", set(coords))
        coords[dim] = key_labels
        if key not in roles.nests:  # its columns are written instead
            layout.keys[dim] = key.name
    if len(roles.values) > 1 or not roles.keys:
        layout.columns = free_name("variable" if roles.keys else "series", set(coords))
        coords[layout.columns] = _value_names(roles.values)
    steps, distinct, span = _locate(times, series, rows, layout.zone, options)
    remedy = f"choose fewer {option('keys')}, keep some rows with --where, or split the file"
    check_cells(
        {"time": span, **{dim: len(each) for dim, each in coords.items()}}, remedy, to_forecast=True
    )

    shape = (len(distinct), *map(len, labels))
    cells = np.ravel_multi_index((steps, *codes), shape)
    values = np.full((np.prod(shape), len(roles.values)), np.nan)
    has_row = np.zeros(len(values), dtype=bool)
    has_row[cells] = True
    repeated = pd.Index(cells).duplicated(keep=False) if has_row.sum() < len(cells) else None
    for index, numbers in enumerate(parse_numbers(roles.values, options)):
        column = roles.values[index]
        values[cells, index] = observed = numbers[column.codes]
        if repeated is not None:
            merged = _merge(observed[repeated], cells[repeated], rows[repeated], column, options)
            values[merged.index, index] = merged
    if roles.keys:
        layout.present = np.zeros(shape[1:], dtype=bool)
        layout.present[codes] = True
    coords = {"time": distinct, **coords}
    data = xr.DataArray(values.reshape([len(c) for c in coords.values()]), coords, list(coords))
    data.name = (roles.values[0].name or None) if len(roles.values) == 1 else None
    marks = xr.DataArray(has_row.reshape(shape), [*coords.items()][: len(shape)])
    return _describe(data, roles, codes, layout), marks


def _without_blank_rows(
    columns: list[Column], time: dict[str, Column]
) -> tuple[list[Column], dict[str, Column]]:
    if not all(column.blanks().any() for column in (*time.values(), *columns)):
        return columns, time
    keep = np.zeros(len(columns[0].rows), dtype=bool)
    keep[without_blanks([*time.values(), *columns], np.arange(len(keep)))] = True
    if not keep.any():
        raise InputError("every value is missing: check the export")
    kept = dict(zip(columns, keep_rows(columns, keep), strict=True))
    return [*kept.values()], {role: kept[column] for role, column in time.items()}


def _steps(stamps: Stamps) -> np.ndarray:
    return pd.factorize(stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets)[0]


def _row_numbers(
    columns: list[Column], roles: Roles, series: np.ndarray, options: Options
) -> Stamps:
    used = {*roles.keys, *roles.values, *roles.descriptions}
    labels = [c for c in columns if c not in used and "" not in c.cells.tolist()]
    repeating = [column for column in labels if 1 < len(column.cells) <= len(series) / 2]
    if repeating and options.time is None:
        raise InputError(
            f"no column holds times, and {titles(repeating)} may tell several series apart: name "
            f"the column with {option('time')}, or set it to none to number the rows of each key"
        )
    return Stamps(pd.Series(series).groupby(series).cumcount().to_numpy())


def _value_names(values: list[Column]) -> np.ndarray:
    if not any(column.name for column in values):
        return np.arange(len(values))
    names = pd.Index([column.name or column.title for column in values])
    if names.has_duplicates:
        raise InputError(
            f"two columns are named {names[names.duplicated()][0]!r}: rename one, "
            f"choose by position with {option('values')}, or set --header to another row"
        )
    return np.array(names.tolist())


def _locate(
    times: np.ndarray, series: np.ndarray, rows: np.ndarray, zone: tzinfo | None, options: Options
) -> tuple[np.ndarray, np.ndarray, int]:
    """Each row's index among the sorted distinct times; those times; and the steps that they span.

    Times that are a little off their grid are snapped to it, and uneven ones are refused.
    """
    steps, distinct = pd.factorize(times, sort=True)
    index = pd.DatetimeIndex(distinct, tz="UTC").tz_convert(zone) if zone else pd.Index(distinct)
    try:
        _, positions, index, note = on_grid(index, Readings(steps, series))
    except OffGridError as error:
        raise InputError(f"row {rows[np.argmax(steps == error.at)]}: {error}") from None
    jumps = np.diff(positions)
    if len(jumps) and jumps.max() > max(10 * (jumps.sum() - jumps.max()), 100):
        at = int(jumps.argmax())
        ends = [f"{index[i]} (row {rows[np.argmax(steps == i)]})" for i in (at, at + 1)]
        raise InputError(
            f"nothing lies in the {jumps.max():,} steps between {ends[0]} and {ends[1]}, over ten "
            "times the span of the rest: correct a mistyped time, or keep one side of the gap"
        )
    if note:
        options.note(note)
        places, distinct = pd.factorize(index.to_numpy(distinct.dtype), sort=True)
        steps = places[steps]
    return steps, distinct, int(np.ptp(positions)) + 1


def _merge(
    values: np.ndarray, cells: np.ndarray, rows: np.ndarray, column: Column, options: Options
) -> pd.Series:
    """One value for each cell that several rows give."""
    groups = pd.Series(values).groupby(cells)
    if options.duplicates:
        return (
            groups.sum(min_count=1)
            if options.duplicates == "sum"
            else groups.agg(options.duplicates)
        )
    conflicts = (groups.transform("max") > groups.transform("min")).to_numpy()
    first = int(conflicts.argmax())
    same = cells == cells[first]
    if conflicts.any():
        same &= ~np.isnan(values)
        pair = rows[same][0], rows[same & (values != values[same][0])][0]
        raise InputError(
            f"rows {pair[0]} and {pair[1]} give {column.title} different values for the same time: "
            f"set {option('duplicates')} to {', '.join(DUPLICATE_RULES)}; or name the columns that "
            "tell them apart with --keys; or, if the clocks went back, set --timezone"
        )
    options.note(
        f"rows {rows[same][0]} and {rows[same][1]} repeat one time without conflict, and such rows "
        f"were counted once; to add them, set {option('duplicates')} to sum"
    )
    return groups.first()


def _describe(
    data: xr.DataArray, roles: Roles, codes: tuple[np.ndarray, ...], layout: Layout
) -> xr.DataArray:
    """Attach columns that only describe a key as coordinates along it."""
    for column, key in roles.descriptions.items():
        mode = roles.keys.index(key)
        cells = as_positions(column) if column.word in POSITION_WORDS else None
        cells = np.array(column.texts()) if cells is None else cells
        described = np.empty(data.shape[mode + 1], dtype=cells.dtype)
        described[codes[mode]] = cells[column.codes]
        name = free_name(column.name.lower() or column.title, set(map(str, data.coords)))
        data.coords[name], layout.keys[name] = (data.dims[mode + 1], described), column.name
    return data
