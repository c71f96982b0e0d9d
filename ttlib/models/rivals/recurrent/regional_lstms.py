"""One small LSTM for each region of a map, all trained as one batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
import xarray as xr
from torch import Tensor, nn

from ttlib.models.core.labels import label_series
from ttlib.models.core.panel import Panel
from ttlib.models.core.trained import Learnt
from ttlib.models.rivals import places
from ttlib.models.rivals.frame_model import LSTM_RECIPE, FrameModel


@dataclass(kw_only=True, eq=False, repr=False)
class _LocalLSTM(FrameModel):
    regions: int = 70
    hidden: int = 8
    layers: int = 2
    batch_size: int = 64

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published recipe: 5 steps in, and 500 epochs of 1,500 steps at a rate of 2.3e-4."""
        return cls(**LSTM_RECIPE | settings)

    def region_map(self) -> xr.DataArray:
        """Each series' region, an index into ``sites_``; NaN where nothing was observed."""
        self._check_fitted()
        regions = np.where(self.empty_.ravel(), np.nan, self.region_)
        return label_series(regions.reshape(self.empty_.shape), self.layout_).rename("region")

    def _choose_sites(self, distinct: places.Places, count: int) -> places.Places:
        raise NotImplementedError

    def _trains_on(self, located: places.Places) -> np.ndarray:
        """Which series go into the mean that their network is trained on."""
        raise NotImplementedError

    def _train(self, panel: Panel, seeds: Sequence[int], earlier: Sequence[Self]) -> list[Learnt]:
        located, kinds = places.locate(self.layout_)
        present = ~self.empty_.ravel()
        distinct = np.unique(located[present], axis=0)
        self.sites_ = self._choose_sites(distinct, min(self.regions, len(distinct)))
        self.region_ = places.nearest(located, self.sites_)

        # Each kind of series, such as a variable, has a network of its own in each region.
        _, owner = np.unique(
            (kinds * len(self.sites_) + self.region_)[present], return_inverse=True
        )
        order = np.argsort(owner, kind="stable")
        seat = np.empty_like(owner)
        seat[order] = np.arange(len(owner)) - np.searchsorted(owner[order], owner[order])
        series = np.flatnonzero(present)
        self.seating_ = torch.as_tensor(np.stack([series, seat, owner]), device=panel.end.device)
        self.seats_, self.networks_ = int(seat.max()) + 1, int(owner.max()) + 1

        used = self._trains_on(located)[present]
        used |= np.bincount(owner, used)[owner] == 0  # a site may lack one of the variables
        pooled = self._pooled(panel, self.seating_[:, torch.as_tensor(used)])
        return super()._train(pooled, seeds, earlier)

    def _pooled(self, panel: Panel, seating: Tensor) -> Panel:
        series, _, owner = seating
        chosen = panel.select(series)
        zeros = chosen.values.new_zeros(*chosen.values.shape[:2], self.networks_)
        means = zeros.index_add(2, owner, chosen.values) / torch.bincount(owner)
        return Panel(means, zeros.index_add(2, owner, chosen.observed.to(zeros)) > 0, panel.end)

    def _build(self) -> nn.Module:
        return StackedLSTMs(self.networks_, self.hidden, self.layers, self.steps_)

    def _error(self, network: nn.Module, window: Panel, target: Panel) -> Tensor:
        """One loss for each network, so that each is clipped and stopped as if alone."""
        miss = (self._output(network, window, target.length) - target.values) * target.observed
        return miss.square().sum((0, 1)) / target.observed.sum((0, 1)).clamp(1)

    def _predict(self, window: Panel, steps: int) -> Tensor:
        series, seat, owner = self.seating_
        batch, length = window.values.shape[:2]
        seated = window.values.new_zeros(batch, length, self.seats_, self.networks_)
        seated[:, :, seat, owner] = window.values.flatten(2)[..., series]
        rows = seated.transpose(1, 2).flatten(0, 1)
        output = super()._predict(Panel.complete(rows), steps)
        output = output.unflatten(0, (batch, self.seats_)).transpose(1, 2)
        forecast = output.new_zeros(batch, self.steps_, self.empty_.size)
        forecast[..., series] = output[:, :, seat, owner]
        return forecast.unflatten(2, self.empty_.shape)


@dataclass(kw_only=True, eq=False, repr=False)
class SampledLSTM(_LocalLSTM):
    """Train an LSTM at each of a few sites, dense in latitude, and apply it to the series near it.

    Places come from ``lat`` and ``lon`` coordinates, or else from positions along the first two
    modes. Nearness is haversine distance.

    Parameters
    ----------
    regions : int
        How many sites, if there are that many places.
    hidden, layers : int
        Of each LSTM.

    Attributes
    ----------
    sites_ : array of shape (regions, 2)
        Latitudes and longitudes.
    """

    def _choose_sites(self, distinct: places.Places, count: int) -> places.Places:
        return places.sample_latitudes(distinct, count)

    def _trains_on(self, located: places.Places) -> np.ndarray:
        return (located == self.sites_[self.region_]).all(axis=1)


@dataclass(kw_only=True, eq=False, repr=False)
class ClusteredLSTM(_LocalLSTM):
    """Train an LSTM on the mean of each cluster of places, and apply it to every series there.

    Places are found as for :class:`SampledLSTM`, and clustered by k-means on the sphere.

    Parameters
    ----------
    regions : int
        How many clusters, if there are that many places.
    hidden, layers : int
        Of each LSTM.

    Attributes
    ----------
    sites_ : array of shape (regions, 2)
        Latitudes and longitudes of the clusters' centres.
    """

    def _choose_sites(self, distinct: places.Places, count: int) -> places.Places:
        return places.cluster_centres(distinct, count)

    def _trains_on(self, located: places.Places) -> np.ndarray:
        return np.ones(len(located), bool)


class StackedLSTMs(nn.Module):
    """Independent LSTMs of one series each, with direct heads. Parameters lead with the series."""

    def __init__(self, count: int, hidden: int, layers: int, steps: int) -> None:
        super().__init__()

        def drawn(*shape: int) -> nn.Parameter:
            return nn.Parameter((2 * torch.rand(count, *shape) - 1) / hidden**0.5)

        widths = [1] + [hidden] * (layers - 1)
        self.weights = nn.ParameterList(drawn(4 * hidden, width + hidden) for width in widths)
        self.biases = nn.ParameterList(drawn(4 * hidden, 1) for _ in widths)
        self.head, self.offset = drawn(steps, hidden), drawn(steps, 1)

    def forward(self, window: Tensor, steps: int) -> Tensor:
        """Map (batch, lookback, series) to (batch, steps, series)."""
        signals = list(window.permute(1, 2, 0)[:, :, None])  # the batch is last: gates stay whole
        hidden = self.head.shape[2]
        for weight, bias in zip(self.weights, self.biases, strict=True):
            state = memory = window.new_zeros(len(weight), hidden, len(window))
            for step, signal in enumerate(signals):
                gates = torch.baddbmm(bias, weight, torch.cat([signal, state], dim=1))
                gates, candidate = gates.split([3 * hidden, hidden], dim=1)
                write, forget, read = gates.sigmoid().chunk(3, dim=1)
                memory = torch.addcmul(forget * memory, write, candidate.tanh())
                signals[step] = state = read * memory.tanh()
        return torch.baddbmm(self.offset, self.head, signals[-1]).permute(2, 1, 0)
