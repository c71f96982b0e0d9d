"""Features that predict the size of a forecast's error, such as the recent volatility.

Values are over (time, run, series), and forecasts and features over (origin, lead, run, series).
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ttlib.data.blocks import Floats

_MEMORY = 12  # the latest steps, or cycles, that a feature averages


def features(
    periods: Sequence[float],
    signed: Any,
    fitted: Floats,
    values: Floats,
    origins: NDArray[np.int64],
    forecast: Floats,
) -> Iterator[tuple[str, Floats]]:
    """Yield each feature's name and size, or NaN. No origin reads ``values`` from itself on.

    For each series, ``signed`` says if it can be negative, and ``fitted`` is its mean in training.
    """
    starts, leads = origins[:, None], np.arange(forecast.shape[1])
    backs = np.arange(1, _MEMORY + 1)
    latest = [starts - back for back in backs]
    yield "recent steps", _mean_change(values, 1, latest)
    yield "recent swings", _mean_change(values, len(leads), latest)
    yield "forecast level", np.where(signed, np.nan, np.maximum(forecast, 0))
    yield "forecast move", abs(forecast - values[starts - 1])
    yield "distance from the mean", abs(values[starts - 1] - fitted)
    for period in periods:
        cycles = np.ceil((leads // period + backs[:, None]) * period).astype(int)
        changes = _mean_change(values, round(periods[0]), (starts + leads - c for c in cycles))
        yield f"seasonal changes at this phase of {period:g}", changes


def long_run_ratio(values: Floats, start: int, horizon: int) -> Floats:
    """The volatility of each series' whole history, over that of its part from ``start`` on."""
    lag = min(horizon, start)
    swings = abs(values[lag:] - values[:-lag])
    absolute = ratio(mean(swings, (0, 1)), mean(swings[start - lag :], (0, 1)))
    # A growing series was calmer only because it was smaller, and will not be so again.
    relative = absolute * ratio(mean(abs(values[start:]), (0, 1)), mean(abs(values), (0, 1)))
    return np.nan_to_num(np.fmax(absolute, np.minimum(relative, 1)), nan=1).clip(0.1, 10)


def mean(values: Floats, axis: int | tuple[int, ...], weights: Floats | float = 1.0) -> Floats:
    """The mean of what is not NaN; NaN, without a warning, if that is nothing."""
    known = ~np.isnan(values)
    return ratio((values * weights).sum(axis, where=known), (known * weights).sum(axis))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, or NaN where ``bottom`` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def _mean_change(values: Floats, lag: int, ends: Iterable[NDArray[np.int64]]) -> Floats:
    """The mean size of the changes over ``lag`` steps that finish at each of ``ends``."""
    total, count = np.zeros(()), np.zeros(())
    for end in ends:
        change = abs(values[end.clip(min=0)] - values[(end - lag).clip(min=0)])
        known = ~np.isnan(change) & (end >= lag)[..., None, None]
        total, count = total + np.where(known, change, 0), count + known
        if end.max() < lag:
            break
    return ratio(total, count)
