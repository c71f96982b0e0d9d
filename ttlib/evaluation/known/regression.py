"""Estimating effects from the data's departures from its own level and seasons.

Values are (time, series). With ``in_proportion`` an effect is the logarithm of a factor. Otherwise
it is added, in units of the series' ``scale``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ttlib.data.blocks import Floats
from ttlib.evaluation.known.shrinkage import PLACEBOS, shared_effects

_ROUNDS = 4
_CYCLES, _LEVEL = 9, 15  # the seasons, and the least steps, that a moving mean spans
_OUTLYING = 2.5  # standard deviations at which a value's weight is halved


class Fit(NamedTuple):
    """The coefficients, with the modes last."""

    slopes: Floats  # over terms
    events: Floats  # over (event, 3): the two coefficients, and the mean effect that they gave
    quiet: tuple[NDArray[np.int64], Floats] | None  # minutes of the week, and a row for each
    scale: Floats | None  # None if in proportion
    error: float  # mean absolute, in units of each series' scale


@dataclass
class Regression:
    """Robust regression on covariates' terms, jointly, and on events, one by one.

    An event has two coefficients: a constant, and one for ``quiet``, which is how much lower the
    series is on its quietest weekday. So a holiday can be like a Sunday, whichever day it is on.
    """

    values: Floats
    periods: Sequence[int]
    shape: tuple[int, ...]  # of the trajectories and the modes
    levels: list[tuple[int, ...]]
    terms: NDArray[Any]  # over (time, series, term)
    groups: NDArray[np.intp]
    events: list[NDArray[np.intp]]  # each one's steps

    def __post_init__(self) -> None:
        by_series = pd.DataFrame(self.values.reshape(len(self.values) * self.shape[0], -1))
        low, high = by_series.quantile([0.01, 0.99]).to_numpy()
        by_series = by_series.clip(low - 3 * (high - low), high + 3 * (high - low), axis=1)
        sizes = np.tile([by_series.std(), by_series.abs().mean()], self.shape[0])
        self.varies = sizes[0] > 1e-9 * sizes[1]
        self.scales = np.where(self.varies, sizes, 1)  # when effects add, and when in proportion
        self.seen, self.values = ~np.isnan(self.values) & self.varies, np.nan_to_num(self.values)
        self.ordinary = np.ones(len(self.values), bool)
        for steps in self.events:
            self.ordinary[steps] &= len(steps) > len(self.values) / 8
        if self.ordinary.mean() < 0.2:
            self.ordinary[:] = True
        self.base = self.seen * np.where(self.ordinary, 1, 1e-3)[:, None]
        self.zeros = ((self.values <= 0) & self.seen).sum(0) / self.seen.sum(0).clip(1)
        self.filtered = np.empty_like(self.terms)
        for term in range(len(self.groups)):
            self.filtered[..., term] = departures(self.terms[..., term], self.base, self.periods)
        # What the level and the season explain cannot be told from them.
        left, whole = ((each**2).sum((0, 1)) for each in (self.filtered, self.terms))
        self.filtered[..., left < 1e-4 * whole] = 0

    def best(self, minutes: NDArray[np.int64] | None) -> Fit:
        """The fit in proportion, unless values are negative or covariates' effects clearly add.

        ``minutes`` is each step's place in the week, if there are events.
        """
        if (self.values < 0).sum() > 0.002 * self.seen.sum():
            return self._fit(False, minutes)
        fit = self._fit(True, minutes)
        if not fit.slopes.any():
            return fit
        other = self._fit(False, minutes)
        return other if other.error < 0.97 * fit.error else fit

    def _linked(self, effect: Floats, in_proportion: bool) -> Floats:
        """The values without ``effect``, on a scale on which they change as much as it does."""
        if not in_proportion:
            return self.values / self.scales[0] - effect
        offset = 0.02 + self.zeros / (1.01 - self.zeros)  # counts with many zeros are hardly logged
        return (1 + offset) * np.log(self.values.clip(0) / self.scales[1] / np.exp(effect) + offset)

    def _fit(self, in_proportion: bool, minutes: NDArray[np.int64] | None) -> Fit:
        """Alternate between the weights of outliers and the coefficients."""
        series, trust = self.values.shape[1], np.ones_like(self.values)
        slopes, events = (
            np.zeros((series, len(self.groups))),
            np.zeros((len(self.events), series, 2)),
        )
        effect = np.zeros_like(self.values)
        week, quiet = None, effect
        if self.events and minutes is not None:
            slots, at = np.unique(minutes, return_inverse=True)
            rows = self._quiet(self._linked(effect, in_proportion), minutes)
            week, quiet = (slots, self._by_mode(rows)), rows[at]
        for turn in range(_ROUNDS + 1):
            linked = self._linked(effect, in_proportion)
            for _ in range(1 if turn else 3):
                left = departures(linked, self.base * trust, self.periods) * self.seen
                noise = self._noise(left)
                trust = 1 / (1 + (left / (_OUTLYING * noise)) ** 2)
            if turn == _ROUNDS:
                break
            if len(self.groups):
                change = self._slopes(left, trust, noise, slopes) - slopes
                slopes += change
                effect += np.einsum("tsk,sk->ts", self.terms, change)
                left -= np.einsum("tsk,sk->ts", self.filtered, change)
            for steps, own in zip(self.events, events, strict=True):
                design = np.stack([np.ones_like(left[steps]), quiet[steps]], -1)
                change = self._event(steps, design, left, trust, noise, own) - own
                own += change
                effect[steps] += (moved := np.einsum("tsk,sk->ts", design, change))
                left[steps] -= moved
        factor = np.exp(effect) if in_proportion else 1
        rest = self.values / self.scales[0] / factor - (0 if in_proportion else effect)
        errors = abs(departures(rest, self.base * trust, self.periods) * factor).clip(max=1)
        means = [
            own[:, 0] + own[:, 1] * quiet[at].mean(0)
            for at, own in zip(self.events, events, strict=True)
        ]
        events = np.concatenate([events.swapaxes(1, 2), np.reshape(means, (-1, 1, series))], 1)
        return Fit(
            self._by_mode(slopes.T * self.varies),
            self._by_mode(events * self.varies),
            week,
            None if in_proportion else self._by_mode(self.scales[0]),
            float((errors * self.seen).sum()),
        )

    def _by_mode(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], *self.shape).mean(-len(self.shape))

    def _quiet(self, linked: Floats, minutes: NDArray[np.int64]) -> Floats:
        """For each minute of the week, how much lower the quietest day is at that time of day."""
        changes = np.where(self.seen, linked, np.nan)
        week = pd.DataFrame(changes).groupby(minutes).median()
        day = week.mean(axis=1).groupby(week.index // 1440).mean().fillna(np.inf).idxmin()
        return np.nan_to_num(
            week.reindex(1440 * day + week.index % 1440).to_numpy() - week.to_numpy()
        )

    def _noise(self, left: Floats) -> Floats:
        """Each series' standard deviation, but for outliers. A sale after many zeros is none."""
        sizes = pd.DataFrame(np.where(self.base == 1, abs(left), np.nan)).quantile(0.8) / 1.28
        floor = 0.2 * np.nan_to_num(sizes.median()) + 1e-6
        return np.fmax(sizes.to_numpy(), np.maximum(floor, self.zeros / (1.01 - self.zeros) ** 0.5))

    def _slopes(self, left: Floats, trust: Floats, noise: Floats, slopes: Floats) -> Floats:
        design = self.filtered.transpose(1, 2, 0)
        weighted = design * (self.base * trust / noise**2).T[:, None]
        shifts = np.linspace(0.05, 0.95, PLACEBOS) * len(left)
        placebos = [np.roll(left * trust**0.5, round(shift), 0) for shift in shifts]
        return self._solve(weighted, design, [left, *placebos], slopes, self.groups)

    def _event(
        self,
        steps: NDArray[np.intp],
        design: Floats,
        left: Floats,
        trust: Floats,
        noise: Floats,
        own: Floats,
    ) -> Floats:
        seen, found = self.seen[steps], left[steps]
        # An event's days are judged by one another, since all are outliers until it is fitted.
        ordered = np.sort(np.where(seen, found, np.inf), axis=0)
        middle = np.take_along_axis(ordered, (seen.sum(0, keepdims=True) + [[-1], [0]]) // 2, 0)
        middle = np.nan_to_num(middle, posinf=0).mean(0)
        weights = (
            seen / (1 + ((found - middle) / (_OUTLYING * noise + abs(middle))) ** 4) / noise**2
        )
        calm = np.flatnonzero(self.ordinary)
        shifts = np.linspace(0.05, 0.95, PLACEBOS) * len(calm)
        others = calm[(steps + shifts.astype(int)[:, None]) % len(calm)]
        design = design.transpose(1, 2, 0)
        targets = [found, *(left[others] * trust[others] ** 0.25)]
        return self._solve(design * weights.T[:, None], design, targets, own, np.arange(2))

    def _solve(
        self,
        weighted: Floats,
        design: Floats,
        targets: list[Floats],
        old: Floats,
        groups: NDArray[np.intp],
    ) -> Floats:
        """New coefficients, from a design over (series, term, time) and what ``old`` ones left."""
        gram = weighted @ design.swapaxes(1, 2)
        moments = weighted @ np.stack(targets, -1).swapaxes(0, 1)
        moments[..., 0] += np.einsum("skl,sl->sk", gram, old)
        gram, moments = (each.reshape(*self.shape, *each.shape[1:]) for each in (gram, moments))
        return shared_effects(gram, moments, groups, self.levels).reshape(old.shape)


def departures(values: Floats, weights: Floats, periods: Sequence[int]) -> Floats:
    """What is left after a weighted moving mean at each period's phase, and then over the steps."""
    level = max(_LEVEL, 3 * min(periods, default=1)) // 2 * 2 + 1
    for stride, width in [*((period, _CYCLES) for period in sorted(periods)[::-1]), (1, level)]:
        both = np.pad([values * weights, weights], ((0, 0), (0, -len(values) % stride), (0, 0)))
        cycles = both.reshape(2, -1, stride * values.shape[1])
        total, count = uniform_filter1d(cycles, width, 1, mode="constant").reshape(both.shape)
        values = values - (total / (count + 1e-12))[: len(values)]
    return values
