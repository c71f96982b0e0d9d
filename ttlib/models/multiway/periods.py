"""Choosing a short and a long season, such as a day and a week."""

import numpy as np
import torch

from ttlib.data.blocks import Floats
from ttlib.models.core.panel import Panel
from ttlib.models.multiway.views import changes

_SAMPLED_SERIES = 256
_MOST_MULTIPLES = 12
_CLEARLY_BETTER = 0.7


def whole_periods(periods: tuple[float, ...], length: int) -> tuple[int, ...]:
    """The shortest in whole steps, and the next if ``length`` steps hold it twice.

    The longer becomes a multiple of the shorter: a year of days is 52 weeks.
    """
    if not periods:
        return ()
    short = round(periods[0])
    longer = (short * round(period / short) for period in periods[1:2])
    return (short, *(period for period in longer if short < period <= length / 2))


def found_periods(panel: Panel, evident: tuple[float, ...]) -> tuple[float, ...]:
    """The periods of undated data: a short one, and a multiple that repeats clearly better.

    The short one is sought in the changes from step to step, which show a cycle that a trend hides
    in the levels. If noise drowns it there, the periods ``evident`` in the levels stand.
    """
    sample = _sample(panel)
    short = _first_strong_peak(_autocorrelation(sample), sample.length * sample.series)
    if short is None:
        return evident
    lags = range(short, panel.length // 2 + 1, short)[:_MOST_MULTIPLES]
    misses = {lag: _mean_change(sample, lag) for lag in lags}
    long = min(misses, key=misses.__getitem__)
    return (short, long) if misses[long] < 0.95 * misses[short] else (short,)


def best_periods(panel: Panel, calendar: tuple[int, ...]) -> tuple[int, ...]:
    """The ``calendar``'s periods, unless the data repeats far better at one that it lacks."""
    found = whole_periods(found_periods(panel, ()), panel.length)
    if not found or found[0] in calendar:
        return calendar
    sample = _sample(panel)
    # In smooth data any shorter lag repeats better, so a cycle must also beat half of itself.
    known = min(_mean_change(sample, lag) for lag in (*calendar, found[0] // 2))
    return found if _mean_change(sample, found[0]) < _CLEARLY_BETTER * known else calendar


def _sample(panel: Panel) -> Panel:
    series = torch.linspace(0, panel.series - 1, min(panel.series, _SAMPLED_SERIES)).long()
    return panel.select(series.to(panel.end.device))


def _first_strong_peak(likeness: Floats, count: int) -> int | None:
    """The first lag nearly as alike as any, if that is clearly more than chance in ``count``."""
    lags = np.arange(2, len(likeness) - 1)
    here = likeness[lags]
    is_peak = (here > likeness[lags - 1]) & (here >= likeness[lags + 1])
    has_dipped = np.minimum.accumulate(likeness)[lags] < 0
    peaks = lags[is_peak & has_dipped & (here > max(0.1, 4 / np.sqrt(count)))]
    if len(peaks) == 0:
        return None
    return int(peaks[likeness[peaks] >= 0.7 * likeness[peaks].max()][0])


def _mean_change(panel: Panel, lag: int) -> float:
    """Absolute, not squared, so that one holiday does not hide the week."""
    moves, seen = changes(panel, lag)
    return float(moves.abs().sum() / seen.sum()) if seen.any() else np.inf


def _autocorrelation(panel: Panel) -> Floats:
    """Of the changes from step to step, pooled over the series, up to half the data's length."""
    moves, seen = (part.cpu().double().numpy() for part in changes(panel, 1))
    moves = (moves - moves.sum(0) / seen.sum(0).clip(min=1)) * seen
    moves /= moves.std(0) + 1e-9
    products, pairs = (
        np.fft.irfft((np.abs(np.fft.rfft(part, 2 * len(part), axis=0)) ** 2).sum(1))
        for part in (moves, seen)
    )
    covariance = (products / pairs.clip(min=1))[: panel.length // 2 + 1]
    return covariance / (covariance[0] + 1e-9)
