"""The average of several models."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.data.streaming import streamable
from ttlib.errors import InputError
from ttlib.models.baselines.ar import AR
from ttlib.models.baselines.linear import Linear
from ttlib.models.core.base import Model
from ttlib.models.core.classes import name_in_file
from ttlib.models.core.settings import clone, portable_settings


@dataclass(kw_only=True, eq=False, repr=False)
class Combination(Model):
    """Average the forecasts of several models, whose errors partly cancel.

    Parameters
    ----------
    models : tuple of Model
        Copies are fitted, on this model's device unless it is ``"auto"``.
    weights : array, optional
        Each model's share; or each one's share of each series, over ``(model, *modes)``. By
        default they are equal.
    trim : float
        The share of the weight that is left out at each end of the forecasts of each value, so that
        a model that runs away does no harm.

    Attributes
    ----------
    models_ : list of Model
        The fitted copies.
    """

    models: tuple[Model, ...] = field(default_factory=lambda: (Linear(), AR()))
    weights: np.ndarray | None = None
    trim: float = 0.0

    _may_be_zero = ("trim",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.models:
            raise InputError("Combination: give at least one model")
        if self.trim >= 0.5:
            raise InputError(f"Combination: trim must be under 0.5, not {self.trim}")
        if self.weights is not None and (
            len(self.weights) != len(self.models) or not np.allclose(self.weights.sum(axis=0), 1)
        ):
            raise InputError("Combination: give a row of weights for each model, adding up to 1")

    def fit(self, data: Any, horizon: int = 1) -> Self:
        device = {} if self.device == "auto" else {"device": self.device}
        data = data if streamable(data) else checks.check(data)
        if self.weights is not None and isinstance(data, checks.Checked):
            modes = tuple(data.array.sizes[mode] for mode in checks.mode_names(data.array))
            if self.weights.shape[1:] not in ((), (1,), modes):
                raise InputError(f"Combination: these weights do not fit modes of sizes {modes}")
        self.models_ = [clone(model, **device).fit(data, horizon) for model in self.models]
        self.horizon_ = self.models_[0].horizon_
        return self

    def predict(self, horizon: int | None = None, history: Any = None) -> xr.DataArray:
        self._check_fitted()
        forecasts = [model.predict(horizon, history) for model in self.models_]
        mean = self._mean([checks.to_runs(each) for each in forecasts])
        return forecasts[0].copy(
            data=checks.from_runs(mean, forecasts[0], forecasts[0].get_index("time")).values
        )

    def impute(self, data: Any) -> xr.DataArray:
        self._check_fitted()
        first, *others = (model.impute(data) for model in self.models_)
        # Averaging differences leaves observed values exact to the last bit.
        shift = sum(other.values - first.values for other in others) / len(self.models_)
        return first.copy(data=first.values + shift)

    @property
    def n_parameters(self) -> int:
        self._check_fitted()
        return sum(model.n_parameters for model in self.models_)

    @property
    def converged_(self) -> bool:
        """Whether every network among the models converged."""
        return all(getattr(model, "converged_", True) for model in self.models_)

    def forecast_from(self, data: checks.Checked, origins: NDArray[Any], steps: int) -> Floats:
        return self._mean([model.forecast_from(data, origins, steps) for model in self.models_])

    def _mean(self, forecasts: list[Floats]) -> Floats:
        """Of arrays that end with the modes."""
        if self.weights is None and not self.trim:
            return np.mean(forecasts, axis=0)
        equal = np.full(len(forecasts), 1 / len(forecasts))
        weights = equal if self.weights is None else self.weights
        return trimmed_mean(np.stack(forecasts), weights, self.trim)

    def pack(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        self._check_fitted()
        members = [model.pack() for model in self.models_]
        settings = portable_settings(self)  # a subclass may have more
        del settings["models"]
        state = {"horizon_": self.horizon_, "models_": members, "weights": settings.pop("weights")}
        return name_in_file(type(self)), settings, state

    def unpack(self, state: dict[str, Any]) -> Self:
        vars(self).update(state)
        self.models = tuple(map(clone, self.models_))
        return self


def trimmed_mean(forecasts: Floats, weights: Floats, trim: float) -> Floats:
    """Over the first axis of both arrays, whose last axes match, without ``trim`` at each end."""
    weights = np.expand_dims(weights, tuple(range(1, 1 + forecasts.ndim - weights.ndim)))
    order = forecasts.argsort(axis=0)
    ranked = np.take_along_axis(forecasts, order, axis=0)
    totals = np.take_along_axis(weights, order, axis=0).cumsum(axis=0).clip(trim, 1 - trim)
    kept = np.diff(totals, axis=0, prepend=trim) / (1 - 2 * trim)
    middle = ranked[len(ranked) // 2]  # by differences, so that forecasts that agree stay exact
    return middle + (kept * (ranked - middle)).sum(axis=0)
