"""Keeping forecasts to the values that are possible."""

import math
import re
from numbers import Real
from typing import Any, Literal

import xarray as xr

from ttlib.errors import InputError
from ttlib.evaluation.notes import named

Ends = tuple[float | Literal["auto"] | None, float | None]
NEVER_NEGATIVE: Ends = ("auto", None)
_TEMPERATURE = re.compile(
    r"temperat|celsius|fahrenheit|℃|℉|[°º] ?[cf](?![a-z])|(?<![a-z])"
    r"(?:temp|t(?:max|min|avg|mean|2m)|dew ?_?p(?:oint)?|deg(?:rees?)?[ _]?[cf])(?![a-z])",
    re.IGNORECASE,
)


def check_bounds(bounds: Any) -> tuple[float | Literal["auto"], float]:
    """Return the low and the high end, with an open one as an infinity."""
    ends = (None, None) if bounds is None else bounds
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"bounds are a low and a high end, such as (0, 100), not {bounds!r}")
    is_auto = isinstance(ends[0], str) and ends[0] == "auto"
    low, high = 0.0 if is_auto else _end(ends[0], -math.inf), _end(ends[1], math.inf)
    if not low < high:
        raise InputError(
            f"the low bound, {low:g}, is not below the high one, {high:g}: give the lower first"
        )
    return "auto" if is_auto else low, high


def _end(end: object, when_open: float) -> float:
    if end is None:
        return when_open
    if not isinstance(end, Real) or isinstance(end, bool) or math.isnan(end):
        raise InputError(f"a bound is a number or none, and the low one may be auto, not {end!r}")
    return float(end)


class Bounds:
    """The lowest and highest possible value of each series in ``array``."""

    def __init__(self, array: xr.DataArray, bounds: Ends | None = NEVER_NEGATIVE) -> None:
        low, self._high = check_bounds(bounds)
        self._inferred = low == "auto"
        signed = (array < 0).any([dim for dim in ("time", "trajectory") if dim in array.dims])
        signed = signed | _temperatures(array)
        self._low = xr.where(signed, -math.inf, 0.0) if self._inferred else xr.DataArray(low)
        self._broken = ((array < self._low) | (array > self._high)).any("time")

    def clip(self, values: xr.DataArray) -> xr.DataArray:
        """Move each of ``values`` to the nearest possible one."""
        return values.copy(data=values.clip(self._low, self._high).values)

    def notes(self, point: xr.DataArray, lower: xr.DataArray, upper: xr.DataArray) -> list[str]:
        """Say where the bounds cut a forecast or its band, and where the data breaks them."""
        floor = (
            "0, as the data was never negative (bounds=None or --bounds none none turns that off)"
            if self._inferred
            else f"{float(self._low):g}"
        )
        said = [
            _cut(point < self._low, lower < self._low, floor),
            _cut(point > self._high, upper > self._high, f"{self._high:g}"),
        ]
        if self._broken.any():
            said.append(f"The data itself goes outside the bounds in {named(self._broken)}.")
        return said


def _temperatures(array: xr.DataArray) -> xr.DataArray:
    """The series that their labels, or the data's name or units, show to be temperatures."""
    words = f"{array.name} {array.attrs.get('units')} {array.attrs.get('standard_name')}"
    found = xr.DataArray(bool(_TEMPERATURE.search(words)))
    for dim in set(array.indexes) - {"time", "trajectory"}:
        named_so = [bool(_TEMPERATURE.search(str(label))) for label in array.indexes[dim]]
        found = found | xr.DataArray(named_so, dims=[dim])
    return found


def _cut(point: xr.DataArray, band: xr.DataArray, bound: str) -> str:
    point, band = point.any("time"), band.any("time")
    cuts = {"forecast": point, "band": band & ~point}
    parts = [f"{what} of {named(series)}" for what, series in cuts.items() if series.any()]
    verb = "stop" if len(parts) > 1 else "stops"
    return f"The {' and the '.join(parts)} {verb} at {bound}." if parts else ""
