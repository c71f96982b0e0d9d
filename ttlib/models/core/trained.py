"""The base of every model that gradient descent can train, several seeds at a time."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import torch
import xarray as xr
from torch import Tensor

from ttlib.errors import InputError
from ttlib.models.core.base import Model
from ttlib.models.core.devices import repeatable
from ttlib.models.core.ensembles import Ensemble
from ttlib.models.core.panel import Panel
from ttlib.models.core.settings import clone
from ttlib.models.core.training import Training, train

Learnt = dict[str, Any]  # the fitted attributes that differ from seed to seed


@dataclass(kw_only=True, eq=False, repr=False)
class TrainedModel(Model, Training):
    """A subclass has the settings ``validation`` and ``seed``, and implements ``_train``."""

    if TYPE_CHECKING:  # a subclass declares them, in its own place among its settings
        validation: float = field(default=0.0)
        seed: int = field(default=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.validation >= 1:
            raise InputError(f"validation is a share below 1, not {self.validation}")
        if self.min_gain >= 1:
            raise InputError(f"min_gain is a share below 1, not {self.min_gain}")
        if self.plateau is not None and not 0 < self.plateau < 1:
            raise InputError(f"plateau is a factor between 0 and 1, or None, not {self.plateau}")

    def fit_seeds(self, data: Any, horizon: int, seeds: Sequence[int]) -> list[Self]:
        if type(self)._fit is not TrainedModel._fit:  # a subclass's own must not be passed over
            return super().fit_seeds(data, horizon, seeds)
        return clone(self)._fit_together(data, horizon, seeds, ())

    def fit_further(self, earlier: list[Self], data: Any, steps: int) -> list[Self]:
        model = clone(self, **earlier[0]._chosen_sizes, max_steps=steps)
        return model._fit_together(data, earlier[0].horizon_, [m.seed for m in earlier], earlier)

    def _train(self, panel: Panel, seeds: Sequence[int], earlier: Sequence[Self]) -> list[Learnt]:
        """Set what all seeds share, and train each: afresh, or from an ``earlier`` model."""
        raise NotImplementedError

    @property
    def _chosen_sizes(self) -> dict[str, Any]:
        """Settings with which a fit to other data has weights of the same shapes."""
        raise NotImplementedError

    def _fit(self, panel: Panel) -> None:
        vars(self).update(*self._train(panel, [self.seed], ()))

    def _fit_together(
        self, data: Any, horizon: int, seeds: Sequence[int], earlier: Sequence[Self]
    ) -> list[Self]:
        seeds = [clone(self, seed=seed).seed for seed in seeds]  # checked there
        panel = self._prepare(data, horizon)
        learnt = self._train(panel, seeds, earlier)
        self.recent_ = panel.latest(self.lookback_)
        members = [copy.copy(self) for _ in seeds]
        for member, seed, own in zip(members, seeds, learnt, strict=True):
            vars(member).update(own, seed=seed)
        return members

    def _descend(
        self,
        ensemble: Ensemble,
        loss: Callable[[], Tensor],
        validation: Callable[[], Tensor] | None,
    ) -> list[Learnt]:
        """Train the members in place, and return each one's ``losses_`` and ``converged_``."""
        weights, name = ensemble.weights.values(), type(self).__name__
        with torch.enable_grad(), repeatable(next(iter(weights)).device):
            log = train(weights, loss, self, validation, name, ensemble.keep_only)
        ensemble.unstack()
        # A member may itself be many networks, such as one for each region.
        places = np.split(np.arange(log.sizes["network"]), len(ensemble.members))
        return [
            {"losses_": mean_losses(own), "converged_": bool(own["converged"].all())}
            for own in (log.isel(network=at) for at in places)
        ]


def mean_losses(log: xr.DataArray) -> xr.DataArray:
    """Over the networks. One that has stopped counts at its best, or the mean would jump."""
    stopped = log.isnull() & log.notnull().any("network")
    return log.where(~stopped, log.min("step")).mean("network").dropna("step", how="all")
