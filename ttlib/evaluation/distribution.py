"""What may happen after a forecast's origin: quantiles, sample paths, and totals of paths."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special, stats

from ttlib.data.blocks import Floats
from ttlib.data.totals import total_of
from ttlib.evaluation.bands import Band
from ttlib.evaluation.bounds import Bounds

_SMALL_COUNT = 5  # the largest median of a series that is treated as counts
_LEAST_MEAN = 0.3  # of a count, in expected errors: a forecast of 0 does not rule out a sale
_BLOCK = 2_000_000  # values drawn at once


def small_counts(array: xr.DataArray) -> xr.DataArray:
    """Which series hold only whole numbers from 0 up, most of them small."""
    steps = [dim for dim in ("time", "trajectory") if dim in array.dims]
    others = ((array % 1 > 0) | (array < 0)).any(steps)
    return ~others & ((array <= _SMALL_COUNT).sum(steps) > (array > _SMALL_COUNT).sum(steps))


@dataclass
class Distribution:
    """Each outcome is ``restore(point + size * score)``, with the ``band``'s scores.

    Series of ``counts`` follow a negative binomial with the same mean and variance instead.
    Arrays are over time, perhaps trajectory, and then the modes in the band's order.
    """

    band: Band | None  # if there is none, every size is NaN
    point: xr.DataArray
    size: xr.DataArray
    restore: Callable[[xr.DataArray], xr.DataArray]
    counts: xr.DataArray
    bounds: Bounds

    def quantiles(self, shares: Sequence[float]) -> xr.DataArray:
        """Each series' quantiles, over ``quantile``, before the bounds."""
        normal = special.ndtri(shares).reshape(-1, *[1] * self.point.ndim)
        return self._outcomes(normal, slice(None), "quantile").assign_coords(quantile=list(shares))

    def samples(self, count: int, total: list[Hashable]) -> xr.DataArray:
        """Paths over ``sample``, summed over ``total``."""
        return xr.concat(self._paths(count, total), "time").assign_coords(sample=np.arange(count))

    def total_quantiles(self, shares: Sequence[float], total: list[Hashable]) -> xr.DataArray:
        """The quantiles of summed paths: 1,000 of them, or down to 200 for very many series."""
        blocks = self._paths(int(np.clip(2 * _BLOCK // self.point[0].size, 200, 1000)), total)
        each = (b.quantile(shares, "sample", method="inverted_cdf", skipna=False) for b in blocks)
        return xr.concat(each, "time")

    def _paths(self, count: int, total: list[Hashable]) -> Iterator[xr.DataArray]:
        """Draw a few steps at a time, so that a total never holds all its parts' paths."""
        steps = max(1, _BLOCK // (count * self.point[0].size))
        for leads in (slice(at, at + steps) for at in range(0, len(self.point), steps)):
            point, runs = self.point[leads], self.point.sizes.get("trajectory", 1)
            shape = count, *point.shape
            normal = self.band.copula.draw(count, runs, leads) if self.band else np.zeros(shape)
            paths = self._outcomes(normal.reshape(shape), leads, "sample")
            # A series without a band adds its forecast to a total.
            paths = self.bounds.clip(paths.fillna(self.restore(point)) if total else paths)
            yield total_of(paths, total).where(total_of(self.size[leads], total).notnull())

    def _outcomes(self, normal: Floats, leads: slice, dim: str) -> xr.DataArray:
        point, size = self.point[leads], self.size[leads]
        values = point.values + size.values * (self.band.score(normal) if self.band else normal)
        outcomes = self.restore(point.expand_dims({dim: len(values)}).copy(data=values))
        if self.band and self.counts.any():
            values = outcomes.values
            small = self.counts.broadcast_like(point).transpose(*point.dims).values
            mean = self.restore(point).values[small]
            size = self.restore(point + size).values[small] - mean
            mean = np.maximum(mean, _LEAST_MEAN * size).clip(min=1e-9)
            variance = (self.band.deviation * size) ** 2
            share = special.ndtr(np.broadcast_to(normal, values.shape)[:, small])
            drawn = _negative_binomial(share, mean, np.fmax(variance, 1.001 * mean))
            # Counts that are far more regular than Poisson's, such as a timetable's, are rounded.
            values[:, small] = np.where(variance > mean / 2, drawn, values[:, small].round() + 0)
        return outcomes


def _negative_binomial(share: Floats, mean: Floats, variance: Floats) -> Floats:
    """The quantiles. SciPy's are slow, so the small ones are counted from the distribution."""
    shape, chance = mean**2 / (variance - mean), mean / variance
    found = sum((share > stats.nbinom.cdf(k, shape, chance) for k in range(16)), np.zeros(()))
    far = found == 16
    rest = (np.broadcast_to(each, far.shape)[far] for each in (share, shape, chance))
    found[far] = stats.nbinom.ppf(*rest)
    return found
