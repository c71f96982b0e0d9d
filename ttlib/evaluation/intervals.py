"""Checking what is asked of a forecast, and the plain conformal band that ours has to beat."""

from collections.abc import Hashable
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from ttlib.data.limits import check_size
from ttlib.data.totals import check_total, total_of
from ttlib.errors import InputError


def check_level(level: object, name: str = "level") -> float:
    """Return ``level`` if it is a probability that a band or a quantile can have."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.9, not {level!r}")
    return float(level)


def check_request(
    array: xr.DataArray, horizon: int, quantiles: Any, samples: Any, total: Any
) -> tuple[list[float], int, list[Hashable]]:
    """The sorted probabilities, the number of paths, and the names to sum ``array`` over."""
    asked: Any = [] if quantiles is None else np.array(quantiles, dtype=object).ravel()
    shares = sorted({check_level(each, "a quantile") for each in asked})
    if samples is not None and (
        isinstance(samples, bool) or not isinstance(samples, Integral) or int(samples) < 1
    ):
        raise InputError(f"samples must be a number of paths, such as 200, not {samples!r}")
    names, paths = check_total(total, array), int(samples or 0)
    step = total_of(array.isel(time=[0]), names)
    for name in ("quantile", "quantiles") * bool(shares) + ("sample", "samples") * bool(paths):
        if name in array.dims or name in step.coords:
            raise InputError(f"the result uses the name {name!r} itself: rename it in the data")
    size = (len(shares) + paths) * horizon * step.size
    work = paths * (4 * array.size // array.sizes["time"] + 200)  # to draw one step of the parts
    check_size(max(size, work), "the quantiles and samples", "ask for fewer")
    return shares, paths, names


def half_widths(errors: xr.DataArray, level: float) -> xr.DataArray:
    """How far a symmetric band of fixed width must reach to cover ``level`` of a backtest's errors.

    Each series' errors are divided by their mean size. At each lead the band takes the
    ``ceil((n + 1) * level)``-th smallest of the ``n`` scores of all series, or else the largest.
    """
    scale = abs(errors).mean(
        [dim for dim in ("origin", "lead", "trajectory") if dim in errors.dims]
    )
    scores = (abs(errors) / scale.where(scale > 0)).transpose("lead", ...).values
    scores = np.sort(scores.reshape(len(scores), -1))
    count = (~np.isnan(scores)).sum(axis=1)
    rank = np.minimum(np.ceil((count + 1) * check_level(level) - 1e-9), count).astype(int)
    return xr.DataArray(scores[np.arange(len(rank)), rank - 1], {"lead": errors["lead"]}) * scale
