"""Probes: each model's forecast of one tiny field, which changes only if its arithmetic does.

A quick run is not enough to notice such a change. It may leave a model out, or end with the
untrained weights, and its longer training magnifies rounding errors.
"""

import dataclasses
import functools
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from torch import Tensor, nn

from ttlib.evaluation import metrics
from ttlib.evaluation.backtesting import backtest
from ttlib.evaluation.combining import PRIOR
from ttlib.evaluation.effects import block_errors
from ttlib.evaluation.forecaster import Forecaster
from ttlib.models import CATALOGUE, model_class
from ttlib.models.core.neural import NeuralModel

TRAINING, SCORING, QUANTILES = "the training loop", "the scoring", "the quantiles"
_HORIZON = 3
_MOVE = 0.001  # that rounding may cause, in the units of the field, whose spread is about 1
_FEW_UPDATES = {"max_steps": 3}
_NETWORK_ONLY = {"validation": 0.0, "skip": "none"}  # no early stopping, and no skip connection


def named_in(description: object) -> list[str]:
    """The models that some code or settings name; the scoring; and the training loop if needed."""
    words = set(re.findall(r"\w+", repr(description)))
    words |= {"auto"} if "Forecaster" in words else set()
    names = [
        name
        for name in CATALOGUE
        if name in words or name.lower() in words or ("auto" in words and name in PRIOR)
    ]
    trained = "NeuralModel" in words or any(hasattr(model_class(n), "max_steps") for n in names)
    spread = "scaled_quantile_loss" in words
    return [*names, *words & {"auto"}, SCORING, *[TRAINING] * trained, *[QUANTILES] * spread]


def agrees(name: str, then: dict[str, Any]) -> bool:
    """Whether a model has the defaults and gives the forecasts of an earlier `probe`."""
    try:
        now = probe(name)
        same = all(now["settings"].get(key, old) == old for key, old in then["settings"].items())
        return same and all(
            np.allclose(now[k], then[k], 0, _MOVE) for k in then.keys() - {"settings"}
        )
    except Exception:  # a model that is gone or fails has changed too
        return False


@functools.cache
def probe(name: str) -> dict[str, Any]:
    """A model's defaults, and its forecasts: with those, as a bare network, and as published."""
    if name == "auto":
        found = Forecaster(device="cpu").fit(_shocked(), _HORIZON).forecast()["forecast"]
        return {"settings": {}, "default": found.values.ravel().round(5).tolist()}
    if name == QUANTILES:
        fitted = Forecaster(model="linear", device="cpu").fit(_field()[:, 0], _HORIZON)
        found = fitted.forecast(quantiles=[0.1, 0.5])["quantiles"]
        return {"settings": {}, "default": found.values.ravel().round(5).tolist()}
    if name == SCORING:
        return {"settings": {}, "default": _scores()}
    if name == TRAINING:
        return {"settings": _settings(_Line()), "default": _forecast(_Line(lookback=12), {})}
    kind: Any = model_class(name)
    forecasts = {"settings": _settings(kind()), "default": _forecast(kind(), _FEW_UPDATES)}
    if name == "Multiway":
        found = kind(device="cpu").fit(_shocked(), _HORIZON).predict()
        forecasts["shocked"] = found.values.ravel().round(5).tolist()
    if hasattr(kind, "max_steps"):
        forecasts["alone"] = _forecast(kind(), _FEW_UPDATES | _NETWORK_ONLY)
    if hasattr(kind, "paper"):
        forecasts["paper"] = _forecast(kind.paper(), _FEW_UPDATES | _NETWORK_ONLY)
    return forecasts


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class _Line(NeuralModel):
    """A network so simple that it can be trained to the end without magnifying rounding."""

    def _build(self) -> nn.Module:
        return _AlongTime(self.lookback_, self.steps_)


class _AlongTime(nn.Linear):
    def forward(self, window: Tensor, steps: int = 0) -> Tensor:
        return super().forward(window.movedim(1, -1)).movedim(-1, 1)


def _scores() -> list[float]:
    found = backtest(model_class("LastValue")(device="cpu"), _field(), _HORIZON, 4)
    pair = found.forecast, found.actual
    blocks = block_errors(*pair, blocks=2, correlation=True).to_numpy(float).ravel()
    others = (float(measure(*pair)) for measure in (metrics.rmse, metrics.mae, metrics.smape))
    return np.round([*blocks, *others], 5).tolist()


def _settings(model: Any) -> dict[str, str]:
    return {name: repr(value) for name, value in model.get_params(deep=False).items()}


def _forecast(model: Any, changes: dict[str, Any]) -> list[float]:
    settings = {field.name for field in dataclasses.fields(model)}
    known = {name: changes[name] for name in settings & set(changes)}
    fitted = dataclasses.replace(model, device="cpu", **known).fit(_field(), _HORIZON)
    return fitted.predict().values[:, 0].ravel().round(5).tolist()


def _shocked() -> xr.DataArray:
    """Two series of the field: one with a wild value, and one that moves to a new level."""
    pair = _field()[:, 0, :2].copy()
    pair[-2, 0] += 20
    pair[-10:, 1] += 20
    return pair


def _field() -> xr.DataArray:
    """Five years of a cycle, a slower wave and noise, on a grid of 3 by 4."""
    rng = np.random.RandomState(0)  # unlike a Generator's, its stream is the same in every NumPy
    month = np.arange(60)[:, None, None]
    waves = [np.sin(2 * np.pi * month / period + rng.uniform(0, 6, (3, 4))) for period in (12, 17)]
    coords = {
        "time": pd.date_range("2001", periods=len(month), freq="MS"),
        "lat": [10.0, 20.0, 30.0],
        "lon": [0.0, 5.0, 10.0, 15.0],
    }
    return xr.DataArray(sum(waves) + 0.3 * rng.normal(size=(len(month), 3, 4)), coords)
