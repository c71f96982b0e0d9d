"""The temporal-slicing stack network, TSSNet.

Ong, Qiao and Jadav, *Temporal Tensor Transformation Network for Multivariate Time Series
Prediction*. The paper minimises the squared error by SGD or Adam (Sections III-E and III-F). It
does not number its equations, so the comments name its sections.
"""

import math

from torch import Tensor, nn
from torch.nn.functional import max_pool1d

from ttlib.tensor.shapes import InputError, check_shape, check_sizes
from ttlib.tensor.slicing import slice_count, slice_stack


class SliceStack(nn.Module):
    """The transformation of Section III-C and Algorithm 1: slide a window, and stack the slices.

    It maps (batch, lookback, series) to (batch, series, window, slices), and has no weights. The
    printed algorithm starts one slice late, and the printed count is too low; this is the sliding
    window that the text describes.

    Parameters
    ----------
    lookback : int
        Steps of input, the paper's T.
    window, stride, dilation, padding, padding_mode
        As for :func:`~ttlib.tensor.slicing.slice_stack`. The paper tunes ``window`` over 5 to 10,
        and ``stride`` over 1 to 5.
    """

    def __init__(
        self,
        lookback: int,
        window: int = 10,
        stride: int = 2,
        dilation: int = 1,
        padding: int = 0,
        padding_mode: str = "edge",
    ) -> None:
        super().__init__()
        self.lookback, self.window = lookback, window
        self.slicing = window, stride, dilation, padding, padding_mode
        self.slices = slice_count(lookback, window, stride, dilation, padding)  # the paper's o
        # A stride may leave steps over. Dropping the oldest keeps the newest in the last slice.
        self.dropped = 0 if padding else (lookback - dilation * (window - 1) - 1) % stride

    def forward(self, x: Tensor) -> Tensor:
        check_shape("x", x, "batch", self.lookback, "series")
        return slice_stack(x[:, self.dropped :].mT, *self.slicing)


class TSSNet(nn.Module):
    """The network of Section III-D and Figure 3: two convolutions, then two dense layers.

    ``network(x)`` maps (batch, lookback, series) to (batch, steps, series).

    Parameters
    ----------
    series, steps : int
        The size of a forecast, the paper's m by h.
    stack : SliceStack
    filters : int, optional
        Kernels in each convolution. By default one for each series, as published.
    kernel : int
        Their width, an odd number. The paper gives none, nor the size of a pool, which is 2 here.
    hidden : int, optional
        Width of the first dense layer. The paper wants it wider than the output: by default, by 1.
    activation : torch.nn.Module, optional
        After each pooling and the first dense layer. The paper has none.

    Examples
    --------
    >>> import torch
    >>> network = TSSNet(series=10, steps=15, stack=SliceStack(lookback=168, window=10, stride=2))
    >>> network(torch.randn(32, 168, 10)).shape
    torch.Size([32, 15, 10])
    """

    def __init__(
        self,
        series: int,
        steps: int,
        stack: SliceStack,
        *,
        filters: int | None = None,
        kernel: int = 3,
        hidden: int | None = None,
        activation: nn.Module | None = None,
    ) -> None:
        super().__init__()
        filters = series if filters is None else filters
        hidden = series * steps + 1 if hidden is None else hidden
        check_sizes(series=series, steps=steps, filters=filters, kernel=kernel, hidden=hidden)
        if kernel % 2 == 0:
            raise InputError(f"kernel must be odd, to have a centre, not {kernel}")
        self.series, self.stack, self.activation = series, stack, activation or nn.Identity()
        # A kernel as high as the stack only moves sideways, so each slice is simply a channel.
        self.first = nn.Conv1d(series * stack.slices, filters, kernel, padding=kernel // 2)
        self.second = nn.Conv1d(filters, filters, kernel, padding=kernel // 2)
        self.dense = nn.Linear(filters * math.ceil(stack.window / 4), hidden)
        self.output = nn.Linear(hidden, series * steps)

    def maps(self, x: Tensor) -> dict[str, Tensor]:
        """The stack, and then each layer's feature maps, (batch, filters, columns): Figure 7."""
        check_shape("x", x, "batch", self.stack.lookback, self.series)
        maps = {"stack": self.stack(x)}  # III-D.1
        signal = maps["stack"].mT.flatten(1, 2)
        for block, convolution in enumerate([self.first, self.second], start=1):  # III-D.2
            signal = maps[f"convolution{block}"] = convolution(signal)
            signal = maps[f"pool{block}"] = self.activation(max_pool1d(signal, 2, ceil_mode=True))
        return maps

    def forward(self, x: Tensor) -> Tensor:
        hidden = self.activation(self.dense(self.maps(x)["pool2"].flatten(1)))  # III-D.3
        return self.output(hidden).unflatten(1, (self.series, -1)).mT
