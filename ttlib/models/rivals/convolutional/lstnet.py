"""LSTNet (Lai et al., 2018), with a direct multi-step output."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ttlib.data.scaling import Scaling
from ttlib.errors import InputError
from ttlib.models.core.devices import upload
from ttlib.models.core.neural import NeuralModel
from ttlib.models.core.panel import Panel


@dataclass(kw_only=True, eq=False, repr=False)
class LSTNet(NeuralModel):
    """A convolution read by two GRUs, plus a linear autoregressive path shared by all series.

    One GRU reads every step. The other, the skip GRU, links steps that are one period apart.

    Parameters
    ----------
    filters, kernel : int
        Number of convolution kernels, and the steps that each covers, at most the lookback.
    hidden, skip_hidden : int
        State sizes of the GRU and of the skip GRU.
    period : int, optional
        The skip GRU's jump. By default the data's shortest cycle that fits twice in the
        convolved window, or else a quarter of that window, up to 24.
    lags : int
        Steps that the autoregressive path reads, at most the lookback.
    dropout : float
        Share of the convolution's and the GRUs' outputs that is dropped in training.

    Attributes
    ----------
    period_ : int
        The jump in use.
    """

    filters: int = 32
    kernel: int = 6
    hidden: int = 32
    skip_hidden: int = 5
    period: int | None = None
    lags: int = 24
    dropout: float = 0.1
    scaling: Scaling = "standard"
    clip: float | None = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dropout >= 1:
            raise InputError(f"LSTNet: dropout is a share below 1, not {self.dropout}")

    def _set_up(self, panel: Panel) -> None:
        super()._set_up(panel)
        convolved = max(1, self.lookback_ - self.kernel + 1)
        cycles = [round(period) for period in self.periods_ if 2 * period <= convolved]
        self.period_ = self.period or min(cycles, default=max(1, min(24, convolved // 4)))
        if self.period_ > convolved:
            raise InputError(
                f"LSTNet: period {self.period_} is longer than the {convolved} steps that the "
                "convolution leaves: raise lookback, or lower period"
            )

    def _build(self) -> nn.Module:
        return _LSTNetwork(self)

    def _forward(self, network: nn.Module, window: Panel, steps: int) -> Tensor:
        drop = self._drop_out if network.training and self.dropout else nn.Identity()
        return network(window.values, steps, drop)

    def _drop_out(self, values: Tensor) -> Tensor:
        kept = torch.empty(values.shape, dtype=values.dtype, device="cpu")  # alike on every device
        kept.bernoulli_(1 - self.dropout, generator=self._generator)
        return values * (upload(kept.bool(), values.device) / (1 - self.dropout))


class _LSTNetwork(nn.Module):
    def __init__(self, model: LSTNet) -> None:
        super().__init__()
        series, self.period = math.prod(model.modes_), model.period_
        self.convolution = nn.Conv1d(series, model.filters, min(model.kernel, model.lookback_))
        self.gru = nn.GRU(model.filters, model.hidden, batch_first=True)
        self.skip_gru = nn.GRU(model.filters, model.skip_hidden, batch_first=True)
        self.head = nn.Linear(model.hidden + self.period * model.skip_hidden, model.steps_ * series)
        self.autoregression = nn.Linear(min(model.lags, model.lookback_), model.steps_)

    def forward(self, window: Tensor, steps: int, drop: Callable[[Tensor], Tensor]) -> Tensor:
        series, batch = window.flatten(2).mT, len(window)
        features = drop(self.convolution(series).relu()).mT  # (batch, time, filters)
        cycles = features[:, features.shape[1] % self.period :].unflatten(1, (-1, self.period))
        phases = cycles.transpose(1, 2).flatten(0, 1)  # each phase of the cycle is one sequence
        states = [self.gru(features)[1][0], self.skip_gru(phases)[1].view(batch, -1)]
        learnt = self.head(drop(torch.cat(states, dim=1))).view(batch, steps, -1)
        linear = self.autoregression(series[..., -self.autoregression.in_features :]).mT
        return (learnt + linear).reshape(batch, steps, *window.shape[2:])
