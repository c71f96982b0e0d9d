"""From data to a forecast with a band, in one call."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ttlib.data import checks
from ttlib.data.limits import check_horizon
from ttlib.errors import InputError
from ttlib.evaluation import candidates, notes, selection, short
from ttlib.evaluation.bands import Band
from ttlib.evaluation.bounds import NEVER_NEGATIVE, Bounds, Ends
from ttlib.evaluation.intervals import check_level
from ttlib.models.baselines import Combination
from ttlib.models.core.base import Model

_COMBINED = 3
# A model further behind the best can still improve their mean in a backtest, but seldom afterwards.
_NEAR_TIE = 1.03


def forecast(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    level: float = 0.9,
    *,
    bounds: Ends | None = NEVER_NEGATIVE,
) -> xr.Dataset:
    """Forecast ``horizon`` steps, with a band that should hold ``level`` of what happens.

    The model is first backtested on the last 30% of the data. Those errors calibrate the band,
    which may be asymmetric and follows each series' level, season and recent changes. The model
    is then fitted on all the data.

    Parameters
    ----------
    data : DataArray, pandas object or array
    model : str or Model
        A model, or a class name in any case. ``"auto"`` backtests the simple baselines,
        :class:`~ttlib.Multiway`, and whichever other models are quick on data of this size. It
        takes the best, or its mean with one or two that came within 3%, if that did better.
    level : float
    bounds : (low, high) or None
        The values that are possible: forecast and band stop there. An end that is ``None`` is
        open, and ``None`` alone opens both. A low end of ``"auto"`` is 0 for each series that
        was never negative, and open for the rest.

    Returns
    -------
    Dataset
        ``forecast``, ``lower`` and ``upper``, labelled like the data. Its attributes give the
        ``model``, the ``level`` and a ``summary`` in words. The band is NaN for a series that is
        too short to calibrate one, or has ended, and the summary says so.
    """
    return fit_and_forecast(data, horizon, model, level, bounds=bounds)[1]


def fit_and_forecast(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    level: float = 0.9,
    *,
    bounds: Ends | None = NEVER_NEGATIVE,
) -> tuple[Model, xr.Dataset]:
    """Do what :func:`forecast` does, and return the fitted model too.

    The model's own ``predict`` knows nothing of the bounds, nor of series forecast apart.
    """
    data, horizon, level = checks.check(data), check_horizon(horizon), check_level(level)
    array = data.array
    limits, asked = Bounds(array, bounds), _requested(model)
    past: xr.Dataset | None
    try:
        name, fitted, past, reason = select_model(data, horizon, model)
    except InputError:
        if not short.is_short(array, horizon):
            raise
        name, fitted, reason = short.fit(data, horizon, asked)
        past, reason = None, f"{reason} {notes.TOO_SHORT}"
    else:
        fitted.fit(data, horizon)
    point, summary = fitted.predict(), [reason, notes.unconverged(fitted)]
    lower = upper = xr.full_like(point, np.nan)
    ended = notes.steps_since_end(array)
    if past is not None:
        band = Band(data, past.assign(forecast=limits.clip(past["forecast"])), level)
        ends = band.ahead(limits.clip(point), array)
        lower, upper = (end.where(ended == 0) for end in ends)
        unmeasured = (point.notnull() & lower.isnull()).any("time") & (ended == 0)
        point, apart = short.forecast_new_series(point, array, unmeasured, asked)
        summary += [notes.calibration(level, past.sizes["origin"], band.extrapolated)]
        summary += [notes.unmeasured(unmeasured & ~apart), notes.new_series(apart)]
    result = xr.Dataset({"forecast": point, "lower": lower, "upper": upper})
    summary += [notes.discontinued(array, ended), *limits.notes(result)]
    attrs = {"model": name, "level": level, "summary": " ".join(filter(None, summary))}
    return fitted, result.map(limits.clip, keep_attrs=True).assign_attrs(attrs)


class Selection(NamedTuple):
    """An unfitted model, its forecasts of the data's latest part, and why it was chosen."""

    name: str
    model: Model
    backtest: xr.Dataset
    reason: str


def select_model(data: Any, horizon: int, model: str | Model) -> Selection:
    """Backtest ``model``, or for ``"auto"`` choose one by backtests."""
    data, asked = checks.check(data), _requested(model)
    if asked is None:
        return _choose(data, horizon)
    name = type(asked).__name__
    past = selection.backtest_each({name: asked}, data, horizon).squeeze("model", drop=True)
    return Selection(name, asked, past, f"Used {name}.")


def _requested(model: str | Model) -> Model | None:
    is_auto = isinstance(model, str) and model.lower() == "auto"
    return None if is_auto else candidates.as_model(model)


def _choose(data: checks.Checked, horizon: int) -> Selection:
    array = data.array
    simple = candidates.simple_baselines(array) | candidates.smoothers(array)
    models = simple | candidates.quick_tensor_models(array)
    result = selection.backtest_each(
        models, data, horizon, most_origins=candidates.quick_origins(array)
    )
    table = selection.ranking(result, list(simple))
    relative = 1 - table.skill
    near = list(table.index[relative <= _NEAR_TIE * relative.min()][:_COMBINED])
    combinations = [near[:size] for size in range(1, len(near) + 1)]
    options = [result.forecast.sel(model=members).mean("model") for members in combinations]
    baseline = table.index[table.baseline][0]
    scale = selection.series_scale(result, list(simple))
    forecasts = xr.concat([result.forecast.sel(model=baseline, drop=True), *options], "model")
    reference, *errors = selection.scaled_errors(forecasts, result.actual, scale)
    chosen = int(np.argmin(errors))
    members = combinations[chosen]
    name, model = members[0], models[members[0]]
    if len(members) > 1:
        name = f"the mean of {', '.join(members)}"
        model = Combination(models=tuple(models[each] for each in members))
    if name == baseline:
        verdict = f"a simple baseline that none of the {len(table) - 1} other models beat."
    else:
        verdict = (
            f"the best of {len(table)} models. On the past forecasts that chose it, its error "
            f"was {1 - errors[chosen] / reference:.1%} below that of the best simple "
            f"baseline, {baseline}."
        )
    past = xr.Dataset({"forecast": options[chosen], "actual": result.actual})
    return Selection(name, model, past, f"Used {name}: {verdict}")
