"""The NeT3 model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import torch
from scipy.optimize import lsq_linear
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from ttlib.data.gaps import interpolated, like_the_gaps
from ttlib.data.limits import check_size
from ttlib.errors import InputError
from ttlib.models.core.panel import Panel
from ttlib.models.core.validation import squared_error
from ttlib.models.net3.graph_model import GraphModel, as_tensor
from ttlib.models.net3.sizes import tlstm_parameters
from ttlib.models.net3.smoothing import Smoother
from ttlib.papers import net3
from ttlib.tensor.interop import as_tucker

if TYPE_CHECKING:
    from tensorly.tucker_tensor import TuckerTensor

_DEFAULT_RANK = 8
_ACTIVATIONS = 5_000_000  # embedding entries in one pass, which then takes about 1 GB to train


@dataclass(kw_only=True, eq=False, repr=False)
class NeT3(GraphModel):
    """A graph convolution over every mode, followed by an LSTM on the Tucker core.

    From Jing, Tong and Zhu, *Network of Tensor Time Series* (2021); :meth:`paper` is their recipe.
    The defaults remove any seasonal cycle, predict the change from the last value as a linear
    forecast plus the network's correction, and fill gaps from both sides. ``graphs`` gives each
    mode its graph, by dimension name.

    Parameters
    ----------
    convolution : {"tgcn", "itgcn", "kronecker"}
        Use every combination of the graphs, each graph alone, or only their Kronecker product.
    cell : {"tlstm", "mlstm", "lstm"}
        The tensor LSTM, one LSTM for each series, or one shared by all.
    rho : float, optional
        Each mode's size in the Tucker core, as a share of its own. By default at most 8 entries.
    head : {"shared", "separate"}
        One linear output layer for all series, or one for each.
    changes : int
        How many of a series' latest changes join its value as input channels. By default the
        LSTM runs over 4 such steps.
    reconstruction, orthogonality : float
        Weights of the two penalties in Eq. 39.
    recovery : {"smooth", "forward"}
        How ``impute`` works. ``"forward"`` gives each gap its one-step forecast. ``"smooth"`` also
        uses later observations and the other series at the same instant.
    drift : float, optional
        Weight of the network's forecasts in that smoothing; 0 is the linear smoother alone. By
        default, values hidden in the pattern of the gaps choose it, and also how far to trust the
        smoother over straight lines.
    skip : {"best", "linear", "last", "none"}
        What the output is added to: the mean of the linear baselines that validate well, Linear,
        the last value or nothing. With ``"none"`` and no ``changes``, a missing input is replaced
        by the network's own forecast of it.

    Attributes
    ----------
    core_ : tuple of int
        The shape of the Tucker core.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> walks = np.random.default_rng(0).normal(size=(40, 6, 3)).cumsum(axis=0)
    >>> data = xr.DataArray(walks, dims=("time", "depth", "variable"))
    >>> graphs = {"depth": "chain", "variable": "pearson"}
    >>> model = NeT3(graphs=graphs, rho=0.5, max_steps=5).fit(data, horizon=2)
    >>> model.core_, model.predict().shape
    ((3, 2), (2, 6, 3))
    """

    convolution: Literal["tgcn", "itgcn", "kronecker"] = "tgcn"
    cell: Literal["tlstm", "mlstm", "lstm"] = "tlstm"
    rho: float | None = None
    head: Literal["shared", "separate"] = "shared"
    changes: int = 4
    reconstruction: float = 0.0
    orthogonality: float = 1e-3
    recovery: Literal["smooth", "forward"] = "smooth"
    drift: float | None = None

    _may_be_zero: ClassVar[tuple[str, ...]] = ("seed", "changes")
    _vmappable = True

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published recipe, with any ``settings`` changed.

        Where the text is silent this follows the authors' code: an output layer for each series,
        random first weights, and 50 epochs on all the data in batches of 100. ``rho`` is their
        value for Motes and Soil; they use 0.1 to 0.9 elsewhere.
        """
        recipe: dict[str, Any] = {
            "rho": 0.8,
            "head": "separate",
            "changes": 0,
            "reconstruction": 1e-3,
            "recovery": "forward",
        }
        return super().paper(**recipe | settings)

    def to_tensorly(self) -> TuckerTensor:
        """The last training step's embedding as TensorLy's ``TuckerTensor`` (Eqs. 24 and 32).

        Its factors are the learnt ones, with a row for each label of a mode, and then the identity
        for the hidden channels.
        """
        self._check_fitted()
        network: Any = self.network_
        if network.projection is None:
            raise InputError(f"a NeT3 with cell={self.cell!r} has no Tucker factors: use 'tlstm'")
        snapshot = self._inputs(self.recent_)[0][-1, -1].reshape(1, *self.modes_, -1)
        core = network.projection(network.convolution(snapshot))[0]
        factors = [factor.T for factor in network.projection.factors]
        return as_tucker(core, [*factors, torch.eye(self.hidden)])

    def _set_up(self, panel: Panel) -> None:
        super()._set_up(panel)
        self.core_ = tuple(min(size, _DEFAULT_RANK) for size in self.modes_)
        if self.rho is not None:
            self.core_ = net3.core_shape(self.modes_, self.rho)
            if self.cell == "tlstm":
                weights = tlstm_parameters(self.modes_, self.rho, self.hidden)
                check_size(weights, "the tensor LSTM", "lower rho")

    def _build(self) -> nn.Module:
        return net3.NeT3(
            self.modes_,
            {mode: as_tensor(graph) for mode, graph in self._mode_graphs.items()},
            self.core_,
            channels=1 + self._changes,
            hidden=self.hidden,
            steps=self.steps_,
            convolution=self.convolution,
            cell=self.cell,
            head=self.head,
            start=self.start,
        )

    @property
    def _span(self) -> int:
        return 4 + self.changes

    @property
    def _changes(self) -> int:
        return min(self.changes, self.span_ - 1)

    def _inputs(self, window: Panel) -> tuple[Tensor, ...]:
        """The values, with any changes as channels; and a mask if the network is to fill gaps."""
        (values, observed), count = self._latest(window), self._changes
        if not count:
            return (values, observed) if self.skip == "none" else (values,)
        moves = values.diff(dim=1) * (observed[:, 1:] & observed[:, :-1]) / self.step_size_
        channels = [moves[:, lag : lag + self.span_ - count] for lag in range(count)]
        return (torch.stack([values[:, count:], *channels], dim=2).movedim(2, -1),)

    def _run(self, network: Any, window: Panel, mu1: float, mu2: float) -> tuple[Tensor, Tensor]:
        """The output and Eq. 39's penalties. A large batch goes in parts, recomputed as needed."""
        inputs, run = self._inputs(window), partial(network.forecast_and_penalty, mu1=mu1, mu2=mu2)
        size = max(1, _ACTIVATIONS // (inputs[0].shape[1] * window.series * self.hidden))
        if len(window.end) > size:
            run = partial(checkpoint, run, use_reentrant=False, preserve_rng_state=False)
        parts = map(run, *(each.split(size) for each in inputs))
        output, penalty = map(torch.cat, zip(*parts, strict=True))
        return self._in_typical_moves(output), penalty

    def _forward(self, network: Any, window: Panel, steps: int) -> Tensor:
        return self._run(network, window, 0, 0)[0]

    def _loss(self, network: Any, window: Panel, target: Panel) -> Tensor:
        """Eq. 39, divided by the number of observed targets in a window."""
        output, penalty = self._run(network, window, self.reconstruction, self.orthogonality)
        error = squared_error(self._with_skip(output, window), target)
        return (error + penalty.sum()) / target.observed.sum().clamp(min=1)

    def _impute(self, panel: Panel) -> Tensor:
        if panel.observed.all() or not panel.observed.any():
            return panel.values
        if self.recovery == "forward":
            return self._one_step(panel)
        if self.drift is not None:
            smooth, correction = self._smoothed(panel)
            return smooth + self.drift * correction
        lines, changes = self._beyond_lines(panel)
        return lines + changes @ self._trust(panel).to(changes)

    def _trust(self, panel: Panel) -> Tensor:
        """The weights, from 0 to 1, with which `_beyond_lines` best restores hidden values."""
        missing = ~panel.observed.cpu().numpy()
        hidden = torch.from_numpy(like_the_gaps(missing, time=1)).to(panel.observed.device)
        shown = panel.observed & ~hidden
        hidden &= shown.any(dim=1, keepdim=True)  # a series that is hidden whole tests nothing
        if not hidden.any():
            return torch.tensor([1.0, 0.0])
        lines, changes = self._beyond_lines(replace(panel, observed=shown))
        inputs, targets = (part[hidden].cpu().double() for part in (changes, panel.values - lines))
        return torch.from_numpy(lsq_linear(inputs.numpy(), targets.numpy(), (0, 1)).x)

    def _beyond_lines(self, panel: Panel) -> tuple[Tensor, Tensor]:
        """Linear interpolation, and on a last axis what the smoother and the network add to it."""
        smooth, correction = self._smoothed(panel)
        lines = torch.tensor(interpolated(panel.with_gaps().numpy(), time=1)).to(smooth)
        lines = torch.where(lines.isnan(), smooth, lines)
        return lines, torch.stack([smooth - lines, correction], dim=-1)

    def _smoothed(self, panel: Panel) -> tuple[Tensor, Tensor]:
        """The smoother's values, and how the network's forecasts would move them."""
        smoother = Smoother(np.moveaxis(panel.with_gaps().double().numpy(), (0, 1), (-2, -1)))

        def as_values(array: np.ndarray) -> Tensor:
            return torch.from_numpy(np.moveaxis(array, (-2, -1), (0, 1)).copy()).to(panel.values)

        filled = as_values(smoother.filled)
        if self.drift == 0:
            return filled, torch.zeros_like(filled)
        forecasts = self._one_step(Panel(filled, torch.ones_like(panel.observed), panel.end))
        correction = smoother.correction(forecasts.movedim((0, 1), (-2, -1)).cpu().numpy())
        return filled, as_values(correction)
