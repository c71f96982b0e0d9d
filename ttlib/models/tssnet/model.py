"""The temporal-slicing stack network."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import torch
import xarray as xr
from torch import Tensor, nn

from ttlib.data import checks
from ttlib.data.scaling import Scaling
from ttlib.errors import InputError
from ttlib.models.core.devices import upload
from ttlib.models.core.labels import reserve
from ttlib.models.core.neural import NeuralModel, SkipKind
from ttlib.models.core.panel import Panel
from ttlib.models.core.skips import mean_forecast
from ttlib.models.core.training import check_trainable
from ttlib.models.core.validation import mean_squared_error
from ttlib.papers import tssnet

_SERIES_PER_UPDATE = 32


@dataclass(kw_only=True, eq=False, repr=False)
class TSSNet(NeuralModel):
    """Cut the input into stacked slices, and forecast every step at once by convolving them.

    The stack passes through two blocks of convolution and max pooling, the first kernel as high
    as the stack, and then two dense layers. :meth:`paper` is the published recipe.

    Parameters
    ----------
    window : int, optional
        Values in a slice. By default 24, or half the lookback if that is less.
    stride : int, optional
        Steps between slices. By default the slices just touch.
    dilation, padding, padding_mode : int, int, {"zeros", "edge", "mean"}
        See :func:`ttlib.tensor.slicing.slice_stack`.
    shared : bool
        Apply one small network to each series in turn, so that its size does not depend on their
        number; an update then draws at most 32 of them. Otherwise the series are the channels of
        one network, and can inform each other.
    filters : int, optional
        Kernels in each convolution. ``None`` means one for each series.
    kernel : int
        Their width, an odd number.
    hidden : int, optional
        Width of the first dense layer. ``None`` means one more than the number of outputs.
    relu : bool
        Apply a ReLU after each pooling and after the first dense layer.
    normalise : bool
        Standardise each series within each input window, and undo that on the output.
    skip : {"best", "linear", "last", "none"}
        What the network's output is added to. ``"best"`` is a mean of linear baselines that
        validate well; see :class:`~ttlib.models.core.neural.NeuralModel`.

    Attributes
    ----------
    window_, stride_ : int
        The values in use.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(80, 2))
    >>> model = TSSNet(lookback=24, window=6, max_steps=5).fit(data, horizon=4)
    >>> model.predict().shape, model.feature_maps()["stack"].shape
    ((4, 2), (2, 6, 4))
    """

    window: int | None = None
    stride: int | None = None
    dilation: int = 1
    padding: int = 0
    padding_mode: Literal["zeros", "edge", "mean"] = "edge"
    shared: bool = True
    filters: int | None = 16
    kernel: int = 3
    hidden: int | None = 128
    relu: bool = True
    normalise: bool = True
    skip: SkipKind = "best"
    seasonal: bool | float | tuple[float, ...] = True
    scaling: Scaling = "standard"
    batch_size: int = 16
    clip: float | None = 10.0
    learning_rate: float = 1e-2
    check_every: int = 25

    _may_be_zero = ("seed", "padding")
    _vmappable = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kernel % 2 == 0:
            raise InputError(f"TSSNet: kernel must be odd, to have a centre, not {self.kernel}")

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published network: series as channels, no activation, normalisation or skip.

        The paper tunes ``window`` over 5 to 10 and ``stride`` over 1 to 5; this uses 10 and 2.
        It gives no kernel width, pool size or scaling: ours are 3, 2 and standardising. Its
        experiments have ``lookback=168``. Any of ``settings`` overrides the recipe.
        """
        published: dict[str, Any] = {
            "window": 10,
            "stride": 2,
            "shared": False,
            "filters": None,
            "hidden": None,
            "relu": False,
            "normalise": False,
            "skip": "none",
            "seasonal": False,
            "batch_size": 32,
            "learning_rate": 1e-3,
            "plateau": None,
            "check_every": 50,
        }
        return cls(**published | settings)

    def feature_maps(self, history: Any = None) -> dict[str, xr.DataArray]:
        """What each layer makes of the window that ``predict`` would read, in scaled units.

        Returns
        -------
        dict of str to DataArray
            ``"stack"``, over the data's modes, ``column`` and ``slice``; then ``"convolution1"``,
            ``"pool1"``, ``"convolution2"`` and ``"pool2"``, over ``filter`` and ``column``, and
            over the modes too if the network is ``shared``.
        """
        self._check_fitted()
        like, window = self._latest_window(history, "to fill the input window")
        reserve(["column", "slice", "filter"], like)
        with torch.no_grad():
            maps = self.network_.maps(self._inputs(window.values)[0])  # type: ignore[operator]
        runs, modes = ["trajectory"] * ("trajectory" in like.dims), checks.mode_names(like)
        labelled = {}
        for name, values in maps.items():
            outer = [*runs, *modes] if self.shared or name == "stack" else runs
            inner = ["column", "slice"] if name == "stack" else ["filter", "column"]
            shape = (*(like.sizes[dim] for dim in outer), *values.shape[-2:])
            coords = {key: c for key, c in like.coords.items() if set(c.dims) <= set(outer)}
            array = values.reshape(shape).cpu().numpy().astype(np.float64)
            labelled[name] = xr.DataArray(array, coords, [*outer, *inner], name)
        return labelled

    def _set_up(self, panel: Panel) -> None:
        super()._set_up(panel)
        self._require(panel.length, self.lookback_ + self.steps_)
        self.window_ = self.window or max(1, min(24, self.lookback_ // (2 * self.dilation)))
        self.stride_ = self.stride or self.window_
        span = self.dilation * (self.window_ - 1) + 1 - 2 * self.padding
        if self.lookback is None:
            self.lookback_ = max(self.lookback_, span)
        elif span > self.lookback:
            raise InputError(
                f"TSSNet: a slice needs {span} steps, but lookback is {self.lookback}: "
                "raise lookback, or lower window or dilation"
            )
        self._varying = torch.as_tensor(
            np.flatnonzero(~self.empty_ & ~self.constant_), device=panel.values.device
        )

    def _build(self) -> nn.Module:
        series = math.prod(self.modes_)
        channels, filters = 1 if self.shared else series, self.filters or series
        slicing = self.window_, self.stride_, self.dilation, self.padding, self.padding_mode
        stack, outputs = tssnet.SliceStack(self.lookback_, *slicing), channels * self.steps_
        weights = (channels * stack.slices + filters) * filters * self.kernel
        weights += (filters * math.ceil(self.window_ / 4) + outputs) * (self.hidden or outputs + 1)
        remedy = "set shared=True, or lower hidden, filters or the horizon"
        check_trainable(weights, "this TSSNet", remedy)
        network = tssnet.TSSNet(
            channels,
            self.steps_,
            stack,
            filters=filters,
            kernel=self.kernel,
            hidden=self.hidden,
            activation=nn.ReLU() if self.relu else None,
        )
        if self.skip != "none":  # training starts from the skip's own forecast
            for weight in network.output.parameters():
                nn.init.zeros_(weight)
        return network

    def _inputs(self, window: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The network's input, with the level and spread that were taken out of it."""
        series = window.flatten(2).mT
        if self.shared:
            series = series.reshape(-1, 1, self.lookback_)
        if not self.normalise:
            return series.mT, series.new_zeros(()), series.new_ones(())
        level = series.mean(dim=2, keepdim=True)
        centred = series - level
        spread = (centred.square().mean(dim=2, keepdim=True) + 1e-5).sqrt()
        return (centred / spread).mT, level, spread

    def _forward(self, network: nn.Module, window: Panel, steps: int) -> Tensor:
        series, level, spread = self._inputs(window.values)
        output = network(series).mT * spread
        if self.skip == "none":  # a skip brings the level with it
            output = output + level
        return output.view(len(window.values), *window.values.shape[2:], steps).movedim(-1, 1)

    def _error(self, network: nn.Module, window: Panel, target: Panel) -> Tensor:
        """Score a sample of many series: a fresh one in training, a fixed one in validation."""
        count = len(self._varying)
        if not self.shared or count == 0 or self.empty_.size <= _SERIES_PER_UPDATE:
            return super()._error(network, window, target)
        if network.training:
            order = torch.randperm(count, generator=self._generator)
            chosen = self._varying[upload(order[:_SERIES_PER_UPDATE], self._varying.device)]
        else:
            chosen = self._varying[:: math.ceil(count / (2 * _SERIES_PER_UPDATE))]
        few, wanted = window.select(chosen), target.select(chosen)
        if all(skip.baseline == "Linear" for skip in self.skips_):
            return super()._error(network, few, wanted)
        # The other skips have weights for each series, so they need the whole window.
        skipped = mean_forecast(self.skips_, window, target.length).flatten(2)
        forecast = self._forward(network, few, target.length) + skipped[..., chosen]
        return mean_squared_error(forecast, wanted)
