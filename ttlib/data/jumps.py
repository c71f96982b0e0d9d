"""Jumps: changes far larger than a series' other large ones, and unlike those of nearby seasons.

A change is measured from one step to the next, and again between the means of several steps on
either side, which shows a slower or a smaller one. Values are (time, series).
"""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import correlate1d

from ttlib.data.blocks import Floats

WIDTHS = (1, 3, 7)
_FACTOR = 4.0  # times a large ordinary change: about 7 standard deviations of normal noise
_RANK, _RARE = 7, 0.005  # that change is the 7th largest, or rarer than this share in long data
_FEWEST_STEPS, _FEW_STEPS = 6, 12
_RECENT = 60  # steps; a model has itself caught up with a small change before those
_SHARED = 0.4  # the share of their limits by which most series must jump at once


def limits(values: Floats, periods: Sequence[float]) -> Floats:
    """Over (width, series), the size from which an unexpected change is a jump."""
    filled, count = held(values), (~np.isnan(values)).sum(axis=0)
    if len(values) < _FEWEST_STEPS:
        return np.full((len(WIDTHS), values.shape[1]), np.inf)
    sizes = _surprises(filled, periods, 1)
    # A few values say little about what is large, so they are given a wide margin.
    rough = _FACTOR * _ranked(_descending(sizes), count // 2)
    large = np.where(count < _FEW_STEPS, rough, _large(sizes, count))
    least = np.maximum(_usual_move(filled), 1e-6 * abs(np.nan_to_num(filled[-1])) + 1e-300)
    limit = np.where(count >= _FEWEST_STEPS, _FACTOR * np.maximum(large, least), np.inf)
    # Noise averages out over a wider change, whereas a random walk or a trend adds up.
    usual, growths = _ranked(_descending(sizes), count // 3), [np.ones_like(limit)]
    for width in WIDTHS[1:]:
        wider = _ranked(_descending(_surprises(filled, periods, width)), (count - width) // 3)
        growth = np.divide(wider, usual, out=np.full_like(usual, width), where=usual > 0)
        growths.append(np.where(count > 4 * width, np.maximum(growth, 1.1 / width**0.5), np.inf))
    # A model forgets a departure in white noise soonest, so there a lasting one is sought harder.
    growths[-1] *= np.where((growths[-1] < 0.7) & (count > _RECENT), 0.45, 1)
    return limit * np.stack(growths)


def find(values: Floats, periods: Sequence[float], limit: Floats, width: int) -> Floats:
    """At each jump, the limit that it passed; elsewhere infinity.

    Less is enough at a step where most series jump together, as in a step only partly reported.
    """
    sizes = _surprises(values, periods, width) / limit
    share, judged = np.ones((len(sizes), 1)), np.isfinite(limit)
    if width == max(WIDTHS):
        sizes[:-_RECENT] = 0
    elif judged.sum() > 1:
        middle = np.quantile(sizes[:, judged], 0.5, axis=1, method="lower")
        large = np.sort(middle)[-max(1, min(_RANK * width, len(middle) // 3))]
        share[middle > max(_SHARED, (_FACTOR - 1) * large)] = 1 / _FACTOR
    return np.where(sizes > share, share * limit, np.inf)


def recurs(changes: Floats, step: int, periods: Sequence[float]) -> bool:
    """Whether neighbouring seasons have much the same change as ``step``, as a real peak does."""
    for lags, needed in _seasons(tuple(periods), len(changes)):
        others = np.concatenate([step - lags, step + lags])
        others, own = changes[others[(others > 0) & (others < len(changes))]], changes[step]
        if (abs(others - own) < np.minimum(abs(others), abs(own)) / 2).sum() >= needed:
            return True
    return False


def changes(values: Floats, width: int) -> Floats:
    """At each step, the mean of ``width`` steps from it, less that of as many before it."""
    return correlate1d(values, np.repeat([-1, 1], width) / width, axis=0, mode="nearest")


def held(values: Floats) -> Floats:
    """With each gap holding the value before it."""
    return pd.DataFrame(values).ffill().to_numpy() if np.isnan(values).any() else values


def _surprises(values: Floats, periods: Sequence[float], width: int) -> Floats:
    """How far each change is from the nearest at that point of another season; or else from 0."""
    own = changes(values, width)
    own[:width] = own[len(own) - width + 1 :] = np.nan  # too near an end
    is_seasonal = min(periods, default=np.inf) <= 0.55 * len(values)
    sizes = np.full_like(own, np.inf) if is_seasonal else abs(own)
    for lags, needed in _seasons(tuple(periods), len(values)):
        nearest, second = np.full((2, *own.shape), np.inf)
        for lag in lags:
            gaps = np.nan_to_num(abs(own[lag:] - own[:-lag]), copy=False, nan=np.inf)
            for side in slice(lag, None), slice(-lag):
                np.minimum(second[side], np.maximum(nearest[side], gaps), out=second[side])
                np.minimum(nearest[side], gaps, out=nearest[side])
        np.minimum(sizes, nearest if needed == 1 else second, out=sizes)
    sizes[np.isnan(own)] = 0
    if is_seasonal and (alone := np.isinf(sizes)).any():
        large = np.quantile(np.nan_to_num(abs(own)), 0.8, axis=0)
        sizes[alone] = (abs(own) - _FACTOR * large).clip(min=0)[alone]
    return sizes


def _usual_move(values: Floats) -> Floats:
    """What a series that mostly stands still moves by: a unit of rounding, or a usual sale."""
    moves = _descending(abs(np.diff(values, axis=0)))
    count, known = (moves > 0).sum(axis=0), np.nan_to_num(values)
    is_count = (known % 1 == 0).all(axis=0)
    unit = np.where(count >= _RANK, _ranked(moves, count), is_count)
    is_intermittent = (values == 0).sum(axis=0) > (known != 0).sum(axis=0)
    sale = np.where(
        count > 2, _ranked(moves, np.maximum(3, count // 2).clip(max=count)), _FACTOR * is_count
    )
    return np.where(is_intermittent, sale, unit)


@functools.lru_cache
def _seasons(periods: tuple[float, ...], length: int) -> list[tuple[np.ndarray, int]]:
    """For each period, the lags of its nearest seasons, and how many must agree to be a pattern.

    Among many seasons, one may agree by chance. A period that is not whole, such as a year of days,
    has a lag on each side.
    """
    found = []
    for period in periods:
        needed = 2 if length >= 8 * period else 1
        multiples = period * np.arange(1, needed + 2)
        lags = np.unique([np.floor(multiples), np.ceil(multiples)]).astype(int)
        found.append((lags[(lags > 1) & (lags < length)], needed))
    return found


def _large(sizes: Floats, count: np.ndarray) -> Floats:
    """Each series' large ordinary change, which several wild values at odd times do not raise."""
    ranked = _descending(sizes)
    large = _ranked(ranked, np.minimum(np.maximum(_RANK, _RARE * count), count // 3))
    top = ranked[: len(ranked) // 3 + 2]
    stands_apart = (top[:-2] > _FACTOR * top[2:]) & (top[2:] > 0) & (top[2:] < large)
    stands_apart &= np.arange(len(stands_apart))[:, None] < np.maximum(
        count // 5, np.minimum(count // 3, 2 * _RANK)
    )
    for series in np.flatnonzero(stands_apart.any(axis=0)):
        ordinary = top[np.flatnonzero(stands_apart[:, series])[-1] + 2, series]
        gaps = np.diff(np.flatnonzero(sizes[:, series] > _FACTOR * ordinary))
        gaps = gaps[gaps > _RANK // 2]
        is_regular = len(gaps) > 2 and np.median(abs(gaps / np.median(gaps) - 1)) < 0.1
        if not is_regular and ranked[count[series] // 2, series] > ordinary / 8:
            large[series] = ordinary
    return large


def _descending(sizes: Floats) -> Floats:
    return np.sort(np.nan_to_num(sizes), axis=0)[::-1]


def _ranked(descending: Floats, rank: np.ndarray) -> Floats:
    return np.take_along_axis(descending, np.maximum(rank.astype(int) - 1, 0)[None], axis=0)[0]
