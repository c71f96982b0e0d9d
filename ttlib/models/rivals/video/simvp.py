"""SimVP (Gao, Tan, Wu and Li 2022)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ttlib.models.rivals.video.image_model import ImageModel

_SLOPE = 0.2
_FRAME_GROUPS, _TRANSLATOR_GROUPS = 2, 4


@dataclass(kw_only=True, eq=False, repr=False)
class SimVP(ImageModel):
    """An encoder, a translator and a decoder, all convolutional: nothing is recurrent.

    Each frame is encoded alone, and a stride halves its resolution. The translator takes the whole
    window as the channels of one image, and turns it into all the forecast frames at once through
    a U of Inception blocks. The decoder restores the resolution, and joins each forecast frame to
    the encoder's first view of one input frame. Group normalisation follows every convolution that
    is wider than a pixel. Scaled down from hundreds of channels in the translator, in eight groups.

    Parameters
    ----------
    hidden : int
        Channels of an encoded frame.
    width : int
        Channels inside the translator.
    layers : int
        Blocks in each arm of the translator's U.
    kernel : int
        Side of the encoder's and decoder's convolutions. A block has this size, and 2, 4 and 8
        more.
    """

    width: int = 32
    layers: int = 2
    learning_rate: float = 3e-3

    def _build(self) -> nn.Module:
        translator = self._translator(self.lookback_ * self.hidden, self.steps_ * self.hidden)
        return StridedNetwork(self._frame[0], self.hidden, self.kernel, translator)

    def _translator(self, inputs: int, outputs: int) -> nn.Module:
        return InceptionU(inputs, self.width, outputs, self.layers, self.kernel)


class StridedNetwork(nn.Module):
    """The encoder and the decoder, around any ``translator`` of one image to another."""

    def __init__(self, channels: int, hidden: int, kernel: int, translator: nn.Module) -> None:
        super().__init__()
        groups, reach = math.gcd(hidden, _FRAME_GROUPS), kernel // 2
        self.embed = _normalised(nn.Conv2d(channels, hidden, kernel, 1, reach), groups)
        self.shrink = _normalised(nn.Conv2d(hidden, hidden, kernel, 2, reach), groups)
        self.translator = translator
        self.grow = _normalised(nn.ConvTranspose2d(hidden, hidden, kernel, 2, reach, 1), groups)
        self.merge = _normalised(nn.Conv2d(2 * hidden, hidden, kernel, 1, reach), groups)
        self.head = nn.Conv2d(hidden, channels, 1)

    def forward(self, window: Tensor, steps: int) -> Tensor:
        """Map (batch, lookback, channels, height, width) to ``steps`` such frames."""
        batch, lookback, _, height, width = window.shape
        # Three rows leave two after the stride: a single pixel has no spread to normalise.
        fine = self.embed(nn.functional.pad(window.flatten(0, 1), (0, 0, 0, max(0, 3 - height))))
        coarse = self.shrink(fine)
        future = self.translator(coarse.reshape(batch, -1, *coarse.shape[2:]))
        grown = self.grow(future.reshape(batch * steps, -1, *coarse.shape[2:]))
        # The original has as many outputs as inputs, and pairs them in order. Fewer outputs take
        # the latest inputs, and further ones share the last.
        partners = [min(max(0, lookback - steps) + step, lookback - 1) for step in range(steps)]
        views = fine.unflatten(0, (batch, lookback)).unbind(1)
        skipped = torch.stack([views[partner] for partner in partners], dim=1).flatten(0, 1)
        joined = torch.cat([grown[..., : fine.shape[2], :width], skipped], dim=1)
        return self.head(self.merge(joined))[..., :height, :].unflatten(0, (batch, steps))


class InceptionU(nn.Module):
    """Two arms of blocks. Each later block of the second also reads its mirror in the first."""

    def __init__(self, inputs: int, width: int, outputs: int, layers: int, kernel: int) -> None:
        super().__init__()
        narrow, inner = max(1, width // 2), [width] * (layers - 1)
        self.down = nn.ModuleList(
            Inception(reads, narrow, width, kernel) for reads in [inputs, *inner]
        )
        sizes = zip([width] + [2 * width] * (layers - 1), [*inner, outputs], strict=True)
        self.up = nn.ModuleList(Inception(reads, narrow, writes, kernel) for reads, writes in sizes)

    def forward(self, image: Tensor) -> Tensor:
        passed = []
        for block in self.down:
            passed.append(image := block(image))
        first, *later = self.up
        image = first(passed.pop())
        for block in later:
            image = block(torch.cat([image, passed.pop()], dim=1))
        return image


class Inception(nn.Module):
    """A bottleneck, then grouped convolutions of four sizes side by side, summed."""

    def __init__(self, inputs: int, narrow: int, outputs: int, kernel: int) -> None:
        super().__init__()
        groups = math.gcd(narrow, outputs, _TRANSLATOR_GROUPS)
        self.squeeze = nn.Conv2d(inputs, narrow, 1)
        self.branches = nn.ModuleList(
            _normalised(nn.Conv2d(narrow, outputs, size, padding=size // 2, groups=groups), groups)
            for size in (kernel, kernel + 2, kernel + 4, kernel + 8)
        )

    def forward(self, image: Tensor) -> Tensor:
        narrow = self.squeeze(image)
        return torch.stack([branch(narrow) for branch in self.branches]).sum(0)


def _normalised(convolution: nn.Conv2d | nn.ConvTranspose2d, groups: int) -> nn.Sequential:
    norm = nn.GroupNorm(groups, convolution.out_channels)
    return nn.Sequential(convolution, norm, nn.LeakyReLU(_SLOPE))
