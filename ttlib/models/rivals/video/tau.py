"""The temporal attention unit (Tan, Gao, Wu, Xu, Xia, Li and Li 2023)."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ttlib.models.core.panel import Panel
from ttlib.models.core.validation import squared_error
from ttlib.models.rivals.video.simvp import SimVP

_TEMPERATURE = 0.1
_FIRST_GAIN = 0.01  # a block starts close to the identity


@dataclass(kw_only=True, eq=False, repr=False)
class TAU(SimVP):
    """:class:`SimVP` with a translator of temporal attention units, and a penalty on motion.

    A unit multiplies its input by a static attention, which varies over the map, and a dynamic
    one, which weighs the channels that hold the frames. The penalty, the differential divergence,
    asks the forecast to change from frame to frame where the truth does. Scaled down like
    :class:`SimVP`. A block normalises each window by itself, where the authors' code normalises
    over the batch, and no block is dropped at random in training.

    Parameters
    ----------
    layers : int
        Blocks of the translator.
    kernel : int
        Side of the encoder's and decoder's convolutions. The static attention's two have 2 and 4
        more, as published for 3.
    divergence_weight : float
        Of the differential divergence in the training loss.
    """

    divergence_weight: float = 0.1

    def _translator(self, inputs: int, outputs: int) -> nn.Module:
        return nn.Sequential(
            nn.Conv2d(inputs, self.width, 1),
            *(AttentionBlock(self.width, self.kernel) for _ in range(self.layers)),
            nn.Conv2d(self.width, outputs, 1),
        )

    def _loss(self, network: nn.Module, window: Panel, target: Panel) -> Tensor:
        forecast, observed = self._output(network, window, target.length), target.observed
        divergence = differential_divergence(forecast, target.values, observed)
        total = squared_error(forecast, target) + self.divergence_weight * divergence
        return total / observed.sum().clamp(1)


def differential_divergence(forecast: Tensor, actual: Tensor, observed: Tensor) -> Tensor:
    """Sum the KL divergences between softmaxes of the forecast's and the truth's frame changes.

    All three are (batch, time, *modes). A change counts if both its ends were observed.
    """
    unseen = ~(observed[:, 1:] & observed[:, :-1]).flatten(2)
    ours, true = (
        (frames.diff(dim=1).flatten(2) / _TEMPERATURE).masked_fill(unseen, -1e9).log_softmax(2)
        for frames in (forecast, actual)
    )
    # The floor keeps exp clear of denormal numbers, which are many times slower.
    return (ours.clamp(min=-50).exp() * (ours - true)).sum()


class TemporalAttention(nn.Module):
    """The input, times a static attention over pixels and a dynamic one over channels.

    The static one is a convolution of side ``kernel``, then one of ``dilated`` taps that lie
    three pixels apart, then a mixing of the channels.
    """

    def __init__(self, width: int, kernel: int, dilated: int) -> None:
        super().__init__()
        self.static = nn.Sequential(
            nn.Conv2d(width, width, kernel, padding="same", groups=width),
            nn.Conv2d(width, width, dilated, padding="same", groups=width, dilation=3),
            nn.Conv2d(width, width, 1),
        )
        narrow = max(1, width // 4)
        self.dynamic = nn.Sequential(
            nn.Linear(width, narrow), nn.ReLU(), nn.Linear(narrow, width), nn.Sigmoid()
        )

    def forward(self, image: Tensor) -> Tensor:
        weights = self.dynamic(image.mean(dim=(2, 3)))
        return self.static(image) * weights[..., None, None] * image


class AttentionBlock(nn.Module):
    """Attention and then a mixing of channels, each normalised first and added to its input."""

    def __init__(self, width: int, kernel: int) -> None:
        super().__init__()
        self.attend = nn.Sequential(
            nn.GroupNorm(1, width),
            nn.Conv2d(width, width, 1),
            nn.GELU(),
            TemporalAttention(width, kernel + 2, kernel + 4),
            nn.Conv2d(width, width, 1),
        )
        self.mix = nn.Sequential(
            nn.GroupNorm(1, width),
            nn.Conv2d(width, 2 * width, 1),
            nn.Conv2d(2 * width, 2 * width, kernel, padding="same", groups=2 * width),
            nn.GELU(),
            nn.Conv2d(2 * width, width, 1),
        )
        self.gains = nn.Parameter(torch.full((2, width, 1, 1), _FIRST_GAIN))

    def forward(self, image: Tensor) -> Tensor:
        image = image + self.gains[0] * self.attend(image)
        return image + self.gains[1] * self.mix(image)
