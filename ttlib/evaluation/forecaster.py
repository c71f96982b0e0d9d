"""From data to a forecast with a band: known effects, cleaning, the model, bounds and the band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks, lifetimes, shocks
from ttlib.data.blocks import Floats
from ttlib.data.limits import check_horizon
from ttlib.data.totals import total_of
from ttlib.errors import InputError
from ttlib.evaluation import combining, notes, short
from ttlib.evaluation.bands import Band
from ttlib.evaluation.bounds import NEVER_NEGATIVE, Bounds, check_bounds
from ttlib.evaluation.distribution import Distribution, small_counts
from ttlib.evaluation.intervals import check_level, check_request
from ttlib.evaluation.known import Effects, check_holidays, present, separate
from ttlib.models.core.base import Model
from ttlib.models.core.classes import name_in_file
from ttlib.models.core.settings import clone


class _History(NamedTuple):
    """Data as a model should see it, and what was taken out. Arrays are over the series."""

    data: checks.Checked
    effects: Effects
    notes: tuple[str, ...]
    events: list[shocks.Event]
    new: NDArray[np.bool_]
    ended: NDArray[np.int64]


@dataclass(kw_only=True, eq=False, repr=False)
class Forecaster(Model):
    """All that :func:`ttlib.forecast` does, as a model that can be saved and given newer data.

    It allows for covariates, holidays and events on a fixed date, discounts brief shocks, and
    follows lasting changes of level. A series that began lately borrows the season of the others,
    and one that has ended gets no forecast. The model is backtested on the last 30% of the data,
    which calibrates the band, and is then fitted on all.

    Parameters
    ----------
    model : str or Model
        A model, or a class name in any case. ``"auto"`` is a weighted mean of ``Multiway``,
        ``MovingAverage``, ``TTDMD``, ``AR``, ``LastValue`` and ``SeasonalNaive``.
    bounds : (low, high) or None
        The values that are possible: forecast and band stop there. An end that is ``None`` is
        open, and ``None`` alone opens both. A low end of ``"auto"`` is 0 for each series that
        was never negative, unless its name or units say that it is a temperature.
    holidays : str or table, optional
        A country or region of the ``holidays`` package, such as ``"US"`` or ``"DE-BY"``; or a
        table of dates, past and future, perhaps with a name for each.

    Attributes
    ----------
    models_ : list of Model
        The one fitted model, which forecasts what the known effects leave.
    """

    model: str | Model = "auto"
    bounds: Any = NEVER_NEGATIVE
    holidays: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_bounds(self.bounds)
        check_holidays(self.holidays)
        combining.requested(self.model)

    def fit(self, data: Any, horizon: int = 1, covariates: Any = None) -> Self:
        """Learn from ``data``, and from ``covariates`` as :func:`ttlib.forecast` takes them."""
        horizon = check_horizon(horizon)
        given, covariates, columns = separate(data, covariates, horizon)
        history, past = _prepared(given, Effects.fit(given, covariates, self.holidays)), None
        data, device = history.data, self.device
        try:
            name, fitted, past, reason = combining.select_model(data, horizon, self.model, device)
        except InputError:
            if not short.is_short(given.array, horizon):
                raise
            name, fitted, reason = short.fit(data, horizon, combining.requested(self.model))
        else:
            fitted = clone(fitted).fit(data, horizon)
        self.models_, self.name_, self.reason_, self.horizon_ = [fitted], name, reason, horizon
        # In plain arrays, which a model file can hold.
        self.values_, self.time_axis_ = checks.to_runs(given.array).copy(), given.axis
        self.labels_ = checks.without_times(given.array.isel(time=slice(0)))
        self.effects_, self.columns_ = vars(history.effects), columns
        self.notes_ = list(given.notes)
        self.past_: Any = None
        if past is not None:
            self.past_ = past["origin"].values, past["forecast"].dims, past["forecast"].values
        self._training = history
        return self

    def predict(
        self, horizon: int | None = None, history: Any = None, covariates: Any = None
    ) -> xr.DataArray:
        self._check_fitted()
        known = self._known(history, covariates)
        point = self._point(horizon, known, history is None)
        is_closed = known.effects.is_closed(point.get_index("time"))
        return self._bounds.clip(known.effects.restore(point)).where(~is_closed)

    def forecast(
        self,
        history: Any = None,
        level: float = 0.9,
        *,
        covariates: Any = None,
        quantiles: Sequence[float] | None = None,
        samples: int | None = None,
        total: str | Sequence[str] | None = None,
    ) -> xr.Dataset:
        """Forecast the fitted horizon after the training data, or after ``history``, with a band.

        Nothing is fitted again. ``covariates`` extend or replace those that `fit` was given. The
        other arguments and the result are those of :func:`ttlib.forecast`.
        """
        self._check_fitted()
        level, known, bounds = check_level(level), self._known(history, covariates), self._bounds
        array, tails = known.data.array, [(1 - level) / 2, (1 + level) / 2]
        shares, count, summed = check_request(array, self.horizon_, quantiles, samples, total)
        point = self._point(None, known, history is None)
        new, ended = (_per_series(each, array) for each in (known.new, known.ended))
        mean, spread = known.effects.restore(point), self._distribution(point, known, ~new)
        found = spread.quantiles(tails + shares)
        unmeasured = (point.notnull() & spread.size.isnull()).any("time") & ~new
        is_closed = known.effects.is_closed(point.get_index("time"))
        summary = [
            self.reason_,
            notes.unconverged(self.models_[0]),
            notes.read(self.notes_ if history is None else known.notes),
            notes.planned(self.columns_),
            known.effects.sentence(),
            notes.closed(point.time[is_closed]),
            *notes.discounted(known.events, array),
            *(
                [notes.TOO_SHORT]
                if spread.band is None
                else [
                    notes.calibration(level, len(self.past_[0]), spread.band.count),
                    notes.unmeasured(unmeasured),
                ]
            ),
            notes.new_series(new & (ended == 0)),
            notes.discontinued(array, ended),
            *bounds.notes(mean, found[0], found[1]),
            notes.total(summed, partial=bool((unmeasured | new).any())),
        ]
        mean = total_of(bounds.clip(mean), summed)
        found = spread.total_quantiles(tails + shares, summed) if summed else bounds.clip(found)
        lower, upper = (found.isel(quantile=at, drop=True) for at in (0, 1))
        # The mean of a rare count can lie beyond its 95th percentile: a band holds its forecast.
        result = {
            "forecast": mean,
            "lower": lower.clip(max=mean),
            "upper": upper.clip(min=mean),
        }
        result |= {"quantiles": found[2:]} if shares else {}
        result |= {"samples": spread.samples(count, summed)} if count else {}
        attrs = {"model": self.name_, "level": level, "summary": " ".join(filter(None, summary))}
        whole = xr.Dataset(
            {k: v.transpose(..., *mean.dims).assign_attrs(mean.attrs) for k, v in result.items()},
            attrs=attrs | ({"total": summed} if summed else {}),
        )
        return whole.where(~is_closed) if is_closed.all() else whole.isel(time=~is_closed.values)

    def impute(self, data: Any) -> xr.DataArray:
        self._check_fitted()
        given, effects = checks.check(data, self.time_axis_), self._training.effects
        if not effects:
            return self.models_[0].impute(given)
        aligned = checks.Checked(checks.align_labels(given.array, self.labels_), given.axis)
        filled = effects.restore(self.models_[0].impute(effects.remove(aligned)))
        return given.array.fillna(checks.align_labels(filled, given.array))

    def effects(self) -> xr.Dataset:
        """What each covariate and special day does to each series, for :func:`ttlib.plot.effects`.

        A covariate's variable is over ``<name>_value``, and is the typical effect of that value in
        place of the usual one. ``events`` is over ``event``. Both are changes in %, or in the
        data's units where effects add: see ``attrs["units"]``. What had no effect is left out.
        """
        self._check_fitted()
        return self._training.effects.table()

    @property
    def n_parameters(self) -> int:
        self._check_fitted()
        return self.models_[0].n_parameters

    @property
    def converged_(self) -> bool:
        """Whether the model converged, if it is a network."""
        return getattr(self.models_[0], "converged_", True)

    def forecast_from(self, data: checks.Checked, origins: NDArray[Any], steps: int) -> Floats:
        return np.stack([self._scored(steps, data.steps(0, origin)) for origin in origins], axis=1)

    def forecast_next(self, steps: int) -> Floats:
        return self._scored(steps, None)[:, None]

    def pack(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        self._check_fitted()
        state = {name: value for name, value in vars(self).items() if name.endswith("_")}
        is_named = isinstance(self.model, str)
        settings = {"bounds": self.bounds, "holidays": self.effects_["holidays"]}
        settings |= {"model": self.model} if is_named else {}
        state |= {"models_": [self.models_[0].pack()], "asked_": not is_named}
        return name_in_file(type(self)), settings, state

    def unpack(self, state: dict[str, Any]) -> Self:
        if state.pop("asked_"):
            self.model = clone(state["models_"][0])
        vars(self).update(state)
        self._training = _prepared(self._given, Effects(**self.effects_))
        return self

    @property
    def _given(self) -> checks.Checked:
        times = self.time_axis_.times(np.arange(self.values_.shape[1]))
        return checks.Checked(checks.from_runs(self.values_, self.labels_, times), self.time_axis_)

    @property
    def _bounds(self) -> Bounds:
        return Bounds(self._given.array, self.bounds)

    def _possible(self, point: xr.DataArray) -> xr.DataArray:
        """Clip a forecast that still lacks the known effects, if they leave the bounds in place."""
        return point if self._training.effects else self._bounds.clip(point)

    def _scored(self, steps: int, history: Any) -> Floats:
        """Even for ended series and closed days: leaving out the hardest would flatter a score."""
        known = self._known(history)
        point = self._point(steps, known._replace(ended=0 * known.ended), history is None)
        return checks.to_runs(self._bounds.clip(known.effects.restore(point)))

    def _known(self, history: Any, covariates: Any = None) -> _History:
        effects = self._training.effects
        if history is None:
            return self._training._replace(effects=effects.given(covariates))
        data = checks.check(history, self.time_axis_)
        data, own, _ = separate(data, present(self.columns_, data.array), self.horizon_)
        effects = effects.given(own, data).given(covariates, data)
        array = checks.align_labels(data.array, self.labels_)
        spacing, fitted = (_spacing(runs) for runs in (checks.to_runs(array), self.values_))
        if spacing > 1.5 * fitted:
            raise InputError(
                f"this history has a value every {spacing:g} of the fitted data's time steps: "
                "give data on the same step, or fit again"
            )
        return _prepared(checks.Checked(array, data.axis, data.notes), effects)

    def _point(self, horizon: int | None, known: _History, is_training: bool) -> xr.DataArray:
        point = self.models_[0].predict(horizon, None if is_training else known.data)
        known.effects.require(point.get_index("time"))
        return point.where(_per_series(known.ended, known.data.array) == 0)

    def _distribution(
        self, point: xr.DataArray, known: _History, old: xr.DataArray
    ) -> Distribution:
        band, modes = None, checks.mode_names(self.labels_)
        point = self._possible(point).transpose("time", ..., *modes)
        size = xr.full_like(point, np.nan)
        if self.past_ is not None:
            band = Band(self._training.data, self._backtest())
            leads = checks.without_times(point).rename(time="lead")
            ahead = leads.expand_dims(origin=[len(known.data)])
            size = point.copy(data=band.expected_error(ahead, known.data.array).values[0])
        size = size * known.effects.widening(point.get_index("time"))
        size, counts = size.where(old & point.notnull()), small_counts(self._given.array)
        return Distribution(band, point, size, known.effects.restore, counts, self._bounds)

    def _backtest(self) -> xr.Dataset:
        (origins, dims, values), data = self.past_, self._training.data.padded(self.horizon_ - 1)
        leads = {"origin": origins, "lead": np.arange(1, self.horizon_ + 1)}
        steps = xr.DataArray(origins[:, None] + np.arange(self.horizon_), leads, ("origin", "lead"))
        is_real = ~_per_series(self._training.new, data.array)  # a new series' past is made up
        actual = data.array.isel(time=steps).where(is_real).transpose(*dims)
        return xr.Dataset({"forecast": self._possible(actual.copy(data=values)), "actual": actual})


def _prepared(given: checks.Checked, effects: Effects) -> _History:
    data, events, _, periods = shocks.clean(effects.remove(given))
    values = checks.to_columns(data.array)
    ended = lifetimes.steps_since_end(values)
    values, new = lifetimes.backcast(values, periods)
    if new.any():
        data = checks.Checked(checks.from_columns(values, data.array), data.axis)
    return _History(data, effects, given.notes, events, new, ended)


def _per_series(values: NDArray[Any], like: xr.DataArray) -> xr.DataArray:
    return checks.from_columns(values[None], like.isel(time=[0])).isel(time=0, drop=True)


def _spacing(runs: Floats) -> float:
    """The usual number of steps from one that holds any value to the next."""
    steps = np.flatnonzero(~np.isnan(runs).all(axis=(0, *range(2, runs.ndim))))
    return float(np.median(np.diff(steps))) if len(steps) > 1 else 1.0
