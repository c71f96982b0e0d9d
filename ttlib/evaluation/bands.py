"""Normalised conformal prediction: a band whose width follows the error that is expected."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import nnls

from ttlib.data import checks
from ttlib.data.blocks import Blocks, Floats
from ttlib.data.seasons import likely_periods
from ttlib.evaluation.features import Features, long_run_ratio, mean, ratio
from ttlib.evaluation.intervals import check_level, conformal_quantiles, lead_quantiles, too_few

_SERIES = (0, 1, 2)  # the axes to average over, to leave one number for each series
_FEWEST_FORECASTS = 4
_RECENCY = 8.0  # how much more the latest past forecast counts than the earliest
_MOST_ROWS = 20_000
_FLOOR = 0.1  # the share of the usual error that is expected however low the features are
_LARGEST_FEATURE = 10.0  # times its usual value, which may be mere rounding noise
_PRIOR_ERRORS = 30  # the number of independent errors that weigh as much as the prior
_PRIOR = dict.fromkeys(("constant", "recent steps", "forecast level"), 1 / 3)


class Band:
    """Conformal limits on errors, each divided by the size that was expected of it.

    That size is the series' usual error at the lead, times a weighted sum of the features, each
    relative to its own usual value.

    Parameters
    ----------
    history : DataArray
    past : Dataset
        A backtest of one model on ``history``.

    Attributes
    ----------
    weights : dict
        Of the ``constant`` and of each feature, by name.
    credibility : float
        From 0 to 1: the weight of the past errors against the prior. More errors raise it.
    below, above : array over lead
        How many expected errors the band reaches to each side.
    extrapolated : bool
        Whether some lead had too few errors for the level.
    """

    def __init__(self, history: Any, past: xr.Dataset, level: float) -> None:
        data = checks.check(history)
        level, self._modes = check_level(level), checks.mode_names(data.array)
        values, origins = self._flat(data.array, "time"), past["origin"].values
        calendar = data.axis.periods
        self._features = Features(
            values, likely_periods(Blocks.of(values.swapaxes(0, 1)), calendar)
        )
        forecast = self._flat(past["forecast"], "origin", "lead")
        errors = self._flat(past["actual"], "origin", "lead") - forecast
        known, horizon = ~np.isnan(errors), errors.shape[1]
        errors[..., known.any(axis=1).sum(axis=(0, 1)) < _FEWEST_FORECASTS] = np.nan
        # With few errors, shrink to the prior. Those of one forecast count as one.
        self.credibility = credibility = known.sum() / (known.sum() + _PRIOR_ERRORS * horizon)
        recency = _RECENCY ** ((origins - origins[-1]) / max(np.ptp(origins), 1))
        recency = np.broadcast_to(recency[:, None, None, None], errors.shape)

        self._usual_error = _usual_errors(abs(errors), recency)
        scaled = ratio(errors, self._usual_error)
        self._usual_features, relative = {}, {"constant": np.ones(())}
        for name, feature in self._features.compute(values, origins, forecast):
            self._usual_features[name] = mean(np.where(known, feature, np.nan), _SERIES, recency)
            relative[name] = self._relative(name, feature)
        self.weights = _weights(relative, abs(scaled), credibility)
        scores = scaled / sum(self.weights[name] * feature for name, feature in relative.items())
        tails = _tail_ratios(abs(scores), level, recency) ** (credibility / 2)
        self._usual_error *= tails
        by_lead = _rows(scores / tails, 1)
        self.below, self.above = _limits(by_lead, level, _rows(recency, 1), credibility / 2)
        self.extrapolated = too_few(by_lead, level)
        # The backtest's span may have been unusually calm or volatile: go halfway to the long run.
        self._long_run = long_run_ratio(values, origins[0], horizon) ** 0.5

    def features(
        self, forecast: xr.DataArray, history: xr.DataArray
    ) -> Iterator[tuple[str, xr.DataArray]]:
        """Yield each feature of ``forecast``, which is over ``origin`` and ``lead``; 1 is usual.

        Each origin reads only the part of ``history`` that precedes it.
        """
        values, ahead = self._flat(history, "time"), self._flat(forecast, "origin", "lead")
        for name, feature in self._features.compute(values, forecast["origin"].values, ahead):
            yield name, self._like(forecast, self._relative(name, feature))

    def expected_error(self, forecast: xr.DataArray, history: xr.DataArray) -> xr.DataArray:
        """The size of error to expect of ``forecast``, from its `features`."""
        terms = (self.weights[name] * feature for name, feature in self.features(forecast, history))
        factor = sum(terms, self.weights["constant"])
        # Higher long-run volatility is added, not multiplied: the features will show it too.
        long_run = self._like(forecast, self._long_run)
        factor = factor * long_run.clip(max=1) + (long_run - 1).clip(min=0)
        return self._like(forecast, self._usual_error) * factor

    def around(
        self, forecast: xr.DataArray, history: xr.DataArray
    ) -> tuple[xr.DataArray, xr.DataArray]:
        """The lower and upper ends; NaN for a series with too few errors to learn from."""
        size = self.expected_error(forecast, history)
        below, above = (xr.DataArray(reach, dims="lead") for reach in (self.below, self.above))
        return forecast - below * size, forecast + above * size

    def ahead(self, point: xr.DataArray, history: xr.DataArray) -> list[xr.DataArray]:
        """`around` for a forecast over ``time`` that continues ``history``."""
        leads = checks.without_times(point).rename(time="lead")
        ends = self.around(leads.expand_dims(origin=[history.sizes["time"]]), history)
        return [point.copy(data=end.isel(origin=0).transpose(*leads.dims).values) for end in ends]

    def _relative(self, name: str, feature: Floats) -> Floats:
        return np.nan_to_num(ratio(feature, self._usual_features[name]), nan=1).clip(
            max=_LARGEST_FEATURE
        )

    def _ordered(self, array: xr.DataArray, *first: Hashable) -> xr.DataArray:
        return array.transpose(*first, "trajectory", *self._modes, missing_dims="ignore")

    def _flat(self, array: xr.DataArray, *first: Hashable) -> Floats:
        """The values over (*first, run, series)."""
        values = self._ordered(array, *first).values
        return values.reshape(*values.shape[: len(first)], array.sizes.get("trajectory", 1), -1)

    def _like(self, forecast: xr.DataArray, values: Floats) -> xr.DataArray:
        """Undo `_flat`, for values that broadcast against the ``forecast``."""
        like = self._ordered(forecast, "origin", "lead")
        shape = self._flat(like, "origin", "lead").shape
        return like.copy(data=np.broadcast_to(values, shape).reshape(like.shape))


def _usual_errors(sizes: Floats, recency: Floats) -> Floats:
    """Each series' mean error, times the growth with lead of all series' errors."""
    overall = mean(sizes, _SERIES, recency)
    growth = mean(ratio(sizes, overall), (0, 2, 3), recency)
    return np.nan_to_num(growth, nan=1)[:, None, None] * overall


def _weights(relative: dict[str, Floats], sizes: Floats, credibility: float) -> dict[str, float]:
    """Regress the errors' sizes on the features, with no negative weight."""
    rows = np.flatnonzero(~np.isnan(sizes))
    rows = np.random.default_rng(0).choice(rows, min(len(rows), _MOST_ROWS), replace=False)
    columns = [np.broadcast_to(feature, sizes.shape).flat[rows] for feature in relative.values()]
    design, targets = np.stack(columns, axis=1), sizes.flat[rows] - _FLOOR
    constant = np.eye(len(relative))[0]
    weights = constant
    for _ in range(6 if len(rows) else 0):  # sizes vary in proportion to what is expected
        expected = design @ weights
        weights = nnls(design / expected[:, None], targets / expected)[0]
        weights += _FLOOR * constant
    return {
        name: credibility * float(weight) + (1 - credibility) * _PRIOR.get(name, 0)
        for name, weight in zip(relative, weights, strict=True)
    }


def _tail_ratios(sizes: Floats, level: float, recency: Floats) -> Floats:
    """Each series' own quantile, divided by that of all series."""
    own = conformal_quantiles(_rows(sizes, -1), level, _rows(recency, -1))
    pooled = conformal_quantiles(sizes.reshape(1, -1), level, recency.ravel())
    return np.nan_to_num(ratio(own, pooled), nan=1).clip(0.1, 10)


def _limits(scores: Floats, level: float, recency: Floats, lean: float) -> tuple[Floats, Floats]:
    """Limits below and above that hold ``level``, ``lean`` of the way to equal tails."""
    even = lead_quantiles(abs(scores), level, recency)
    sides = (lead_quantiles(side * scores, (1 + level) / 2, recency) for side in (-1, 1))
    below, above = (even + lean * (side.clip(min=0) - even) for side in sides)
    outward = np.maximum(ratio(-scores, below[:, None]), ratio(scores, above[:, None]))
    stretch = lead_quantiles(outward, level, recency)
    return below * stretch, above * stretch


def _rows(values: Floats, axis: int) -> Floats:
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
