"""What the recurrent models of Yu et al. share: everything but the cell."""

import bisect
import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import torch
from torch import Tensor, nn

from ttlib.data.limits import MAX_VALUES
from ttlib.data.scaling import Scaling
from ttlib.errors import InputError
from ttlib.models.core.neural import NeuralModel, SkipKind
from ttlib.models.core.panel import Panel
from ttlib.models.core.training import check_trainable
from ttlib.models.ttrnn import fused
from ttlib.models.ttrnn.design import CellDesign

_DEFAULT_RECURRENT_STEPS = 12
_LEAST_SPREAD = 1e-3
_PAPER: dict[str, Any] = {
    "hidden": 16,
    "layers": 2,
    "stride": 1,
    "output": "sigmoid",
    "scaling": "minmax",
    "seasonal": False,
    "skip": "none",
    "optimizer": "rmsprop",
    "learning_rate": 1e-3,
    "weight_decay": 0.0,
    "decay": 0.8,
    "decay_every": 2000,
    "clip": None,
    "batch_size": 50,
    "max_steps": 10_000,
    "validation": 1 / 9,
    "check_every": 100,
    "smoothing": 3,
    "patience": 10,
    "plateau": None,
}


@dataclass(kw_only=True, eq=False, repr=False)
class Seq2Seq(NeuralModel):
    """A recurrent encoder, and a decoder that feeds on its own predictions.

    Given several trajectories and a ``skip``, the encoder reads each place of its window
    standardised over the training windows.

    Parameters
    ----------
    hidden : int
        Size H of each layer's hidden state.
    target_size : int, optional
        Ignore ``hidden``, and take the size that brings the network nearest to this many weights.
        It puts different cells on an equal footing.
    layers : int
    stride : int, optional
        Consecutive times that one step of the recurrence reads or writes. By default, enough to
        cross the input and the horizon in about 12 steps, which is faster to train.
    output : {"linear", "sigmoid"}
        A sigmoid keeps forecasts within the training range, and needs a min-max ``scaling``.

    Attributes
    ----------
    hidden_, stride_ : int
        The values in use.
    """

    hidden: int = 32
    target_size: int | None = None
    layers: int = 1
    stride: int | None = None
    output: Literal["linear", "sigmoid"] = "linear"
    scaling: Scaling = "standard"
    seasonal: bool | float | tuple[float, ...] = True
    skip: SkipKind = "best"
    learning_rate: float = 1e-2
    check_every: int = 25

    _vmappable: ClassVar[bool] = True
    _open_ended: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        unit_range = self.scaling in ("minmax", "global_minmax", "none") and self.skip == "none"
        if self.output == "sigmoid" and not unit_range:
            raise InputError(
                f"{type(self).__name__}: a sigmoid output lies between 0 and 1, so set "
                "scaling='minmax' and skip='none', or output='linear'"
            )

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published recipe, with any ``settings`` changed.

        Two layers of 16 units take one time per step, on data scaled to [0, 1], with a sigmoid
        output. RMSProp runs for up to 10,000 batches of 50, its rate falling by 0.8 every 2,000,
        and stops early on a moving average of the validation loss. A ninth of the data validates,
        so holding the last tenth back for testing gives the paper's 80/10/10 split.
        """
        return cls(**_PAPER | settings)

    @property
    def _design(self) -> CellDesign:
        raise NotImplementedError

    def _set_up(self, panel: Panel) -> None:
        super()._set_up(panel)
        span = self.lookback_ + self.steps_
        self.stride_ = self.stride or min(math.ceil(span / _DEFAULT_RECURRENT_STEPS), self.steps_)
        self.hidden_ = (
            self.hidden if self.target_size is None else self._hidden_for(self.target_size)
        )
        self._check_memory()
        # Runs that start alike differ only finely at each place of a window, and what a skip
        # leaves unexplained lies in those differences. So the network sees them magnified.
        magnified = self.skip != "none" and len(panel.values) > 1 and panel.length >= span
        self.input_moments_ = (
            _window_moments(panel.values[:, : -self.steps_], self.lookback_) if magnified else None
        )

    def _forward(self, network: Any, window: Panel, steps: int) -> Tensor:
        values = window.values
        if self.input_moments_ is not None:
            values = (values - self.input_moments_[0]) / self.input_moments_[1]
        # One step of the recurrence reads or writes a frame of `stride_` times.
        padded = torch.cat([*[values[:, :1]] * (-window.length % self.stride_), values], dim=1)
        frames = padded.reshape(len(values), padded.shape[1] // self.stride_, -1)
        written = fused.forward(network, self._design, frames, math.ceil(steps / self.stride_))
        return written.reshape(len(values), -1, *self.modes_)[:, :steps]

    def _check_memory(self) -> None:
        remedy = "lower hidden or stride, or forecast fewer series"
        check_trainable(self._count_weights(self.hidden_), type(self).__name__, remedy)

    def _hidden_for(self, weights: int) -> int:
        sizes = range(1, math.isqrt(MAX_VALUES))
        above = 1 + bisect.bisect(sizes, weights, key=self._count_weights)
        return min(max(above - 1, 1), above, key=lambda h: abs(self._count_weights(h) - weights))

    def _count_weights(self, hidden: int) -> int:
        frame = math.prod(self.modes_) * self.stride_
        first, later = (self._design.count_weights(size, hidden) for size in (frame, hidden))
        return 2 * (first + (self.layers - 1) * later) + (hidden + 1) * frame

    def _build(self) -> nn.Module:
        frame, sigmoid = math.prod(self.modes_) * self.stride_, self.output == "sigmoid"
        network = self._design.build(frame, self.hidden_, self.layers, sigmoid)
        if self.skip != "none":
            nn.init.zeros_(network.head_weight)  # Training starts from the skip's own forecast.
        return network


def _window_moments(runs: Tensor, length: int) -> Tensor:
    """The mean and spread at each place of the windows of ``runs``: (2, length, *modes)."""
    starts = runs.shape[1] - length + 1
    variances, means = (part.unfold(0, starts, 1) for part in torch.var_mean(runs, 0, correction=0))
    spread = (variances.mean(-1) + means.var(-1, correction=0)).sqrt()
    return torch.stack([means.mean(-1), spread.clamp(min=_LEAST_SPREAD)])
