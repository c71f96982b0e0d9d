"""Estimating effects from the data's departures from its own level and seasons.

Values are (time, series). With ``in_proportion`` an effect is the logarithm of a factor. Otherwise
it is added, in units of the series' standard deviation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ttlib.data.blocks import Floats
from ttlib.evaluation.known.shrinkage import shared_effects

Steps = NDArray[np.intp]
_ROUNDS = 3
_CYCLES, _LEVEL = 15, 15  # the seasons, and the least steps, that a moving mean spans
_OUTLYING = 2.5  # standard deviations at which a value's weight is halved
_TO_ENTER, _TO_STAY = 7.0, 2.5  # hurdles. The first is high, as many terms and levels are tried
_SHIFTS = np.linspace(0.05, 0.95, 16)  # of the placebos, as shares of the data's length


class Fit(NamedTuple):
    """The coefficients, with the modes last."""

    slopes: Floats  # over terms
    events: Floats  # over (event, 3): two coefficients, and all events' mean effect on its days
    sizes: Floats  # how much each event matters
    widenings: Floats  # how much larger than usual its days' errors are
    quiet: tuple[Steps, Floats] | None  # minutes of the week, and a row for each
    scale: Floats | None  # None if in proportion
    error: float


@dataclass
class Regression:
    """Robust regression on covariates' terms, jointly, and on events, one by one.

    An event has two coefficients: a constant, and one for ``quiet``, which is how much lower the
    series is on its quietest weekday. So a holiday can be like a Sunday, whichever day it is on.
    """

    values: Floats
    shape: tuple[int, ...]  # of the trajectories and the modes
    levels: list[tuple[int, ...]]
    periods: Sequence[int]
    terms: NDArray[Any]  # over (term, time, series)
    owners: Steps  # each term's covariate
    groups: Steps  # of terms that share a penalty
    events: list[Steps]
    minutes: Steps | None  # each step's place in the week, if there are events

    def __post_init__(self) -> None:
        by_series = self.values.reshape(len(self.values) * self.shape[0], -1)
        low, high = _quantile(by_series, 0.01), _quantile(by_series, 0.99)
        reach = np.where(high > low, 3 * (high - low), np.inf)
        tame = pd.DataFrame(by_series.clip(low - reach, high + reach))
        sizes = np.tile([tame.std(), tame.abs().mean()], self.shape[0])
        self.varies = sizes[0] > 1e-9 * sizes[1]
        self.scales = np.where(self.varies, sizes, 1)  # when effects add, and when in proportion
        self.seen, self.values = ~np.isnan(self.values) & self.varies, np.nan_to_num(self.values)
        # Zeros that come with the season, as on closed Sundays, do not make a series sparse.
        lag = max(self.periods, default=1)
        follows = (self.values[:-lag] > 0) & self.seen[lag:]
        zeros = (follows & (self.values[lag:] == 0)).sum(0) / follows.sum(0).clip(1)
        self.sparsity = zeros / (1.01 - zeros)
        self.ordinary = np.ones(len(self.values), bool)  # the steps that show level and season
        for steps in self.events:
            self.ordinary[steps] &= len(steps) > len(self.values) / 8
        self.ordinary |= self.ordinary.mean() < 0.2
        self.weights = self.seen * np.where(self.ordinary, 1, 1e-3)[:, None]

    def best(self) -> Fit:
        """The fit in proportion, unless values are negative or covariates' effects clearly add."""
        if (self.values < 0).sum() > 0.002 * self.seen.sum():
            return self._fit(in_proportion=False)
        fit = self._fit(in_proportion=True)
        other = self._fit(in_proportion=False) if fit.slopes.any() else fit
        return other if other.error < 0.97 * fit.error else fit

    def _linked(self, effect: Floats, in_proportion: bool) -> Floats:
        """The values without ``effect``, on a scale on which they change as much as it does."""
        if not in_proportion:
            return self.values / self.scales[0] - effect
        offset = 0.02 + 30 * self.sparsity**2  # counts with many zeros are hardly logged
        return (1 + offset) * np.log(self.values.clip(0) / self.scales[1] / np.exp(effect) + offset)

    def _fit(self, in_proportion: bool) -> Fit:
        """Alternate between the weights of outliers and the coefficients."""
        series, trust = self.values.shape[1], np.ones_like(self.values)
        slopes, events = (
            np.zeros((len(self.terms), series)),
            np.zeros((len(self.events), 2, series)),
        )
        effect, special = np.zeros_like(trust), np.zeros_like(trust)
        sizes = np.zeros(len(self.events))
        week, quiet = self._quiet(self._linked(effect, in_proportion))
        for turn in range(_ROUNDS):
            linked = self._linked((effect + special).clip(-20, 20), in_proportion)
            for _ in range(1 if turn else 3):
                left = departures(linked, self.weights * trust, self.periods)
                noise = self._noise(left)
                trust = 1 / (1 + (left / (_OUTLYING * noise)) ** 2)
            left = departures(linked, self.weights * trust, self.periods) * self.seen
            if len(slopes):
                filtered = self._filtered(self.weights * trust)
                change = self._slopes(filtered, left, trust, noise, slopes) - slopes
                slopes += change
                effect += np.einsum("kts,ks->ts", self.terms, change)
                left -= np.einsum("kts,ks->ts", filtered, change)
            around = self._trust_around(trust)
            calm = (left * trust**0.25)[self.ordinary]
            for at, (steps, own) in enumerate(zip(self.events, events, strict=True)):
                design = np.stack([np.ones_like(left[steps]), quiet[steps]])
                change = (
                    self._event(steps, design, left[steps], calm, noise / around[steps], own) - own
                )
                own += change
                special[steps] += (moved := np.einsum("kts,ks->ts", design, change))
                left[steps] -= moved
                sizes[at] = (np.einsum("kts,ks->ts", design, own) ** 2).sum()
        effect = (effect + special).clip(-20, 20)
        factor = np.exp(effect) if in_proportion else 1
        rest = self.values / self.scales[0] / factor - (0 if in_proportion else effect)
        errors = abs(departures(rest, self.weights * trust, self.periods) * factor).clip(max=1)
        means = np.reshape([special[steps].mean(0) for steps in self.events], (-1, 1, series))
        return Fit(
            self._by_mode(slopes * self.varies),
            self._by_mode(np.hstack([events, means]) * self.varies),
            sizes,
            np.array([self._widening(abs(left) / noise, steps) for steps in self.events]),
            week,
            None if in_proportion else self._by_mode(self.scales[0]),
            float((errors * self.seen).sum()),
        )

    def _widening(self, errors: Floats, steps: Steps) -> float:
        own, usual = (errors[at][self.seen[at]].clip(max=10) for at in (steps, self.ordinary))
        times = 1 + int((np.diff(steps) > 1).sum())
        # Fitting an effect to so few days hides some of their errors, and adds one of its own.
        hidden = ((times + 1) / max(times - 1, 0.5)) ** 0.5
        return max(1.0, hidden * own.mean() / max(usual.mean(), 0.1)) if own.size else 1.0

    def _by_mode(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], *self.shape).mean(-len(self.shape))

    def _quiet(self, linked: Floats) -> tuple[tuple[Steps, Floats] | None, Floats]:
        """How much lower the quietest day is at the same time: by minute of the week; by step."""
        if not self.events or self.minutes is None:
            return None, linked
        week = pd.DataFrame(np.where(self.seen, linked, np.nan)).groupby(self.minutes).median()
        day = week.mean(axis=1).groupby(week.index // 1440).mean().fillna(np.inf).idxmin()
        rows = np.nan_to_num(week.reindex(1440 * day + week.index % 1440).values - week.values)
        return (np.array(week.index), self._by_mode(rows)), rows[
            week.index.get_indexer(self.minutes)
        ]

    def _noise(self, left: Floats) -> Floats:
        """Each series' standard deviation, but for outliers. A sale after many zeros is none."""
        sizes = _quantile(np.where(self.weights == 1, abs(left), np.nan), 0.8) / 1.28
        floor = 0.2 * np.nan_to_num(_quantile(sizes[:, None], 0.5)) + 1e-3
        return np.fmax(sizes, np.maximum(floor, 3 * self.sparsity))

    def _trust_around(self, trust: Floats) -> Floats:
        """The mean trust in the ordinary steps nearby. It is low where the level shifted."""
        width = max(_LEVEL, 2 * max(self.periods, default=1))
        total, count = uniform_filter1d([self.weights * trust, self.weights], width, 1).clip(1e-9)
        return total / count

    def _filtered(self, weights: Floats) -> Floats:
        filtered = np.stack([departures(term, weights, self.periods) for term in self.terms])
        left, whole = (
            np.einsum("kts,kts,ts->k", each, each, weights) for each in (filtered, self.terms)
        )
        filtered[left < 1e-3 * whole] = 0  # it cannot be told from the level and the season
        return filtered

    def _slopes(
        self, filtered: Floats, left: Floats, trust: Floats, noise: Floats, old: Floats
    ) -> Floats:
        tamed = left * trust**0.5
        placebos = [np.roll(tamed, round(shift * len(left)), 0) for shift in _SHIFTS]
        weights = self.weights * trust / noise**2
        hurdles = np.where(np.isin(self.owners, self.owners[old.any(axis=1)]), _TO_STAY, _TO_ENTER)
        # A covariate's first term, its slope, explains all that it can before the others count.
        firsts, basis = np.unique(self.owners, return_index=True)[1][self.owners], np.eye(len(old))
        overlaps = np.array(
            [
                (term * filtered[at] * weights).sum()
                for term, at in zip(filtered, firsts, strict=True)
            ]
        )
        later = np.flatnonzero(firsts != np.arange(len(old)))
        basis[later, firsts[later]] = -overlaps[later] / (overlaps[firsts[later]] + 1e-300)
        design, old = np.tensordot(basis, filtered, 1), np.linalg.inv(basis.T) @ old
        return basis.T @ self._solve(design, weights, [left, *placebos], old, self.groups, hurdles)

    def _event(
        self, steps: Steps, design: Floats, left: Floats, calm: Floats, noise: Floats, old: Floats
    ) -> Floats:
        # An event's days are judged by one another, since all are outliers until it is fitted.
        whole = np.where(self.seen[steps], left + np.einsum("kts,ks->ts", design, old), np.nan)
        middle = np.clip(0, _quantile(whole, 0.5), -_quantile(-whole, 0.5))
        apart = (whole - middle) / (_OUTLYING * noise + abs(middle))
        weights = np.nan_to_num(1 / (1 + apart**4)) / noise**2
        placebos = calm[(steps + (_SHIFTS[:, None] * len(calm)).astype(int)) % len(calm)]
        return self._solve(design, weights, [left, *placebos], old, np.arange(2), _TO_ENTER)

    def _solve(
        self,
        design: Floats,
        weights: Floats,
        targets: list[Floats],
        old: Floats,
        groups: Steps,
        hurdle: Any,
    ) -> Floats:
        """New coefficients over (term, series), given what the ``old`` ones left."""
        weighted = np.ascontiguousarray((design * weights).transpose(2, 0, 1))
        gram, moments = (
            weighted @ np.ascontiguousarray(np.transpose(x)) for x in (design, targets)
        )
        moments[..., 0] += np.einsum("skl,ls->sk", gram, old)
        gram, moments = (each.reshape(*self.shape, *each.shape[1:]) for each in (gram, moments))
        return shared_effects(gram, moments, groups, self.levels, hurdle).reshape(-1, len(old)).T


def departures(values: Floats, weights: Floats, periods: Sequence[int]) -> Floats:
    """What is left after a weighted moving mean at each period's phase, and then over the steps."""
    level = max(_LEVEL, 3 * min(periods, default=1)) // 2 * 2 + 1
    for stride, width in [*((period, _CYCLES) for period in sorted(periods)[::-1]), (1, level)]:
        both = np.zeros((2, len(values) - len(values) % -stride, values.shape[1]))
        both[0, : len(values)], both[1, : len(values)] = values * weights, weights
        cycles = both.reshape(2, -1, stride * values.shape[1])
        total, count = uniform_filter1d(cycles, width, 1, mode="constant").reshape(both.shape)
        values = values - (total / (count + 1e-12))[: len(values)]
    return values


def _quantile(values: Floats, share: float) -> Floats:
    """Each column's quantile, rounded down to a value. NumPy's is slow where there are gaps."""
    at = (share * ((~np.isnan(values)).sum(0) - 1)).astype(int)
    return np.sort(values, axis=0)[at, np.arange(values.shape[1])]
