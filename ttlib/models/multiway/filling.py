"""Filling gaps from both sides in time, and from the other series at the same time."""

from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from ttlib.data.gaps import interpolated
from ttlib.models.multiway.summaries import lagged_mean, level_span, season_lags
from ttlib.tensor import linalg
from ttlib.tensor.ridge import Ridge

Views = Callable[[Tensor], Iterator[Tensor]]
_ENOUGH_HIDDEN = 5_000


def fill(values: Tensor, observed: Tensor, periods: tuple[int, ...], views: Views) -> Tensor:
    """Fill (time, run, *modes) by a straight line and a ridge map's correction to it.

    The map is learnt by hiding observed values in the pattern of the real gaps, so it suits
    scattered gaps or whole days, whichever the data has.
    """
    gaps = ~observed & observed.any(0)
    if not gaps.any():
        return values
    hidden = _like(gaps, observed)
    line, features = _features(values, observed & ~hidden, hidden, periods, views)
    inputs, misses = linalg.in_double(features), linalg.in_double(values[hidden] - line)
    penalty = 0.1 * inputs.square().sum() / max(inputs.numel(), 1) * inputs.shape[1]
    weights = Ridge.of_moments(inputs.T @ inputs, inputs.T @ misses[:, None]).weights(penalty)
    line, features = _features(values, observed, gaps, periods, views)
    filled = values.clone()
    filled[gaps] = line + features @ linalg.moved(weights[:, 0], values.device)
    return filled


def _like(gaps: Tensor, observed: Tensor) -> Tensor:
    """Observed values to hide: the gaps moved in time, again and again if they are few."""
    hidden = torch.zeros_like(gaps)
    for turn in range(1, 51):
        hidden |= gaps.roll(round(0.382 * turn * len(gaps)), 0) & observed  # in step with no season
        if hidden.sum() >= min(_ENOUGH_HIDDEN, 0.1 * int(observed.sum())):
            break
    return hidden


def _features(
    values: Tensor, observed: Tensor, wanted: Tensor, periods: tuple[int, ...], views: Views
) -> tuple[Tensor, Tensor]:
    """At the ``wanted`` entries, the straight line, and what ``observed`` ones say it misses."""
    weights = observed.to(values)

    def line(series: Tensor) -> Tensor:
        known = series.masked_fill(~observed, torch.nan).cpu().numpy()
        return series.new_tensor(interpolated(known, 0)).nan_to_num()

    def around(series: Tensor, lags: range) -> Tensor:
        return lagged_mean(series, weights, [*lags, *(-lag for lag in lags)], prior=0.5)

    features, usual = [], torch.zeros_like(values)
    for lags in season_lags(periods):  # where few weeks were seen, the usual day stands in
        usual = around(values, lags[1:]) + (1 - around(weights, lags[1:])) * usual
        features.append((usual - line(usual))[wanted])
    unusual = values - usual
    straight = line(unusual)[wanted]
    nearby = [around(unusual, range(1, 1 + width)) for width in (1, 4, level_span(periods))]
    features += [straight, *(each[wanted] for each in nearby)]
    # The other series' residuals, and how far their own neighbours in time predict them.
    for series in (unusual * weights, nearby[1] * weights, unusual.where(observed, nearby[2])):
        features += [view[wanted] for view in views(series)]
    # Beside an observation a line is worth far more than deep in a gap, so each has its own map.
    beside = (around(weights, range(1, 2)) > 0)[wanted][:, None]
    stacked = torch.stack(features, dim=1)
    return line(values)[wanted], torch.cat([stacked * beside, stacked * ~beside], dim=1)
