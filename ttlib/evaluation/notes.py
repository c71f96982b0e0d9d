"""The sentences of a forecast's summary. A note is empty if there is nothing to say."""

from collections.abc import Callable

import numpy as np
import xarray as xr

_NAMED = 3
TOO_SHORT = "There is no band: the data is too short to measure errors this far ahead."


def named(chosen: xr.DataArray, detail: Callable[[tuple[int, ...]], str] = lambda _: "") -> str:
    """The first few series that are ``chosen``, and their count if there are more."""
    places = [tuple(place) for place in np.argwhere(chosen.values)[:_NAMED]]
    names = ", ".join(_name(chosen, place) + detail(place) for place in places)
    count = int(chosen.sum())
    return names if count <= _NAMED else f"{count:,} series ({names}, ...)"


def _name(series: xr.DataArray, place: tuple[int, ...]) -> str:
    labels = ((dim, series.get_index(dim)[at]) for dim, at in zip(series.dims, place, strict=True))
    parts = [
        repr(str(label)) if isinstance(label, str) else f"{dim} {label}" for dim, label in labels
    ]
    return "/".join(parts) or "the series"


def calibration(level: float, forecasts: int, extrapolated: bool) -> str:
    """How the band was made."""
    note = f"The {level * 100:g}% band is calibrated on {forecasts} past forecasts."
    rough = " That is too few for this level at some leads, so it is a rough guide."
    return note + rough if extrapolated else note


def unmeasured(series: xr.DataArray) -> str:
    """Which ``series`` have no band."""
    note = f"Too few past errors to learn from, and so no band: {named(series)}."
    return note if series.any() else ""


def new_series(series: xr.DataArray) -> str:
    """Which ``series`` were forecast from their own few steps."""
    note = f"Began lately, so forecast apart from the rest and with no band: {named(series)}."
    return note if series.any() else ""


def steps_since_end(array: xr.DataArray) -> xr.DataArray:
    """The steps since each discontinued series was last seen; 0 for the others.

    A series counts as discontinued once it is missing for longer than either a late report or its
    own usual gaps would explain.
    """
    seen, length = array.notnull(), array.sizes["time"]
    axis = seen.get_axis_num("time")
    count = seen.sum("time")
    ended = count.copy(data=np.flip(seen.values, axis).argmax(axis))
    spacing = (length - ended - seen.values.argmax(axis)) / count.clip(min=1)
    late = np.clip(length // 10, 2, 24)
    return ended.where(ended > np.maximum(late, 4 * (spacing - 1)), 0)


def discontinued(array: xr.DataArray, ended: xr.DataArray) -> str:
    """When each discontinued series was last seen."""
    times = array.get_index("time")

    def last_seen(place: tuple[int, ...]) -> str:
        return f" last seen at {times[-1 - ended.values[place]]}".removesuffix(" 00:00:00")

    names = named(ended > 0, last_seen)
    note = f"May have ended, so forecast from old values and with no band: {names}."
    return note if ended.any() else ""


def unconverged(model: object) -> str:
    """Which networks were still improving when their training stopped."""
    members = getattr(model, "models_", [model])
    names = " and ".join(type(m).__name__ for m in members if not getattr(m, "converged_", True))
    return names and f"{names} had not converged: a higher max_steps may help."
