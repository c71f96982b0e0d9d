"""Scores of forecasts against what happened.

Each takes two labelled arrays, skips pairs in which either is NaN, and pools every dimension
but those named in ``keep``. Names in ``keep`` that the arrays lack are ignored.
"""

from collections.abc import Hashable, Sequence
from numbers import Integral

import numpy as np
import xarray as xr

from ttlib.errors import InputError

Keep = str | Sequence[str]
RUNS = ("model", "seed")  # kept apart unless asked otherwise


def rmse(forecast: xr.DataArray, actual: xr.DataArray, keep: Keep = RUNS) -> xr.DataArray:
    """Root mean squared error, in the data's units."""
    return pooled(aligned_errors(forecast, actual) ** 2, keep) ** 0.5


def mae(forecast: xr.DataArray, actual: xr.DataArray, keep: Keep = RUNS) -> xr.DataArray:
    """Mean absolute error, in the data's units."""
    return pooled(abs(aligned_errors(forecast, actual)), keep)


def smape(forecast: xr.DataArray, actual: xr.DataArray, keep: Keep = RUNS) -> xr.DataArray:
    """Symmetric mean absolute percentage error, ``200 |f - a| / (|f| + |a|)``: 0 to 200."""
    errors, size = abs(aligned_errors(forecast, actual)), abs(forecast) + abs(actual)
    return pooled(200 * errors / size.where(size > 0, 1), keep)


def nrmse(forecast: xr.DataArray, actual: xr.DataArray, keep: Keep = RUNS) -> xr.DataArray:
    """RMSE divided by the range of the actual values that it pools."""
    dims = _others(actual, keep)
    spread = actual.max(dims) - actual.min(dims)
    return rmse(forecast, actual, keep) / spread.where(spread > 0)


def mase(
    forecast: xr.DataArray,
    actual: xr.DataArray,
    history: xr.DataArray,
    season: int = 1,
    keep: Keep = RUNS,
) -> xr.DataArray:
    """Mean absolute scaled error: each error is divided by its series' :func:`naive_error`."""
    errors = abs(aligned_errors(forecast, actual))
    return pooled(errors / naive_error(history, season, errors.coords.get("origin")), keep)


def pinball(quantiles: xr.DataArray, actual: xr.DataArray, keep: Keep = RUNS) -> xr.DataArray:
    """Pinball loss of forecasts over ``quantile``, whose labels are the probabilities.

    The quantile of probability p pays p for each unit that it is too low, and 1 - p for each
    that it is too high.
    """
    errors = aligned_errors(quantiles, actual)
    if "quantile" not in errors.coords:
        raise InputError("the forecasts need a coordinate 'quantile' that holds the probabilities")
    return pooled(errors * ((errors > 0) - errors["quantile"]), keep)


def scaled_quantile_loss(
    quantiles: xr.DataArray,
    actual: xr.DataArray,
    history: xr.DataArray,
    season: int = 1,
    keep: Keep = RUNS,
) -> xr.DataArray:
    """Twice the pinball loss, scaled as in :func:`mase`, which it equals for the median."""
    losses = pinball(quantiles, actual, list(map(str, aligned_errors(quantiles, actual).dims)))
    return pooled(2 * losses / naive_error(history, season, losses.coords.get("origin")), keep)


def naive_error(
    history: xr.DataArray, season: int = 1, origins: xr.DataArray | None = None
) -> xr.DataArray:
    """Each series' mean absolute change over ``season`` steps; NaN if that is 0.

    With the ``origins`` of a backtest, each reads only the steps of ``history`` before it.
    """
    if not isinstance(history, xr.DataArray) or "time" not in history.dims:
        raise InputError("history must be a DataArray with a 'time' dimension")
    if not isinstance(season, Integral) or not 0 < season < history.sizes["time"]:
        raise InputError(f"season is a number of steps, fewer than the history's, not {season!r}")
    changes = abs(history - history.shift(time=season))
    if origins is None:
        scale = changes.mean("time")
    else:
        each = [changes.isel(time=slice(origin)).mean("time") for origin in np.ravel(origins)]
        scale = xr.concat(each, "origin").assign_coords(origin=np.ravel(origins))
    return scale.where(scale > 0)


def mean_norm(
    forecast: xr.DataArray,
    actual: xr.DataArray,
    keep: Keep = RUNS,
    over: Keep = ("origin", "lead", "time", "trajectory"),
) -> xr.DataArray:
    """Euclidean norm of the error, averaged ``over`` forecasts.

    By default each step's error across the series is one vector. With ``over="origin"``, it is
    the Frobenius norm of a whole forecast.
    """
    squares = aligned_errors(forecast, actual) ** 2
    inside = [dim for dim in _others(squares, keep) if dim in _others(squares, over)]
    return pooled(squares.sum(inside, min_count=1) ** 0.5, keep)


def corr(
    forecast: xr.DataArray,
    actual: xr.DataArray,
    keep: Keep = RUNS,
    along: Keep = ("origin", "lead", "time"),
) -> xr.DataArray:
    """Pearson correlation ``along`` time, averaged over the series for which it is defined."""
    both = aligned_errors(forecast, actual).notnull()
    dims = [dim for dim in _others(both, keep) if dim not in _others(both, along)]
    pair = [values.where(both) for values in (forecast, actual)]
    spreads = [values.max(dims) - values.min(dims) for values in pair]
    varies = (spreads[0] > 0) & (spreads[1] > 0)
    first, second = (values - values.mean(dims) for values in pair)
    size = ((first**2).sum(dims) * (second**2).sum(dims)) ** 0.5
    return pooled((first * second).sum(dims) / size.where(varies), keep)


def skill(error: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    """The share of a ``reference`` error that is removed: 1 is perfect, below 0 is worse."""
    return 1 - error / reference.where(reference > 0)


def aligned_errors(forecast: xr.DataArray, actual: xr.DataArray) -> xr.DataArray:
    if not isinstance(forecast, xr.DataArray) or not isinstance(actual, xr.DataArray):
        raise InputError("metrics take two DataArrays: wrap plain arrays in xarray.DataArray")
    errors = forecast - actual
    for dim in set(forecast.dims) & set(actual.dims):
        if errors.sizes[dim] < min(forecast.sizes[dim], actual.sizes[dim]):
            raise InputError(f"forecast and actual have different labels along {dim!r}: align them")
    return errors


def _others(array: xr.DataArray, names: Keep) -> list[Hashable]:
    named = [names] if isinstance(names, str) else list(names)
    return [dim for dim in array.dims if dim not in named]


def pooled(values: xr.DataArray, keep: Keep) -> xr.DataArray:
    return values.mean(_others(values, keep), keep_attrs=False).rename(None)
