"""The model of ``"auto"``: a weighted mean of a few cheap ones, and its backtest.

Choosing one winner on a backtest is largely luck. So every member takes part, with a fixed weight
that its past errors can raise or lower. The mean is trimmed, since a member may run away.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.evaluation import candidates, selection
from ttlib.evaluation.features import mean, ratio
from ttlib.models import model_class
from ttlib.models.baselines.combination import Combination, trimmed_mean
from ttlib.models.core.base import Model
from ttlib.models.core.settings import clone

# These were chosen on data before the first test origins of the book's experiments.
PRIOR = {
    "Multiway": 4,
    "MovingAverage": 2,
    "TTDMD": 2,
    "AR": 1,
    "LastValue": 1,
    "SeasonalNaive": 0.5,
}
_TRIM = 0.25
_SHARPNESS = 3.0  # a weight falls as this power of the mean squared error
_OWN_SHARE = 0.25  # of a series' own errors, beside those of all series


class Selection(NamedTuple):
    """An unfitted model, its forecasts of the data's latest part, and a sentence on what it is."""

    name: str
    model: Model
    backtest: xr.Dataset
    reason: str


def select_model(data: Any, horizon: int, model: str | Model, device: str = "auto") -> Selection:
    """Backtest ``model``, or for ``"auto"`` weigh its members by their backtests."""
    data, asked = checks.check(data), requested(model)
    if asked is not None:
        name = type(asked).__name__
        asked = asked if device == "auto" else clone(asked, device=device)
        past = selection.backtest_each({name: asked}, data, horizon).squeeze("model", drop=True)
        return Selection(name, asked, past, f"Used {name}.")
    members = {name: model_class(name)(device=device) for name in PRIOR}
    most = candidates.quick_origins(data.array, horizon)
    result = selection.backtest_each(members, data, horizon, most_origins=most)
    names, modes = result["model"].values.tolist(), checks.mode_names(data.array)
    forecasts = result["forecast"].transpose("model", ..., *modes)
    actual = result["actual"].transpose(*forecasts.dims[1:])
    sizes = [actual.sizes[mode] for mode in modes] or [1]
    squares = (forecasts.values - actual.values).reshape(len(names), -1, int(np.prod(sizes))) ** 2
    found = weights(mean(squares, 1), np.array([PRIOR[name] for name in names]))
    shares = found.reshape(-1, *sizes)
    forecast = actual.copy(data=trimmed_mean(forecasts.values, shares, _TRIM))
    past = xr.Dataset({"forecast": forecast, "actual": actual}).transpose(*result["actual"].dims)
    ranked = sorted(zip(found.mean(axis=1), names, strict=True), reverse=True)
    listed = ", ".join(f"{name} {share:.0%}" for share, name in ranked if share >= 0.005)
    models = tuple(members[name] for name in names)
    combined = Combination(models=models, weights=shares, trim=_TRIM)
    return Selection("auto", combined, past, f"Used auto, a weighted mean of {listed}.")


def weights(squares: Floats, prior: Floats) -> Floats:
    """Weights over (member, series), from mean squared errors, which are NaN where unknown."""
    relative = np.maximum(ratio(squares, mean(squares, 0)), 1e-12)  # so that series count alike
    pooled = np.log(np.nan_to_num(mean(relative, 1), nan=1))[:, None]
    own = np.log(relative)
    own = np.where(np.isnan(own), pooled, (own - mean(own, 0)).clip(-3, 3))
    penalty = _SHARPNESS * ((1 - _OWN_SHARE) * pooled + _OWN_SHARE * own)
    found = prior[:, None] * np.exp(penalty.min(axis=0) - penalty)
    return found / found.sum(axis=0)


def requested(model: str | Model) -> Model | None:
    """An unfitted copy of the model that was asked for, or None for ``"auto"``."""
    is_auto = isinstance(model, str) and model.lower() == "auto"
    return None if is_auto else candidates.as_model(model)
