"""Arranging arrays as a table like the one that their data came from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.tables.layout import Layout

Entry = tuple[str, np.ndarray]  # a heading, and the column below it


def arrange(arrays: Mapping[str, xr.DataArray], layout: Layout, numbered: bool) -> pd.DataFrame:
    """One table of arrays that share their labels, such as a forecast and its band.

    The first array takes the file's own value columns. The others follow, with their names added
    to the headings. If the file had no times, ``numbered`` adds a column that counts the steps.
    """
    like = next(iter(arrays.values()))
    modes = [dim for dim in like.dims if dim not in ("time", layout.columns)]
    shape = [like.sizes[dim] for dim in modes]
    present = np.ones(shape, dtype=bool) if layout.present is None else layout.present
    series = np.flatnonzero(present)
    places = dict(zip(modes, np.unravel_index(series, shape), strict=True)) if modes else {}
    keys = [
        (heading, like[name].values[places[like[name].dims[0]]])
        for name, heading in layout.keys.items()
    ]
    steps = like.sizes["time"]
    blocks = {
        name: array.transpose("time", *modes, ...).values.reshape(steps, present.size, -1)[
            :, series
        ]
        for name, array in arrays.items()
    }
    times = _time_columns(like.get_index("time"), layout, numbered or bool(modes))
    if layout.across:
        return _across(blocks, keys, times[0][1], layout)

    entries = [(heading, np.repeat(column, len(series))) for heading, column in times]
    entries += [(heading, np.tile(column, steps)) for heading, column in keys]
    labels = like[layout.columns].values.tolist() if layout.columns else [layout.value]
    (_, first), *others = blocks.items()
    entries += [(str(label), first[..., i].ravel()) for i, label in enumerate(labels)]
    entries = _in_file_order(entries, layout)
    taken = {heading for heading, _ in entries}
    for i, label in enumerate(labels):
        for name, block in others:
            heading = f"{label}_{name}"
            while heading in taken:
                heading += "_"
            taken.add(heading)
            entries.append((heading, block[..., i].ravel()))
    return _frame(entries)


def _across(
    blocks: dict[str, np.ndarray], keys: list[Entry], times: np.ndarray, layout: Layout
) -> pd.DataFrame:
    """Times along the header, and a row for each series and array."""
    values = np.stack(list(blocks.values()), axis=2).reshape(len(times), -1)
    entries = [(heading, np.repeat(column, len(blocks))) for heading, column in keys]
    entries = _in_file_order(entries, layout)
    if len(blocks) > 1:
        entries.append(("estimate", np.resize(list(blocks), values.shape[1])))
    return _frame(entries + [(str(time), row) for time, row in zip(times, values, strict=True)])


def _in_file_order(entries: list[Entry], layout: Layout) -> list[Entry]:
    places = {heading: place for place, heading in enumerate(layout.order)}
    return sorted(entries, key=lambda entry: places.get(entry[0], -1))


def _frame(entries: list[Entry]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(column for _, column in entries)))
    return frame.set_axis([heading for heading, _ in entries], axis="columns")


def _time_columns(times: pd.Index, layout: Layout, numbered: bool) -> list[Entry]:
    if not layout.time:
        return [("step", times.to_numpy())] if numbered else []
    if not isinstance(times, pd.DatetimeIndex):
        values = times.to_numpy() if times.dtype.kind in "iu" else _other_times(times)
        return [(layout.time["date"] or "time", values)]
    if layout.zone is not None:
        times = times.tz_localize("UTC").tz_convert(layout.zone)
    return [
        (heading or ("time" if role == "date" else role), np.asarray(_part(times, role, layout)))
        for role, heading in layout.time.items()
    ]


def _other_times(times: pd.Index) -> np.ndarray:
    if times.dtype.kind == "f":  # counting on in steps of 0.1 leaves rounding noise
        return np.array([float(f"{time:.14g}") for time in times])
    return np.array([str(time) for time in times], dtype=object)


def _part(times: pd.DatetimeIndex, role: str, layout: Layout) -> Any:
    if role == "clock":
        return [time.isoformat() for time in times.time]
    if role == "week" or (role == "year" and "week" in layout.time):
        middles = times + pd.Timedelta(days=3)  # which give weeks their year, in any convention
        return middles.year if role == "year" else (middles.day_of_year + 6) // 7
    if role != "date":
        return getattr(times, "dayofyear" if role == "doy" else role)
    if layout.step == "year":
        return times.year
    if layout.step != "day":
        return times.tz_localize(None).to_period(layout.step[0].upper()).astype(str)
    whole_days = times.tz is None and (times == times.normalize()).all()
    return times.date if whole_days or len(layout.time) > 1 else times.astype(object)
