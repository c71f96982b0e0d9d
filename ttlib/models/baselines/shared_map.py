"""One least-squares map from a series' last steps to its next ones, shared by all series."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from ttlib.models.core.panel import Panel
from ttlib.models.core.validation import split_windows
from ttlib.tensor import linalg
from ttlib.tensor.ridge import Ridge

Solver = Callable[[Tensor], Callable[[float], Tensor]]  # from moments, then a ridge, to weights

_MOST_ROWS = 100_000
_RIDGES = (0.0, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0)


def fit(
    panel: Panel, lookback: int, steps: int, ridge: float | None = None, levels: bool = True
) -> Tensor:
    """Return weights of shape (lookback + 1, steps), whose last row is the intercept.

    ``ridge`` is the penalty per window, as a share of the inputs' variance. Unless it is given,
    the last fifth of the data chooses it, and also whether to regress levels or changes from the
    last value. Changes suit trends and random walks, and shrink towards the last value; without
    ``levels`` they are the only choice.
    """
    solver: Solver = _levels if levels else _changes
    penalty = 1e-2 if ridge is None else ridge
    seen, earlier, later = split_windows(panel, lookback, steps, 0.2)
    later = later[later[:, 1] + steps <= panel.length]
    if ridge is None and len(later):
        # Centred on a mean that includes the last fifth, levels would know where a walk is going.
        fair = replace(panel, values=panel.values - seen.values.mean(dim=(0, 1)))
        past, future = (_moments(fair, part, lookback, steps, 0.3) for part in (earlier, later))
        tried: dict[Solver, tuple[float, ...]] = {_levels: _RIDGES} if levels else {}
        tried[_changes] = (*_RIDGES, 10.0, 1e3)
        errors: dict[tuple[Solver, float], float] = {}
        for kind, ridges in tried.items():
            solve = kind(past)
            errors |= {(kind, value): _error(solve(value), future) for value in ridges}
        solver, penalty = min(errors, key=errors.__getitem__)
    every = split_windows(panel, lookback, steps, 0.0)[1]
    return solver(_moments(panel, every, lookback, steps, 1.0))(penalty).to(panel.values)


def apply(weights: Tensor, window: Tensor) -> Tensor:
    """Forecast from a ``window`` of shape (batch, time, *modes)."""
    return (window.movedim(1, -1) @ weights[:-1] + weights[-1]).movedim(-1, 1)


def _moments(panel: Panel, windows: Tensor, lookback: int, steps: int, effort: float) -> Tensor:
    """Mean products of (inputs, 1) with (inputs, 1, targets) over the rows that are mostly seen."""
    values, observed = (part.flatten(2).mT for part in (panel.values, panel.observed))
    series = observed.any(dim=2).any(dim=0).nonzero()[:, 0]
    width, count = lookback + steps, len(windows) * len(series)
    rows = torch.arange(min(count, int(effort * _MOST_ROWS)))
    if (
        len(rows) < count
    ):  # a fixed random sample, since a stride could fall in step with the season
        rows = torch.randint(count, rows.shape, generator=torch.Generator().manual_seed(0))
    spans, seen = values.contiguous().unfold(2, width, 1), observed.contiguous().unfold(2, width, 1)
    for least_seen in (0.8, 0.0):
        total = linalg.in_double(values.new_zeros(lookback + 1, width + 1))
        for batch in rows.to(values.device).split(max(1, 1_000_000 // width)):
            run, origin = windows[batch // max(len(series), 1)].T
            at = (run, series[batch % max(len(series), 1)], origin - lookback)
            mask = seen[at]
            usable = mask[:, lookback:].sum(1) >= least_seen * steps
            usable &= mask[:, :lookback].sum(1) >= least_seen * lookback / 2
            span = linalg.in_double(spans[at][usable])
            inputs = torch.nn.functional.pad(span[:, :lookback], (0, 1), value=1.0)
            total += inputs.T @ torch.cat([inputs, span[:, lookback:]], dim=1)
        if total[-1, lookback] >= max(1, len(rows) / 50):
            break
    return total / total[-1, lookback].clamp(min=1)


def _levels(moments: Tensor) -> Callable[[float], Tensor]:
    lookback, means = len(moments) - 1, moments[-1]
    covariance = (moments - torch.outer(means[: lookback + 1], means))[:-1]
    regression = Ridge.of_moments(covariance[:, :lookback], covariance[:, lookback + 1 :])

    def solve(ridge: float) -> Tensor:
        slopes = regression.weights((ridge + 1e-10) * covariance.diagonal().mean().clamp(min=1e-30))
        return torch.cat([slopes, (means[lookback + 1 :] - means[:lookback] @ slopes)[None]])

    return solve


def _changes(moments: Tensor) -> Callable[[float], Tensor]:
    """Regress ``targets - last`` on ``(inputs - last, 1)``, and write the result in levels."""
    gram, cross = moments[:, : len(moments)], moments[:, len(moments) :]
    identity = torch.eye(len(gram), dtype=gram.dtype, device=gram.device)
    to_changes = identity.clone()
    to_changes[-2, :-1] -= 1
    variance = (to_changes.T @ gram @ to_changes).diagonal()[:-1].mean()
    to_changes[:, :-1] /= (variance.clamp(min=0) + 1e-6 * gram[-2, -2] + 1e-30).sqrt()
    regression = Ridge.of_moments(
        to_changes.T @ gram @ to_changes, to_changes.T @ (cross - gram[:, -2:-1])
    )
    return lambda ridge: to_changes @ regression.weights(ridge + 1e-8) + identity[:, -2:-1]


def _error(weights: Tensor, moments: Tensor) -> float:
    """The mean squared error, up to a constant."""
    gram, cross = moments[:, : len(weights)], moments[:, len(weights) :]
    return float((weights * (gram @ weights - 2 * cross)).sum())
