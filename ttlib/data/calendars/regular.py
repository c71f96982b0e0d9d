"""Putting data on every step of its time axis."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.calendars import snapping
from ttlib.data.calendars.arithmetic import Ticks
from ttlib.data.calendars.axis import KNOWN_AXIS, TimeAxis
from ttlib.data.calendars.indexes import as_index
from ttlib.data.calendars.inference import WELL_FILLED
from ttlib.data.calendars.openings import rare_openings
from ttlib.data.limits import check_size
from ttlib.errors import InputError


def regularise(
    data: xr.DataArray, axis: TimeAxis | None = None, tell: Callable[[str], None] = warnings.warn
) -> tuple[xr.DataArray, TimeAxis]:
    """Sort ``data`` by time, insert absent steps as NaN, and give the axis that starts with it.

    Given times keep their stamps, unless they are snapped to the steps, which ``tell`` is told.
    """
    index, attrs = as_index(data.get_index("time")), data["time"].attrs
    if index.has_duplicates:
        raise InputError(
            f"time {index[index.duplicated()][0]} appears more than once: "
            "keep one value for each time, or average the repeats"
        )
    if (rare := rare_openings(data["time"], axis)).any():
        first_rare = str(index[rare].min()).removesuffix(" 00:00:00")
        more = f" and {rare.sum() - 1:,} more" if rare.sum() > 1 else ""
        tell(f"left out {first_rare}{more}, as that time of the week is nearly always closed")
        data, index = data.isel(time=~rare), index[~rare]
    if axis:
        positions, index, note = _on_axis(index, axis)
    else:
        axis, positions, index, note = on_grid(data["time"])
    if note:
        tell(note)
    first, last = int(positions.min()), int(positions.max())
    if (np.diff(positions) == 1).all():
        return with_times(data, index, axis, attrs), axis.starting_at(first)
    check_size(
        (last - first + 1) * (data.size // len(index)),
        f"every step from {index.min()} to {index.max()}",
        "look for a mistyped time, or resample to a coarser frequency",
    )
    every = np.arange(first, last + 1)
    absent = np.delete(every, positions - first)
    stamps = index.append(axis.times(absent)).sort_values() if len(absent) else index.sort_values()
    spread = data.assign_coords(time=positions).reindex(time=every)
    return with_times(spread, as_index(stamps), axis, attrs), axis.starting_at(first)


def with_times(data: xr.DataArray, index: pd.Index, axis: TimeAxis, attrs: Any) -> xr.DataArray:
    """Label ``data`` with consecutive times of ``axis``, which its slices then remember."""
    known = {} if axis.kind in ("number", "duration") else {KNOWN_AXIS: axis}
    return data.assign_coords(time=xr.Variable("time", index, attrs, known))


def on_grid(
    times: Any, readings: snapping.Readings | None = None
) -> tuple[TimeAxis, Ticks, pd.Index, str]:
    """The axis of distinct ``times``; their positions; and the times, snapped if a note says so."""
    index = as_index(times)
    try:
        axis, positions = TimeAxis.locate(times)
    except InputError:
        if found := _snapped(index, readings, snapping.LENIENT):
            return found
        raise
    # Stamps that miss a coarse grid may all lie on a fine one, which they leave mostly empty.
    count = len(index) if readings is None else len(readings.steps) / (readings.series.max() + 1)
    is_sparse = count <= WELL_FILLED * (np.ptp(positions) + 1)
    found = _snapped(index, readings, snapping.STRICT) if is_sparse else None
    return found or (axis, positions, index, "")


def _snapped(
    index: pd.Index, readings: snapping.Readings | None, alpha: float
) -> tuple[TimeAxis, Ticks, pd.Index, str] | None:
    if found := snapping.snapped(index, readings, alpha):
        with suppress(InputError):  # an error should name a time that was given
            return *TimeAxis.locate(found[0]), *found
    return None


def _on_axis(index: pd.Index, axis: TimeAxis) -> tuple[Ticks, pd.Index, str]:
    """As `on_grid`, for a given axis."""
    try:
        return axis.positions(index), index, ""
    except InputError:
        found = snapping.snapped(index, None, snapping.LENIENT)
        positions = axis.positions(found[0] if found else index, snapping.SLACK)
    moved = axis.times(positions)
    return positions, moved, snapping.moved_note(index, moved)
