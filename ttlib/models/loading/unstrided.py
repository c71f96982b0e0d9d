"""The SimVP and TAU of format 1: on 2 × 2 patches, and without a stride, normalisation or U."""

from typing import Any

from torch import Tensor, nn

from ttlib.models.rivals.video.tau import TAU, TemporalAttention

_SLOPE = 0.2


class Unstrided:
    """Comes before either class, to replace its layers."""

    _patch = 2

    def _build(self: Any) -> nn.Module:
        block = Attention if isinstance(self, TAU) else Inception
        translator = nn.Sequential(
            nn.Conv2d(self.lookback_ * self.hidden, self.width, 1),
            *(block(self.width, self.kernel) for _ in range(self.layers)),
            nn.Conv2d(self.width, self.steps_ * self.hidden, 1),
        )
        return Network(self._frame[0], self.hidden, self.kernel, translator)

    def pack(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        name, settings, state = super().pack()  # type: ignore[misc]
        return name, settings, state | {"unstrided_": True}


class Inception(nn.Module):
    """A bottleneck, then convolutions of two sizes side by side, summed."""

    def __init__(self, width: int, kernel: int) -> None:
        super().__init__()
        narrow, kernels = max(1, width // 2), (kernel, kernel + 2)
        self.squeeze = nn.Conv2d(width, narrow, 1)
        self.branches = nn.ModuleList(nn.Conv2d(narrow, width, k, padding="same") for k in kernels)

    def forward(self, image: Tensor) -> Tensor:
        narrow = self.squeeze(image)
        return image + sum(nn.functional.leaky_relu(b(narrow), _SLOPE) for b in self.branches)


class Network(nn.Module):
    """One convolution on each side of the translator, and a view of the latest frame."""

    def __init__(self, channels: int, hidden: int, kernel: int, translator: nn.Module) -> None:
        super().__init__()
        self.encoder = nn.Sequential(
            nn.Conv2d(channels, hidden, kernel, padding="same"), nn.LeakyReLU(_SLOPE)
        )
        self.translator = translator
        self.detail = nn.Conv2d(channels, hidden, 1, bias=False)
        self.decoder = nn.Sequential(
            nn.LeakyReLU(_SLOPE), nn.Conv2d(hidden, channels, kernel, padding="same")
        )

    def forward(self, window: Tensor, steps: int) -> Tensor:
        """Map (batch, lookback, channels, height, width) to ``steps`` such frames."""
        batch, image = len(window), window.shape[3:]
        past = self.encoder(window.flatten(0, 1)).reshape(batch, -1, *image)
        future = self.translator(past).unflatten(1, (steps, -1))
        future = future + self.detail(window[:, -1])[:, None]
        return self.decoder(future.flatten(0, 1)).unflatten(0, (batch, steps))


class Attention(nn.Module):
    """Attention and then a mixing of channels, each added to its input."""

    def __init__(self, width: int, kernel: int) -> None:
        super().__init__()
        self.attend = nn.Sequential(
            nn.Conv2d(width, width, 1),
            nn.GELU(),
            TemporalAttention(width, kernel, kernel),
            nn.Conv2d(width, width, 1),
        )
        self.mix = nn.Sequential(
            nn.Conv2d(width, 2 * width, 1), nn.GELU(), nn.Conv2d(2 * width, width, 1)
        )

    def forward(self, image: Tensor) -> Tensor:
        image = image + self.attend(image)
        return image + self.mix(image)
