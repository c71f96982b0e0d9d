"""The one-dimensional convolutional rival."""

import math
from dataclasses import dataclass

from torch import Tensor, nn

from ttlib.data.scaling import Scaling
from ttlib.models.core.neural import NeuralModel
from ttlib.models.core.panel import Panel


@dataclass(kw_only=True, eq=False, repr=False)
class CNN(NeuralModel):
    """One convolution along time and across all series, max pooling, and two dense layers.

    A ReLU follows the pooling and the first dense layer.

    Parameters
    ----------
    filters : int
        Number of kernels.
    kernel : int
        Steps that each covers, at most the lookback.
    hidden : int
        Width of the first dense layer.
    """

    filters: int = 16
    kernel: int = 6
    hidden: int = 128
    scaling: Scaling = "standard"
    clip: float | None = 10.0

    _vmappable = True

    def _build(self) -> nn.Module:
        series, kernel = math.prod(self.modes_), min(self.kernel, self.lookback_)
        return nn.Sequential(
            nn.Conv1d(series, self.filters, kernel),
            nn.MaxPool1d(2, ceil_mode=True),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(self.filters * math.ceil((self.lookback_ - kernel + 1) / 2), self.hidden),
            nn.ReLU(),
            nn.Linear(self.hidden, self.steps_ * series),
        )

    def _forward(self, network: nn.Module, window: Panel, steps: int) -> Tensor:
        return network(window.values.flatten(2).mT).view(-1, steps, *self.modes_)
