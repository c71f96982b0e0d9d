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

    Attributes
    ----------
    models_ : list of Model
        The fitted copies.
    """

    models: tuple[Model, ...] = field(default_factory=lambda: (Linear(), AR()))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.models:
            raise InputError("Combination: give at least one model")

    def fit(self, data: Any, horizon: int = 1) -> Self:
        device = {} if self.device == "auto" else {"device": self.device}
        data = data if streamable(data) else checks.check(data)
        self.models_ = [clone(model, **device).fit(data, horizon) for model in self.models]
        self.horizon_ = self.models_[0].horizon_
        return self

    def predict(self, horizon: int | None = None, history: Any = None) -> xr.DataArray:
        self._check_fitted()
        forecasts = [model.predict(horizon, history) for model in self.models_]
        return forecasts[0].copy(data=np.mean(forecasts, axis=0))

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
        return np.mean([model.forecast_from(data, origins, steps) for model in self.models_], 0)

    def pack(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        self._check_fitted()
        members = [model.pack() for model in self.models_]
        settings = portable_settings(self)  # a subclass may have more
        del settings["models"]
        return name_in_file(type(self)), settings, {"horizon_": self.horizon_, "models_": members}

    def unpack(self, state: dict[str, Any]) -> Self:
        vars(self).update(state)
        self.models = tuple(map(clone, self.models_))
        return self
