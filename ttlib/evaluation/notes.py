"""The sentences of a forecast's summary. A note is empty if there is nothing to say."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ttlib.data.shocks import Event

_NAMED = 3
TOO_SHORT = "There is no band: the data is too short to measure errors this far ahead."


def named(chosen: xr.DataArray, detail: Callable[[tuple[int, ...]], str] = lambda _: "") -> str:
    """The first few series that are ``chosen``, and their count if there are more."""
    places = [tuple(place) for place in np.argwhere(chosen.values)[:_NAMED]]
    names = ", ".join(_name(chosen, place) + detail(place) for place in places)
    count = int(chosen.sum())
    return names if count <= _NAMED else f"{count:,} series ({names}, ...)"


def _name(series: xr.DataArray, place: tuple[Any, ...]) -> str:
    labels = ((dim, series.get_index(dim)[at]) for dim, at in zip(series.dims, place, strict=True))
    parts = [
        repr(str(label)) if isinstance(label, str) else f"{dim} {label}" for dim, label in labels
    ]
    return "/".join(parts) or "the series"


def read(remarks: Sequence[str]) -> str:
    """What the check of the data read as gaps, left out or moved."""
    return " ".join(f"Note: {remark}." for remark in remarks)


def total(names: Sequence[Hashable], partial: bool) -> str:
    """What was summed, and whether some parts had no band."""
    caveat = "; series without a band add nothing to its width" * partial
    return f"This is the total over {' and '.join(map(str, names))}{caveat}." if names else ""


def planned(columns: Sequence[str]) -> str:
    """Which of the data's own ``columns`` were covariates."""
    names = ", ".join(map(repr, columns))
    return names and f"Took {names} as known in advance, and not to be forecast."


def closed(times: xr.DataArray) -> str:
    """Which ``times`` of the horizon fall on days that never had a value."""
    days = ", ".join(dict.fromkeys(str(time)[:10] for time in times.get_index("time")))
    return days and f"No forecast for {days}: the data never has a value on such a day."


def calibration(level: float, forecasts: int, errors: float) -> str:
    """How the band was made, from so many independent ``errors``."""
    note = f"The {level * 100:g}% band is calibrated on {forecasts} past forecasts."
    rough = " That is too few for this level, so it is a rough guide."
    return note + rough if 0 < errors < level * (errors + 1) else note


def unmeasured(series: xr.DataArray) -> str:
    """Which ``series`` have no band."""
    note = f"Too few past errors to learn from, and so no band: {named(series)}."
    return note if series.any() else ""


def new_series(series: xr.DataArray) -> str:
    """Which ``series`` began lately."""
    note = f"Began lately, so forecast with the others' season and no band: {named(series)}."
    return note if series.any() else ""


def discounted(events: Sequence[Event], array: xr.DataArray) -> list[str]:
    """The latest few shocks, and the latest few changes of level."""
    series = array.isel(time=0, drop=True).transpose("trajectory", ..., missing_dims="ignore")

    def told(event: Event) -> str:
        name = _name(series, np.unravel_index(event.series, series.shape))
        first, last = (_time(array, at) for at in (event.start, event.stop - 1))
        span = f"at {first}" if first == last else f"from {first} to {last}"
        return f"{name} from {first}" if event.lasting else f"{name} {span}"

    said = []
    for lasting, opening in (False, "Discounted as shocks"), (True, "Followed to a new level"):
        own = sorted((e for e in events if e.lasting == lasting), key=lambda e: -e.stop)
        more = f", and {len(own) - _NAMED:,} more" if len(own) > _NAMED else ""
        said += [f"{opening}: {', '.join(map(told, own[:_NAMED]))}{more}."] if own else []
    return said


def _time(array: xr.DataArray, step: int) -> str:
    return str(array.get_index("time")[step]).removesuffix(" 00:00:00")


def discontinued(array: xr.DataArray, ended: xr.DataArray) -> str:
    """When each discontinued series was last seen."""
    names = named(ended > 0, lambda at: f" last seen at {_time(array, -1 - ended.values[at])}")
    note = f"Seems to have ended, so has no forecast: {names}."
    return note if ended.any() else ""


def unconverged(model: object) -> str:
    """Which networks were still improving when their training stopped."""
    members = getattr(model, "models_", [model])
    names = " and ".join(type(m).__name__ for m in members if not getattr(m, "converged_", True))
    return names and f"{names} had not converged: a higher max_steps may help."
