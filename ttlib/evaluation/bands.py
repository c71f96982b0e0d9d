"""One account of a model's errors: their size, their shape, and how they move together."""

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import nnls
from scipy.special import ndtri

from ttlib.data import checks
from ttlib.data.blocks import Blocks, Floats
from ttlib.data.seasons import likely_periods
from ttlib.evaluation.copula import Copula
from ttlib.evaluation.features import features, long_run_ratio, mean, ratio
from ttlib.evaluation.intervals import check_level

_SERIES, _ALL = (0, 1, 2), (0, 1, 2, 3)  # axes whose mean leaves a number for each series, or one
_FEWEST_FORECASTS = 4
_RECENCY = 8.0  # how much more the latest past forecast counts than the earliest
_MOST_ROWS = 20_000
_FLOOR = 0.1  # the share of the usual error that is expected however low the features are
_LARGEST_FEATURE = 10.0  # times its usual value, which may be mere rounding noise
_PRIOR_ERRORS = 30  # the number of independent errors that weigh as much as the prior
_PRIOR = dict.fromkeys(("constant", "recent swings", "forecast level"), 1 / 3)
_LEAN = 0.7  # the share of the past errors' bias and skew that is expected to last


class Band:
    """Errors as an expected size times a score, learnt from a backtest ``past`` on ``history``.

    The size is the series' usual error at the lead, times a weighted sum of the features, each
    relative to its own usual value. All scores have one distribution, and the ``copula`` says how
    those of one forecast depend on each other.

    Attributes
    ----------
    weights : dict
        Of the ``constant`` and of each feature, by name.
    count : float
        The number of independent errors. Those of one series in one forecast count as one.
    credibility : float
        From 0 to 1: the weight of the past errors against the prior. More errors raise it.
    deviation : float
        The root mean square of the scores, with the wildest cut back.
    """

    def __init__(self, history: Any, past: xr.Dataset) -> None:
        data = checks.check(history)
        self._modes = checks.mode_names(data.array)
        values, origins = self._flat(data.array, "time"), past["origin"].values
        periods = likely_periods(Blocks.of(values.swapaxes(0, 1)), data.axis.periods)
        signed, fitted = (values < 0).any((0, 1)), mean(values[: origins[0]], (0, 1))
        self._features = partial(features, periods, signed, fitted)
        forecast = self._flat(past["forecast"], "origin", "lead")
        errors = self._flat(past["actual"], "origin", "lead") - forecast
        known, horizon = ~np.isnan(errors), errors.shape[1]
        errors[..., known.any(axis=1).sum(axis=(0, 1)) < _FEWEST_FORECASTS] = np.nan
        self.count = known.sum() / horizon
        self.credibility = self.count / (self.count + _PRIOR_ERRORS)
        age = (origins[-1] - origins) / max(np.ptp(origins), 1)
        recency = _RECENCY ** -age[:, None, None, None]

        windows = min(len(origins), np.ptp(origins) / horizon + 0.5) * values.shape[1]
        steps = mean(abs(np.diff(values[origins[0] // 2 :], axis=0)), (0, 1))
        self._usual_error = _usual_errors(abs(errors), recency, steps, windows)
        scaled = ratio(errors, self._usual_error)
        self._usual_features, relative = {}, {"constant": np.ones(())}
        for name, feature in self._features(values, origins, forecast):
            self._usual_features[name] = mean(np.where(known, feature, np.nan), _SERIES, recency)
            relative[name] = self._relative(name, feature)
        self.weights = _weights(relative, abs(scaled), self.credibility)
        scores = scaled / sum(self.weights[name] * each for name, each in relative.items())
        self.deviation = float(mean(scores.clip(-10, 10) ** 2, _ALL)) ** 0.5
        self._curve = _curve(scores, recency, _LEAN * self.credibility, self.count)
        # The curve holds much of a bias that all series share, which must not count twice.
        scores = (scores - mean(scores, _ALL, recency) / 2) * recency**0.5
        self.copula = Copula(scores, self._usual_error, values)
        # The backtest's span may have been unusually calm or volatile: go halfway to the long run.
        self._long_run = long_run_ratio(values, origins[0], horizon) ** 0.5

    def features(
        self, forecast: xr.DataArray, history: xr.DataArray
    ) -> Iterator[tuple[str, xr.DataArray]]:
        """Yield each feature of ``forecast``, which is over ``origin`` and ``lead``; 1 is usual.

        Each origin reads only the part of ``history`` that precedes it.
        """
        values, ahead = self._flat(history, "time"), self._flat(forecast, "origin", "lead")
        for name, feature in self._features(values, forecast["origin"].values, ahead):
            yield name, self._like(forecast, self._relative(name, feature))

    def expected_error(self, forecast: xr.DataArray, history: xr.DataArray) -> xr.DataArray:
        """The size of error to expect of ``forecast``; NaN for a series with too few errors."""
        terms = (self.weights[name] * feature for name, feature in self.features(forecast, history))
        factor = sum(terms, self.weights["constant"])
        # Higher long-run volatility is added, not multiplied: the features will show it too.
        long_run = self._like(forecast, self._long_run)
        factor = factor * long_run.clip(max=1) + (long_run - 1).clip(min=0)
        return self._like(forecast, self._usual_error) * factor

    def score(self, normal: Floats) -> Floats:
        """The score that has the same rank as each of these values of a standard normal."""
        return np.interp(normal, *self._curve)

    def around(
        self, forecast: xr.DataArray, history: xr.DataArray, level: float = 0.9
    ) -> tuple[xr.DataArray, xr.DataArray]:
        """The lower and upper ends of the band that should hold ``level`` of the outcomes."""
        size, reach = self.expected_error(forecast, history), ndtri((1 + check_level(level)) / 2)
        return forecast + self.score(-reach) * size, forecast + self.score(reach) * size

    def _relative(self, name: str, feature: Floats) -> Floats:
        relative = np.nan_to_num(ratio(feature, self._usual_features[name]), nan=1)
        return relative.clip(max=_LARGEST_FEATURE)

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


def _usual_errors(sizes: Floats, recency: Floats, steps: Floats, windows: float) -> Floats:
    """Each series' mean error, times the growth with lead of all series' errors.

    With few ``windows`` that do not overlap both are noisy. So the growth is shrunk to a power of
    the lead, and the mean error to a common multiple of the series' mean ``steps``.
    """
    own, leads = mean(sizes, _SERIES, recency), np.arange(1, sizes.shape[1] + 1)
    growth = np.nan_to_num(mean(ratio(sizes, own), (0, 2, 3), recency), nan=1).clip(min=0.01)
    line = np.polyfit(np.log(leads), np.log(growth), min(1, len(leads) - 1), w=leads**-0.5)
    growth *= (np.exp(np.polyval(line, np.log(leads))) / growth) ** (3 / (3 + windows))
    pull = ratio(steps * mean(ratio(own, steps), 0), own)
    pull = np.nan_to_num(pull, nan=1).clip(1 / 3, 3)
    return growth[:, None, None] * own * pull ** (1 / (1 + windows))


def _weights(relative: dict[str, Floats], sizes: Floats, credibility: float) -> dict[str, float]:
    """Regress the errors' sizes on the features, with no negative weight."""
    rows = _some_rows(sizes)
    columns = [np.broadcast_to(feature, sizes.shape).flat[rows] for feature in relative.values()]
    design, targets = np.stack(columns, axis=1), sizes.flat[rows] - _FLOOR
    weights = constant = np.eye(len(relative))[0]
    for _ in range(6 if len(rows) else 0):  # sizes vary in proportion to what is expected
        expected = design @ weights
        weights = nnls(design / expected[:, None], targets / expected)[0] + _FLOOR * constant
    return {
        name: credibility * float(weight) + (1 - credibility) * _PRIOR.get(name, 0)
        for name, weight in zip(relative, weights, strict=True)
    }


def _curve(scores: Floats, recency: Floats, lean: float, count: float) -> tuple[Floats, Floats]:
    """Normal quantiles, and the scores' own. Each score also counts, for less, as its opposite.

    As in conformal prediction, ``count`` errors span a probability of ``count / (count + 1)``.
    Beyond that, the tails go on as a normal distribution's would.
    """
    if not len(rows := _some_rows(scores)):
        return np.zeros(1), np.zeros(1)
    values = np.outer([1, -1], scores.flat[rows]).ravel()
    weights = np.outer([1 + lean, 1 - lean], np.broadcast_to(recency, scores.shape).flat[rows])
    order = np.argsort(values)
    values, weights = values[order], weights.ravel()[order] / weights.sum()
    normal = ndtri(0.5 + (weights.cumsum() - weights / 2 - 0.5) * count / (count + 1))
    ends = 40 * values[[0, -1]] / abs(normal[[0, -1]])
    return np.r_[-40, normal, 40], np.r_[ends[0], values, ends[1]]


def _some_rows(values: Floats) -> Any:
    rows = np.flatnonzero(~np.isnan(values))
    return np.random.default_rng(0).choice(rows, min(len(rows), _MOST_ROWS), replace=False)
