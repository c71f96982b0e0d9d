"""Forecasts of series that are too short to backtest at the horizon."""

from contextlib import suppress

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks
from ttlib.errors import InputError
from ttlib.evaluation import candidates, selection
from ttlib.models.baselines import LastValue
from ttlib.models.core.base import Model
from ttlib.models.core.settings import clone

_FEW_STEPS = 24


def is_short(array: xr.DataArray, horizon: int) -> bool:
    """Whether no series' observed steps exceed ``horizon`` by more than a few."""
    return int(array.count("time").max()) < horizon + _FEW_STEPS


def fit(data: checks.Checked, horizon: int, asked: Model | None) -> tuple[str, Model, str]:
    """A fitted model's name, the model, and the reason for the choice.

    It is ``asked`` if that gives a stable forecast, and otherwise the simple baseline that best
    forecasts a few steps. It is fitted for at most a quarter of the data's length, and forecasts
    further steps recursively.
    """
    first = min(int(_seen_steps(data.array).argmax()), max(len(data) - 2, 0))
    data, instead = data.steps(first, len(data)), ""
    steps = min(horizon, max(1, len(data) // 4))
    if asked is not None:
        name = type(asked).__name__
        try:
            return name, _stable_fit(asked, data, steps, horizon), f"Used {name}."
        except InputError as error:
            instead = f" in place of {name} ({error})"
    for name, baseline in _ranked_baselines(data, steps).items():
        with suppress(InputError):
            return name, _stable_fit(baseline, data, steps, horizon), f"Used {name}{instead}."
    return "LastValue", LastValue().fit(data, horizon), f"Used LastValue{instead}."


def _seen_steps(array: xr.DataArray) -> NDArray[np.bool_]:
    return array.notnull().any([dim for dim in array.dims if dim != "time"]).values


def _ranked_baselines(data: checks.Checked, steps: int) -> dict[str, Model]:
    """The simple baselines, best first on the second half of the data; none if it is too short."""
    simple, length = candidates.simple_baselines(data.array), len(data)
    origins = list(range(max(3, length // 2), length - steps + 1, 1 + length // 50))
    try:
        result = selection.backtest_each(simple, data, steps, origins)
    except InputError:
        return {}
    return {name: simple[name] for name in selection.ranking(result, list(simple)).index}


def _stable_fit(model: Model, data: checks.Checked, steps: int, horizon: int) -> Model:
    """A fitted copy, unless it leaves the data's range far faster than the data crossed it."""
    fitted = clone(model).fit(data, steps)
    point, values = (
        each.transpose(..., "time").values for each in (fitted.predict(horizon), data.array)
    )
    low, high = (extreme.reduce(values, -1, keepdims=True) for extreme in (np.fmin, np.fmax))
    speed = (high - low) / (~np.isnan(values)).sum(-1, keepdims=True).clip(min=1)
    room = high - low + 2 * speed * np.arange(1, horizon + 1) + 1e-6 * abs(high)
    if (np.maximum(low - point, point - high) > room).any():
        raise InputError("its forecast from so few steps runs away")
    for each in (fitted, *getattr(fitted, "models_", ())):
        each.horizon_ = horizon  # what predict gives by default, also once saved
    return fitted
