"""Comparing models on the latest part of the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data import checks
from ttlib.data.limits import check_horizon
from ttlib.errors import InputError
from ttlib.evaluation import candidates, metrics
from ttlib.evaluation.backtesting import backtest, known_effects, place_origins
from ttlib.evaluation.known import separate
from ttlib.models.core.base import Model
from ttlib.models.core.validation import hold_out
from ttlib.progress import progress

_MOST_ORIGINS = 200
_LEAST_TRAINING = 4


def compare(
    data: Any,
    horizon: int,
    models: candidates.Models | None = None,
    origins: int | Sequence[int] | None = None,
    *,
    covariates: Any = None,
    holidays: Any = None,
) -> pd.DataFrame:
    """Backtest models beside the simple baselines, and rank them.

    Every model is fitted once, on the data before the first origin.

    Parameters
    ----------
    models : list of names or models, or dict of label to model, optional
        By default :class:`~ttlib.Multiway` and the papers' models that suit the data's shape.
        For a few short series, :class:`~ttlib.ETS` and :class:`~ttlib.Theta` then join the
        baselines.
    origins : int or sequence of int, optional
        As in :func:`~ttlib.backtest`. By default up to 200, over the last 30% of the data.
    covariates, holidays : optional
        As in :func:`~ttlib.backtest`. The baselines get their effects too.

    Returns
    -------
    DataFrame
        A row for each model, best first: whether it is a simple ``baseline``; its ``skill``, the
        share of the best simple baseline's error that it removes, with each series scaled to
        count alike; ``rmse`` and ``mae`` in the data's units; CPU ``seconds``; ``parameters``.
        ``attrs["skipped"]`` says why any model could not be fitted, and ``attrs["unconverged"]``
        lists the networks that reached ``max_steps`` while they were still improving.
    """
    data, covariates, _ = separate(data, covariates, check_horizon(horizon))
    array = data.array
    simple = candidates.simple_baselines(array)
    if models is None:
        simple, others = simple | candidates.smoothers(array), candidates.tensor_models(array)
    else:
        others = candidates.named(models)
    result = backtest_each(simple | others, data, horizon, origins, known=(covariates, holidays))
    table = ranking(result, list(simple))
    table.attrs["skipped"] = result.attrs["skipped"]
    table.attrs["unconverged"] = result.model.values[~result.converged.values].tolist()
    return table


def backtest_each(
    models: Mapping[str, Model],
    data: checks.Checked,
    horizon: int,
    origins: int | Sequence[int] | None = None,
    most_origins: int = _MOST_ORIGINS,
    known: tuple[Any, Any] = (None, None),
) -> xr.Dataset:
    """Backtest each model that can be fitted; ``attrs["skipped"]`` says why the rest cannot.

    ``most_origins`` thins the default origins, to no fewer than 8. ``known`` is the covariates and
    the holidays, whose effects are estimated once for all the models.
    """
    horizon, length = check_horizon(horizon), len(data)
    if origins is None:
        starts = _recent_origins(data.array, horizon, most_origins)
        data = data.padded(horizon - 1)  # the latest origins are scored on the leads they have
    else:
        starts = place_origins(origins, len(data), horizon).tolist()
    end = min(length, starts[-1] + horizon)
    effects = known_effects(data, starts[:1], end, *known).get(starts[0])
    given, data = data, effects.remove(data) if effects else data
    results, skipped = [], {}
    bar = progress(models.items(), "trying models")
    for name, model in bar:
        bar.set_postfix_str(name, refresh=False)
        try:
            results.append(backtest({name: model}, data, horizon, starts, refit=False))
        except InputError as error:
            skipped[name] = str(error)
    if not results:
        raise InputError(
            f"{next(iter(skipped.values()))} (the first {starts[0]} steps are used for fitting, "
            "and the rest for measuring errors)"
        )
    result = xr.concat(results, "model", data_vars="minimal", coords="minimal", compat="override")
    if effects:
        steps = result["origin"] + result["lead"] - 1
        modes = checks.mode_names(data.array)
        ahead = result["forecast"].transpose(..., "origin", "lead", *modes)
        values = effects.restore_at(
            ahead.values if modes else ahead.values[..., None], steps.values
        )
        result["forecast"] = ahead.copy(data=values.reshape(ahead.shape)).transpose("model", ...)
        result["actual"] = given.array.isel(time=steps)
    if (result.forecast[0] - result.actual).isnull().all():
        raise InputError(
            f"nothing is observed both before and after step {starts[0]}, so errors cannot be "
            "measured: drop the empty steps at the ends of the data"
        )
    return result.assign_attrs(skipped=skipped)


def scaled_errors(forecast: xr.DataArray, actual: xr.DataArray, scale: xr.DataArray) -> pd.Series:
    """Each model's RMSE, with every series divided by its ``scale``."""
    return metrics.rmse(forecast / scale, actual / scale).fillna(0).to_series()


def series_scale(result: xr.Dataset, baselines: Sequence[str]) -> xr.DataArray:
    """A typical error of each series: the median RMSE of the simple baselines."""
    simple = result.forecast.sel(model=[name for name in baselines if name in result.model])
    series = [str(dim) for dim in result.actual.dims if dim not in ("origin", "lead", "trajectory")]
    errors = metrics.rmse(simple, result.actual, keep=["model", *series])
    # Where most baselines are exact, errors are rounding noise that must not decide the ranking.
    floor = 1e-6 * metrics.rmse(0 * result.actual, result.actual, keep=series)
    scale = errors.fillna(0).median("model").clip(min=floor)
    return scale.where(scale > 0)


def ranking(result: xr.Dataset, baselines: Sequence[str]) -> pd.DataFrame:
    """The table of :func:`compare`, from a backtest of several models."""
    errors = scaled_errors(result.forecast, result.actual, series_scale(result, baselines))
    errors = errors.clip(lower=1e-3)  # exact forecasts tie, and the simpler model comes first
    simple = errors.index.isin(baselines)
    table = pd.DataFrame(
        {
            "baseline": simple,
            "skill": 1 - errors / errors[simple].min(),
            "rmse": metrics.rmse(result.forecast, result.actual).values,
            "mae": metrics.mae(result.forecast, result.actual).values,
            "seconds": result.seconds.values,
            "parameters": result.parameters.values,
        }
    )
    return table.sort_values("skill", ascending=False, kind="stable")


def _recent_origins(array: xr.DataArray, horizon: int, most: int) -> list[int]:
    length = array.sizes["time"]
    if length < horizon + 3 + _LEAST_TRAINING:
        raise InputError(
            f"measuring errors {horizon} steps ahead needs at least "
            f"{horizon + 3 + _LEAST_TRAINING} time steps, but the data has {length}: "
            "give more history, or shorten the horizon"
        )
    least = max(horizon + 3, min(length // 2, horizon + 20))
    [held] = hold_out(length, 0.3, least=least, keep=_LEAST_TRAINING, whole=round)
    count = max(8, min(2_000_000 // (horizon * array.size // length), most, _MOST_ORIGINS))
    # Golden-ratio steps spread evenly without locking onto any season.
    spread = (np.arange(count) * (5**0.5 - 1) / 2) % 1
    every = np.array(held)
    return (
        every if len(every) <= count else np.unique(every[(spread * len(every)).astype(int)])
    ).tolist()
