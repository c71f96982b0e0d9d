"""From data to a forecast with a band: known effects, cleaning, the model, bounds and the band."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks, lifetimes, shocks
from ttlib.data.blocks import Floats
from ttlib.data.limits import check_horizon
from ttlib.errors import InputError
from ttlib.evaluation import combining, notes, short
from ttlib.evaluation.bands import Band
from ttlib.evaluation.bounds import NEVER_NEGATIVE, Bounds, Ends, check_bounds
from ttlib.evaluation.intervals import check_level
from ttlib.evaluation.known import Effects, check_holidays, present, separate
from ttlib.models import loading
from ttlib.models.core.base import Model
from ttlib.models.core.classes import name_in_file
from ttlib.models.core.settings import clone


class _History(NamedTuple):
    """Data as a model should see it, and what was taken out. Arrays are over the series."""

    data: checks.Checked
    effects: Effects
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
        ``TTDMD``, ``AR``, ``LastValue`` and ``SeasonalNaive``.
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
        data, device = history.data, {} if self.device == "auto" else {"device": self.device}
        try:
            name, fitted, past, reason = combining.select_model(data, horizon, self.model)
        except InputError:
            if not short.is_short(given.array, horizon):
                raise
            name, fitted, reason = short.fit(data, horizon, combining.requested(self.model))
        else:
            fitted = clone(fitted, **device).fit(data, horizon)
        self.models_, self.name_, self.reason_, self.horizon_ = [fitted], name, reason, horizon
        # In plain arrays, which a model file can hold.
        self.values_, self.time_axis_ = checks.to_runs(given.array).copy(), given.axis
        self.labels_ = checks.without_times(given.array.isel(time=slice(0)))
        self.effects_, self.columns_ = vars(history.effects), columns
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
        return self._bounds.clip(known.effects.restore(point))

    def forecast(
        self, history: Any = None, level: float = 0.9, *, covariates: Any = None
    ) -> xr.Dataset:
        """Forecast the fitted horizon after the training data, or after ``history``, with a band.

        Nothing is fitted again. ``covariates`` extend or replace those that `fit` was given. The
        result is that of :func:`ttlib.forecast`.
        """
        self._check_fitted()
        level, known, bounds = check_level(level), self._known(history, covariates), self._bounds
        point, array = self._point(None, known, history is None), known.data.array
        new, ended = (_per_series(each, array) for each in (known.new, known.ended))
        lower = upper = xr.full_like(point, np.nan)
        summary = [self.reason_, notes.unconverged(self.models_[0])]
        summary += [notes.planned(self.columns_), known.effects.sentence()]
        summary += notes.discounted(known.events, array)
        if self.past_ is None:
            summary.append(notes.TOO_SHORT)
        else:
            band = Band(self._known(None).data, self._backtest(), level)
            lower, upper = (end.where(~new) for end in band.ahead(self._possible(point), array))
            unmeasured = (point.notnull() & lower.isnull()).any("time") & ~new
            summary.append(notes.calibration(level, len(self.past_[0]), band.extrapolated))
            summary.append(notes.unmeasured(unmeasured))
        result = xr.Dataset({"forecast": point, "lower": lower, "upper": upper})
        result = result.map(known.effects.restore, keep_attrs=True)
        summary += [
            notes.new_series(new & (ended == 0)),
            notes.discontinued(array, ended),
            *bounds.notes(result),
        ]
        attrs = {"model": self.name_, "level": level, "summary": " ".join(filter(None, summary))}
        return result.map(bounds.clip, keep_attrs=True).assign_attrs(attrs)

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

        A covariate's variable is over ``<name>_value``, and is the lasting effect of that value in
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
        each = (self.predict(steps, data.steps(0, origin)) for origin in origins)
        return np.stack([checks.to_runs(forecast) for forecast in each], axis=1)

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
        none = Effects(state["time_axis_"], state["labels_"], {}, None)  # as in earlier files
        vars(self).update({"effects_": vars(none), "columns_": []} | state)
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
        return _prepared(checks.Checked(array, data.axis), effects)

    def _point(self, horizon: int | None, known: _History, is_training: bool) -> xr.DataArray:
        point = self.models_[0].predict(horizon, None if is_training else known.data)
        known.effects.require(point.get_index("time"))
        return point.where(_per_series(known.ended, known.data.array) == 0)

    def _backtest(self) -> xr.Dataset:
        (origins, dims, values), data = self.past_, self._training.data.padded(self.horizon_ - 1)
        leads = {"origin": origins, "lead": np.arange(1, self.horizon_ + 1)}
        steps = xr.DataArray(origins[:, None] + np.arange(self.horizon_), leads, ("origin", "lead"))
        is_real = ~_per_series(self._training.new, data.array)  # a new series' past is made up
        actual = data.array.isel(time=steps).where(is_real).transpose(*dims)
        return xr.Dataset({"forecast": self._possible(actual.copy(data=values)), "actual": actual})


def forecast(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    level: float = 0.9,
    *,
    bounds: Ends | None = NEVER_NEGATIVE,
    covariates: Any = None,
    holidays: Any = None,
) -> xr.Dataset:
    """Forecast ``horizon`` steps, with a band that should hold ``level`` of what happens.

    This fits a :class:`~ttlib.Forecaster`, which explains ``model``, ``bounds`` and ``holidays``.
    The band may be asymmetric, and follows each series' level, season and recent changes.

    Parameters
    ----------
    covariates : Dataset, table, or list of names, optional
        What is known in advance, such as prices. Each has ``time``, over the data's past and
        through the horizon, and any of the data's modes. Names choose columns of ``data`` itself.
        By default, final rows that hold only some columns are a known future; ``[]`` stops that.

    Returns
    -------
    Dataset
        ``forecast``, ``lower`` and ``upper``, labelled like the data. Its attributes give the
        ``model``, the ``level`` and a ``summary`` in words, which names whatever was discounted,
        and each series that has no band or no forecast.
    """
    level = check_level(level)
    forecaster = Forecaster(model=model, bounds=bounds, holidays=holidays)
    return forecaster.fit(data, horizon, covariates).forecast(level=level)


def load(
    path: str | os.PathLike[str], device: str = "auto", *, classes: Sequence[type[Model]] = ()
) -> Model:
    """Open a model or a forecaster written by ``save``. Nothing in it is executed or imported.

    Parameters
    ----------
    path
        The model file.
    device
        The torch device to put it on, whichever it was fitted on.
    classes
        Your own model classes, if the file holds any, alone or inside another model.
    """
    return loading.load(path, device, classes=classes, further=[Forecaster])


def _prepared(given: checks.Checked, effects: Effects) -> _History:
    data, events, _, periods = shocks.clean(effects.remove(given))
    values = checks.to_columns(data.array)
    ended = lifetimes.steps_since_end(values)
    values, new = lifetimes.backcast(values, periods)
    if new.any():
        data = checks.Checked(checks.from_columns(values, data.array), data.axis)
    return _History(data, effects, events, new, ended)


def _per_series(values: NDArray[Any], like: xr.DataArray) -> xr.DataArray:
    return checks.from_columns(values[None], like.isel(time=[0])).isel(time=0, drop=True)


def _spacing(runs: Floats) -> float:
    """The usual number of steps from one that holds any value to the next."""
    steps = np.flatnonzero(~np.isnan(runs).all(axis=(0, *range(2, runs.ndim))))
    return float(np.median(np.diff(steps))) if len(steps) > 1 else 1.0
