"""The model of ``"auto"``: a weighted mean of a few cheap ones, and its backtest.

Choosing one winner on a backtest is largely luck. So every member takes part, with a fixed weight
that its past errors can raise or lower.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.evaluation import candidates, selection
from ttlib.evaluation.features import mean, ratio
from ttlib.models.baselines import Combination
from ttlib.models.core.base import Model

# These were chosen on the data before the league's and the scoreboard's first test origins.
PRIOR = {"Multiway": 4.0, "TTDMD": 2.0, "AR": 1.0, "LastValue": 1.0, "SeasonalNaive": 0.5}
_SHARPNESS = 3.0  # a weight falls as this power of the mean squared error
_OWN_SHARE = 0.25  # of a series' own errors, beside those of all series


class Selection(NamedTuple):
    """An unfitted model, its forecasts of the data's latest part, and a sentence on what it is."""

    name: str
    model: Model
    backtest: xr.Dataset
    reason: str


def select_model(data: Any, horizon: int, model: str | Model) -> Selection:
    """Backtest ``model``, or for ``"auto"`` weigh its members by their backtests."""
    data, asked = checks.check(data), requested(model)
    if asked is not None:
        name = type(asked).__name__
        past = selection.backtest_each({name: asked}, data, horizon).squeeze("model", drop=True)
        return Selection(name, asked, past, f"Used {name}.")
    members = {name: candidates.as_model(name) for name in PRIOR}
    most = candidates.quick_origins(data.array, horizon)
    result = selection.backtest_each(members, data, horizon, most_origins=most)
    names, modes = result["model"].values.tolist(), checks.mode_names(data.array)
    errors = (result["forecast"] - result["actual"]).transpose("model", ..., *modes)
    sizes = [errors.sizes[mode] for mode in modes]
    squares = errors.values.reshape(len(names), -1, int(np.prod(sizes))) ** 2
    found = weights(mean(squares, 1), np.array([PRIOR[name] for name in names]))
    shares = xr.DataArray(found.reshape(-1, *sizes), dims=["model", *modes])
    forecast = (result["forecast"] * shares).sum("model", skipna=False)
    past = xr.Dataset({"forecast": forecast, "actual": result["actual"]})
    ranked = sorted(zip(found.mean(axis=1), names, strict=True), reverse=True)
    listed = ", ".join(f"{name} {share:.0%}" for share, name in ranked if share >= 0.005)
    combined = Combination(
        models=tuple(members[name] for name in names), weights=found.reshape(-1, *sizes or [1])
    )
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
