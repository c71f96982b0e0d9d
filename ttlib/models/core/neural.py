"""The base of every model that is a network trained on windows."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import torch
from torch import Tensor, nn

from ttlib.models.core import skips
from ttlib.models.core.classes import is_ours
from ttlib.models.core.devices import LARGE_LAYER
from ttlib.models.core.ensembles import Ensemble
from ttlib.models.core.panel import Panel
from ttlib.models.core.randomness import seeded
from ttlib.models.core.trained import Learnt, TrainedModel
from ttlib.models.core.validation import (
    mean_squared_error,
    shuffled_batches,
    split_windows,
    thinned,
)

SkipKind = Literal["none", "last", "linear", "best"]

_ENSEMBLE_SERIES, _ENSEMBLE_WEIGHTS = 32, 200_000  # beyond which vmap gains little
_USUAL_WIDTH = 32


@dataclass(kw_only=True, eq=False, repr=False)
class NeuralModel(TrainedModel):
    """A network that maps the last ``lookback`` steps to the next ones.

    A subclass implements ``_build``, returning a module whose ``forward(window, steps)`` maps
    (batch, lookback, ...) to (batch, steps, ...).

    Parameters
    ----------
    lookback : int, optional
        Steps of input. By default two horizons or one season, as far as the data allows.
    skip : {"none", "last", "linear", "best"}
        What the network's output is added to: nothing, the last value, the forecast of
        :class:`~ttlib.Linear`, or whichever mean of it, :class:`~ttlib.AR` and :class:`~ttlib.VAR`
        is best on the validation data. For data that may have a unit root, ``"best"`` uses only
        the first two, fitted to the changes. If a seasonal cycle is removed, it gives half its
        weight to ``Linear`` with the cycle left in, in case the cycle changes.
    batch_size : int
        Windows in each update.
    validation : float
        Share of the data held back for early stopping: the latest steps, or the last
        trajectories if there are five or more.
    seed : int
        Fixes the initial weights and the order of the windows.

    Attributes
    ----------
    converged_ : bool
        False if training reached ``max_steps`` before the validation loss had stopped improving.
    losses_ : xarray.DataArray
        The training and validation losses at each check.
    """

    lookback: int | None = None
    skip: SkipKind = "none"
    batch_size: int = 32
    validation: float = 0.15
    seed: int = 0

    _dtype: ClassVar[torch.dtype] = torch.float32
    _vmappable: ClassVar[bool] = False  # whether torch.vmap can run the network
    _open_ended: ClassVar[bool] = False  # whether forward can run past the steps it was trained for
    _longest_default_lookback: ClassVar[int] = 336
    _validation_windows: ClassVar[int] = 256

    @property
    def n_parameters(self) -> int:
        self._check_fitted()
        skip = sum(each.weights.numel() for each in self.skips_)
        return skip + sum(weight.numel() for weight in self.network_.parameters())

    # What a subclass provides or extends.

    def _set_up(self, panel: Panel) -> None:
        """Fix the sizes that ``_build`` reads: ``modes_``, ``lookback_`` and output ``steps_``."""
        self.modes_ = tuple(panel.values.shape[2:])
        self.steps_ = self.horizon_
        most = self._longest_default_lookback
        self.lookback_ = self.lookback or self._default_lookback(panel.length, most)

    def _build(self) -> nn.Module:
        """Create the untrained network from settings and fitted attributes alone."""
        raise NotImplementedError

    def _forward(self, network: nn.Module, window: Panel, steps: int) -> Tensor:
        """Call the network, without the skip."""
        return network(window.values, steps)

    def _loss(self, network: nn.Module, window: Panel, target: Panel) -> Tensor:
        """The training loss of a batch."""
        return self._error(network, window, target)

    def _error(self, network: nn.Module, window: Panel, target: Panel) -> Tensor:
        """The mean squared error over observed targets, which early stopping watches."""
        return mean_squared_error(self._output(network, window, target.length), target)

    def _plan(self, panel: Panel) -> Self:
        """This model, or a copy whose training settings are adapted to the data."""
        return self

    def _is_large(self, series: int, values: int) -> bool:
        """An update reads one batch, so the size of its layers counts, and not of the data."""
        widths = (getattr(self, name, None) for name in ("filters", "hidden"))
        width = next((each for each in widths if isinstance(each, int)), _USUAL_WIDTH)
        return (series + width) * width >= LARGE_LAYER

    # Training and prediction.

    def _output(self, network: nn.Module, window: Panel, steps: int) -> Tensor:
        return self._with_skip(self._forward(network, window, steps), window)

    def _with_skip(self, output: Tensor, window: Panel) -> Tensor:
        if self.skip == "last":
            return output + window.values[:, -1:]
        if self.skips_:
            return output + skips.mean_forecast(self.skips_, window, output.shape[1])
        return output

    @property
    def _chosen_sizes(self) -> dict[str, Any]:
        return {"lookback": self.lookback_}

    def _train(self, panel: Panel, seeds: Sequence[int], earlier: Sequence[Self]) -> list[Learnt]:
        self._set_up(panel)
        lookback, steps = self.lookback_, self.steps_
        self._require(panel.length, lookback + steps)
        seen, training, held_out = split_windows(panel, lookback, steps, self.validation)
        held_out = thinned(held_out, self._validation_windows)
        at_once = self._batch_size(panel, steps)
        sizes = skips.Sizes(lookback, steps, self.horizon_, self.preparation_)
        fitted = skips.choose(self.skip, sizes, seen, panel, held_out.split(at_once))
        self.skips_ = list(fitted.values())
        networks = [_copied(each.network_) for each in earlier]
        networks = networks or [self._new_network(seed) for seed in seeds]
        size = len(seeds) if self._vmap_pays(panel, networks[0]) else 1
        logs = []
        for at in range(0, len(seeds), size):
            group = slice(at, at + size)
            # Ours draw from `_generator`. Another class's layers may draw from torch's own.
            with nullcontext() if is_ours(type(self)) else seeded(seeds[at], panel.end.device):
                logs += self._train_on(networks[group], seeds[group], panel, training, held_out)
        if len(held_out):  # a skip needs no early stopping, so it may see everything
            self.skips_ = [recipe(panel) for recipe in fitted]
        return [{"network_": own.eval()} | log for own, log in zip(networks, logs, strict=True)]

    def _vmap_pays(self, panel: Panel, network: nn.Module) -> bool:
        """Whether several seeds can train as one, and would be faster so."""
        return (
            self._vmappable
            and is_ours(type(self))  # a subclass may add what vmap cannot run
            and panel.series <= _ENSEMBLE_SERIES
            and sum(weight.numel() for weight in network.parameters()) <= _ENSEMBLE_WEIGHTS
            and self._plan(panel).batch_size <= self._batch_size(panel, self.steps_)
        )

    def _train_on(
        self,
        networks: list[nn.Module],
        seeds: Sequence[int],
        panel: Panel,
        training: Tensor,
        held_out: Tensor,
    ) -> list[Learnt]:
        """Train ``networks`` in place, each on its own order of the ``training`` windows."""
        ensemble, plan, network = Ensemble(networks), self._plan(panel), networks[0].train()
        self._generator = torch.Generator().manual_seed(seeds[0])  # for dropout and sampling
        orders = [shuffled_batches(training, plan.batch_size, seed) for seed in seeds]
        checked = held_out.split(max(plan.batch_size, self._batch_size(panel, self.steps_)))

        def cut(windows: Tensor) -> tuple[Panel, Panel]:
            runs, origins = windows.unbind(-1)
            target = panel.after(runs, origins, self.steps_)
            return panel.before(runs, origins, self.lookback_), target

        def loss() -> Tensor:
            return ensemble.map(self._loss, *cut(torch.stack([next(order) for order in orders])))

        def validation() -> Tensor:
            network.eval()
            errors = [
                len(windows) * ensemble.map(self._error, *cut(windows.expand(len(seeds), -1, -1)))
                for windows in checked
            ]
            network.train()
            return torch.stack(errors).sum(0) / len(held_out)

        logs = plan._descend(ensemble, loss, validation if len(held_out) else None)
        del self._generator
        return logs

    def _predict(self, window: Panel, steps: int) -> Tensor:
        if not self._open_ended or self.skips_:
            steps = self.steps_
        return self._output(self.network_, window, steps)

    def _new_network(self, seed: int) -> nn.Module:
        with seeded(seed):
            return self._build().to(self.preparation_.device, self._dtype)

    def pack(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        name, settings, state = super().pack()
        return name, settings, state | {"network_": dict(self.network_.state_dict())}

    def unpack(self, state: dict[str, Any]) -> Self:
        super().unpack(state)
        self.skips_ = [skips.Skip(*parts) for parts in state["skips_"]]
        self.network_: nn.Module = self._new_network(self.seed).eval()
        self.network_.load_state_dict(state["network_"])
        return self


def _copied(network: nn.Module) -> nn.Module:
    network = copy.deepcopy(network)
    for layer in network.modules():
        if isinstance(layer, nn.RNNBase):
            layer.flatten_parameters()  # or cuDNN gathers the weights again at every call
    return network
