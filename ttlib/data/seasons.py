"""Seasonal cycles of arrays of shape (trajectory, time, *modes), as sums of harmonics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ttlib.data.blocks import Blocks, Floats

_HARMONIC_COUNTS = (1, 2, 3, 4, 6, 12, 24, 48, 84)
_FOLDS = 4


@dataclass(frozen=True)
class Cycle:
    """Sines and cosines at ``frequencies`` (cycles a step), with ``weights`` for each series."""

    frequencies: Floats
    weights: Floats  # (2 * frequencies, *modes)

    @classmethod
    def fit(
        cls, values: Floats | Blocks, periods: Sequence[float], harmonics: int | None = None
    ) -> Cycle:
        """Fit by least squares. Unless given, harmonics are counted by blocked cross-validation.

        A level and a trend are fitted alongside and then left out, so that growth is not
        mistaken for a saw-toothed season.
        """
        series = _mean_run(Blocks.of(values))
        if harmonics is None:
            frequencies = (
                _validated_frequencies(_sample(series), periods) if periods else np.empty(0)
            )
        else:
            frequencies = _frequencies(dict.fromkeys(periods, harmonics))
        weights = np.zeros((2 * len(frequencies), *values.shape[2:]))
        if len(frequencies):
            weights = _masked_least_squares(regressors(values.shape[1], frequencies), series)[2:]
        return cls(frequencies, weights.reshape(len(weights), *values.shape[2:]))

    def at(self, positions: NDArray[Any]) -> Floats:
        """The cycle's value, of shape (*positions.shape, *modes)."""
        return np.tensordot(_waves(positions, self.frequencies), self.weights, 1)

    def among(self, periods: Sequence[float]) -> list[float]:
        """Those of ``periods`` at which it has a wave."""
        return [period for period in periods if np.isclose(self.frequencies * period, 1).any()]


def likely_periods(values: Floats | Blocks, calendar: Sequence[float]) -> tuple[float, ...]:
    """The calendar's periods that the data is long enough to show; with none, repeats in it."""
    if calendar:
        return tuple(period for period in calendar if 1.5 * period <= values.shape[1])
    series = math.prod(values.shape[2:])
    spread = Blocks.of(values).columns(np.arange(0, series, max(1, series // 128)))
    return _repeats(_sample(_mean_run(Blocks.of(spread))))


def follows_clock(values: Blocks, clock: NDArray[Any], day: int) -> bool:
    """Whether there is a cycle of ``day`` steps, which may follow the local ``clock``.

    Where the clocks changed, a cycle that clearly ignored them, as sunlight does, does not.
    """
    sample = pd.DataFrame(_sample(_mean_run(values)))
    swings = sample - sample.rolling(day, center=True, min_periods=day // 2).mean()
    count = swings.count().mean()
    if not count > 1.5 * day:
        return False
    by_clock, by_step = (
        ((swings - swings.groupby(phase % day).transform("mean")) ** 2).sum().mean()
        for phase in (clock, np.arange(len(clock)))
    )
    noise = min(by_clock, by_step) / (count - day) + 1e-9
    is_daily = ((swings - swings.mean()) ** 2).sum().mean() - by_clock > 2 * day * noise
    return bool(is_daily and by_clock - by_step < 10 * noise)


def _repeats(sample: Floats) -> tuple[float, ...]:
    """The first strong peak of the mean autocorrelation, and a clearly stronger multiple of it."""
    length = len(sample)
    if sample.size == 0 or length < 8:
        return ()
    filled, line = np.nan_to_num(sample), regressors(length, np.empty(0))
    detrended = filled - line @ np.linalg.lstsq(line, filled)[0]
    power = (np.abs(np.fft.rfft(detrended, 2 * length, axis=0)) ** 2).mean(axis=1)
    if power.sum() < 1e-12:
        return ()
    acf = np.fft.irfft(power)[: length // 2 + 2]
    acf /= acf[0]
    lags = np.arange(2, len(acf) - 1)
    rise = acf[lags] - np.minimum.accumulate(acf)[lags]
    is_peak = (acf[lags] > acf[lags - 1]) & (acf[lags] >= acf[lags + 1])
    peaks = lags[is_peak & (acf[lags] > 0.3) & (rise > 0.25)]
    if len(peaks) == 0:
        return ()
    first, best = peaks[acf[peaks] >= 0.75 * acf[peaks].max()][0], peaks[acf[peaks].argmax()]
    if best % first == 0 and acf[best] > acf[first] + 0.01:
        return (float(first), float(best))
    return (_between_steps(filled, int(first), power),)


def _between_steps(sample: Floats, period: int, power: Floats) -> float:
    """The whole ``period``, unless one near it leaves under half as much of ``sample``."""
    from scipy.optimize import minimize_scalar

    length, orders = len(sample), np.arange(1, min(4, period // 2) + 1, dtype=float)

    def unexplained(frequency: float) -> float:
        design = regressors(length, frequency * orders)
        return np.square(sample - design @ np.linalg.lstsq(design, sample)[0]).sum()

    # A long series has many local minima, so start from the strongest wave within a step.
    frequencies, reach = np.fft.rfftfreq(2 * length), 0.5 / length
    near = abs(frequencies - 1 / period) <= 1 / period**2 + reach
    start = frequencies[near][power[near].argmax()]
    best = minimize_scalar(
        lambda shift: unexplained(start + shift), bounds=(-reach, reach), options={"xatol": 1e-12}
    )
    clear = best.fun < 0.5 * unexplained(1 / period) - 1e-12 * length
    return max(2.0, float(1 / (start + best.x))) if clear else float(period)


def _validated_frequencies(sample: Floats, periods: Sequence[float]) -> Floats:
    """The harmonics of ``periods`` that help to predict held-out blocks of standardised series."""
    if sample.size == 0:
        return np.empty(0)
    most = min(_HARMONIC_COUNTS[-1], max(1, len(sample) // 4))
    every = _frequencies(dict.fromkeys(periods, most))
    design, filled = regressors(len(sample), every), np.nan_to_num(sample)
    folds = np.array_split(np.arange(len(sample)), _FOLDS)
    grams = np.stack([design[fold].T @ design[fold] for fold in folds])
    moments = np.stack([design[fold].T @ filled[fold] for fold in folds])

    def held_out_error(counts: dict[float, int]) -> float:
        used = np.flatnonzero(np.r_[True, True, np.tile(np.isin(every, _frequencies(counts)), 2)])
        error = 0.0
        for fold, gram, moment in zip(folds, grams, moments, strict=True):
            rest = (grams.sum(axis=0) - gram)[np.ix_(used, used)] + 1e-6 * np.eye(len(used))
            weights = np.linalg.solve(rest, (moments.sum(axis=0) - moment)[used])
            error += np.nansum((design[np.ix_(fold, used)] @ weights - sample[fold]) ** 2)
        return error

    chosen: dict[float, int] = {}
    best = held_out_error(chosen)
    for period in sorted(periods):
        for count in sorted({min(count, most, int(period / 2)) for count in _HARMONIC_COUNTS}):
            error = held_out_error({**chosen, period: count})
            if error < 0.995 * best - 1e-9:  # more harmonics must clearly pay
                chosen[period], best = count, error
    return _frequencies(chosen)


def _frequencies(counts: dict[float, int]) -> Floats:
    # Rounding merges a day's first harmonic with a week's seventh.
    each = [np.arange(1, min(count, int(p / 2)) + 1) / p for p, count in counts.items()]
    return np.unique(np.concatenate([np.empty(0), *each]).round(15))


def _waves(positions: NDArray[Any], frequencies: Floats) -> Floats:
    angles = 2 * np.pi * positions[..., None] * frequencies
    return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)


def regressors(length: int, frequencies: Floats) -> Floats:
    """Columns over time: a level, a trend, then the waves of a :class:`Cycle`."""
    trend = np.linspace(-1, 1, length)
    return np.column_stack([np.ones(length), trend, _waves(np.arange(length), frequencies)])


def _masked_least_squares(design: Floats, series: Blocks) -> Floats:
    mean = series.summary.mean
    moments = np.zeros((design.shape[1], mean.size))
    bits = np.zeros((-(-len(design) // 8), mean.size), np.uint8)
    for start, block in series:
        centred = (block[0] - mean).reshape(block.shape[1], -1)
        if (missing := np.isnan(centred)).any():
            np.copyto(centred, 0, where=missing)
            for bit in range(min(8, len(missing))):  # every eighth step has the same bit
                (byte, place), rows = divmod(start + bit, 8), missing[bit::8].view(np.uint8)
                bits[byte : byte + len(rows)] |= rows << (7 - place)
        moments += design[start : start + len(centred)].T @ centred
    return solve_with_gaps(design, moments, bits)


def solve_with_gaps(design: Floats, moments: Floats, missing: NDArray[np.uint8]) -> Floats:
    """Regression weights from each series' ``moments`` and its gaps, packed as bits along time."""
    gram = design.T @ design
    groups: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(missing.T):
        groups.setdefault(pattern.tobytes(), []).append(column)
    weights = np.empty_like(moments)
    for columns in groups.values():
        lost = design[np.unpackbits(missing[:, columns[0]], count=len(design)).view(bool)]
        # Shrinking in step with what is missing keeps an unseen part of the year from swinging.
        ridge = np.r_[0, np.full(len(gram) - 1, 2e-3 * len(lost))] + 1e-9
        weights[:, columns] = np.linalg.solve(
            gram - lost.T @ lost + np.diag(ridge), moments[:, columns]
        )
    return weights


def _mean_run(runs: Blocks) -> Blocks:
    if runs.shape[0] == 1:
        return runs
    values = runs.whole()
    count = (~np.isnan(values)).sum(axis=0)
    return Blocks.of((np.nansum(values, axis=0) / np.where(count, count, np.nan))[None])


def _sample(series: Blocks) -> Floats:
    summary, length = series.summary, series.shape[1]
    varies, gaps = summary.high > summary.low, length - summary.seen
    return standardised(series.columns(sampled_columns(varies.ravel(), gaps.ravel(), length))[0])


def sampled_columns(varies: NDArray[np.bool_], gaps: NDArray[Any], length: int) -> NDArray[np.intp]:
    """Up to 32 series that vary, evenly spread over those with the fewest ``gaps``."""
    columns = np.flatnonzero(varies)
    if len(columns) == 0:
        return columns
    columns = columns[gaps[columns] <= np.median(gaps[columns]) + 0.05 * length]
    return columns[:: -(-len(columns) // 32)]


def standardised(series: Floats) -> Floats:
    """Give each column mean 0 and variance 1."""
    return (series - np.nanmean(series, axis=0)) / np.nanstd(series, axis=0)
