"""How much lower one model's error is than another's, over seeds and blocks of test windows.

A table of *scores* has a row for each model, seed and block, a column for each metric, and the
``count`` of values behind the row. Neighbouring windows have correlated errors, so share a block.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from ttlib.errors import InputError

CONFIDENCE = 0.95


class Gain(NamedTuple):
    """The share of a rival's error that a model removes, with its interval and both errors."""

    value: float
    low: float
    high: float
    ours: float
    theirs: float


def block_errors(
    forecast: xr.DataArray,
    actual: xr.DataArray,
    along: str = "origin",
    blocks: int = 10,
    keep: Sequence[str] = (),
    correlation: bool = False,
    horizons: Sequence[int] = (),
) -> pd.DataFrame:
    """The RMSE and MAE of consecutive blocks of a dimension, for each label of those to ``keep``.

    Only values that are both observed and forecast count. ``correlation`` adds the column
    "1 − CORR", whose blocks pool to one minus each series' correlation over all origins and leads.
    With ``horizons``, the leads up to each get rows of their own, told apart by "horizon".
    """
    if len(horizons):
        cut = {h: [each.isel(lead=slice(h)) for each in (forecast, actual)] for h in horizons}
        rows = {
            h: block_errors(f, a, along, blocks, keep, correlation) for h, (f, a) in cut.items()
        }
        return pd.concat(rows, names=["horizon"]).reset_index("horizon").reset_index(drop=True)
    errors, size = (forecast - actual).reset_coords(drop=True), actual.sizes[along]
    block = xr.DataArray(np.arange(size) * min(blocks, size) // size, dims=along, name="block")
    parts = xr.Dataset({"count": errors.notnull(), "RMSE": errors**2, "MAE": abs(errors)})
    if correlation:
        parts["1 − CORR"] = _correlation_terms(forecast, actual, [along, "lead"]).where(
            parts["count"]
        )
    sums = parts.sum([dim for dim in errors.dims if dim not in (along, *keep)])
    table = sums.groupby(block).sum().to_dataframe().query("count > 0")
    means = table.columns.drop("count")
    table[means] = table[means].div(table["count"], axis="index")
    return table.assign(RMSE=np.sqrt(table["RMSE"])).reset_index()


def pooled(scores: pd.DataFrame, metric: str, by: Sequence[str] = ("model",)) -> pd.Series:
    """A metric over all rows of each group: for each seed, and then the mean over seeds.

    Rows weigh by their ``count``, and a metric with "RMSE" in its name is pooled in squares.
    """
    keys = list(dict.fromkeys([*by, *scores.columns.intersection(["seed"])]))
    sums = _sums(scores, metric, keys)
    each = (sums["total"] / sums["weight"]) ** (1 / _power(metric))
    return each.groupby(list(by), sort=False).mean().rename(metric)


def gain(
    scores: pd.DataFrame, metric: str, model: str, rival: str, over: Sequence[str] = ()
) -> Gain:
    """One minus the ratio of two models' errors; by their geometric means ``over`` some columns.

    The variance of the ratio's logarithm is the sum of two jackknife estimates, which leave out a
    seed and a block at a time. The t-interval has Satterthwaite's degrees of freedom.
    """
    pair = scores[scores["model"].isin([model, rival])]
    units = list(pair.columns.intersection(["seed", "block"]))
    cells = _sums(pair, metric, [*over, *units, "model"]).unstack("model") if units else None
    if cells is None or cells.shape[1] < 4 or cells.isna().any(axis=None):
        raise InputError(f"{model} and {rival} need scores for the same seeds and blocks")
    keys = cells.index.to_frame(index=False).assign(everything=0)
    group, seed, block = (
        keys.groupby(["everything", *keys.columns.intersection(columns)]).ngroup().to_numpy()
        for columns in (list(over), ["seed"], ["block"])
    )
    sums = np.zeros((2, group.max() + 1, seed.max() + 1, block.max() + 1, 2))
    sums[:, group, seed, block] = [cells[part][[rival, model]] for part in ("total", "weight")]

    def log_errors(part: np.ndarray) -> np.ndarray:
        total, weight = part.sum(axis=3)
        each = (total / np.ma.masked_equal(weight, 0)) ** (1 / _power(metric))
        return np.ma.log(each.mean(axis=1)).mean(axis=0).filled(-np.inf)

    theirs, ours = log_errors(sums)
    axes = [{"seed": 2, "block": 3}[unit] for unit in units]
    half_width, counts = np.inf, np.take(sums.shape, axes)
    if counts.min() > 1:
        without = [
            [np.diff(log_errors(np.delete(sums, one, axis))) for one in range(sums.shape[axis])]
            for axis in axes
        ]
        variances = (counts - 1) * np.array([np.var(ratios) for ratios in without])
        half_width = 0.0
        if total := variances.sum():
            freedom = 1 / ((variances / total) ** 2 / (counts - 1)).sum()
            half_width = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(total)
    value, low, high = 1 - np.exp(ours - theirs + np.array([0, half_width, -half_width]))
    return Gain(*map(float, (value, low, high, np.exp(ours), np.exp(theirs))))


def _correlation_terms(
    forecast: xr.DataArray, actual: xr.DataArray, dims: list[str]
) -> xr.DataArray:
    """Half the squared gap of two standardised series: its mean is one minus their correlation."""
    both, over = (forecast - actual).notnull(), [dim for dim in dims if dim in actual.dims]
    pair = [each.where(both) - each.where(both).mean(over) for each in (forecast, actual)]
    first, second = (each / np.sqrt((each**2).mean(over)) for each in pair)
    # A constant is correlated with nothing.
    return ((first - second) ** 2 / 2).fillna(1).reset_coords(drop=True)


def _power(metric: str) -> int:
    return 2 if "RMSE" in metric else 1


def _check_protocol(scores: pd.DataFrame, keys: list[str]) -> None:
    """Refuse to set side by side models that were scored on different targets."""
    if "protocol" not in scores or "model" not in keys:
        return
    known = scores.assign(protocol=scores["protocol"].fillna("unknown"), everything=0)
    for _, rows in known.groupby(["everything", *(key for key in keys if key != "model")]):
        protocols = rows.groupby("model", sort=False)["protocol"].agg(set)
        if not set.intersection(*protocols):
            raise InputError(
                f"{', '.join(map(str, protocols.index))} were not all scored on the same data, "
                "origins and horizon: add your model to the experiment, with `ttlib run NAME --add`"
            )


def _sums(scores: pd.DataFrame, metric: str, keys: list[str]) -> pd.DataFrame:
    """The weighted total of a metric in each group, and the weight."""
    if missing := [column for column in (metric, *keys) if column not in scores]:
        raise InputError(f"the scores have no column {missing[0]!r}, only {list(scores)}")
    _check_protocol(scores, keys)
    weight = scores.get("count", 1)
    terms = scores.assign(total=weight * scores[metric] ** _power(metric), weight=weight)
    if terms["total"].isna().any():
        raise InputError(f"some {metric} is missing: a failed run cannot be left out in silence")
    return terms.groupby(keys, sort=False)[["total", "weight"]].sum()
