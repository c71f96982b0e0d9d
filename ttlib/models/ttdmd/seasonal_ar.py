r"""A seasonal autoregression, for what a fixed cycle misses: a season that grows or drifts.

All series share its weights :math:`a_l`, oldest lag first. The dynamics are fitted to the residuals
:math:`x_t - \sum_l a_l x_{t-l}`, and their forecasts go back through the recursion. It acts on time
alone, so it is the same for snapshots and for their coefficients. Time is axis 1 throughout.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

from ttlib.models.core.unit_roots import has_unit_root
from ttlib.models.ttdmd.dynamics import regress
from ttlib.tensor import linalg

_LONGEST, _MOST_SEASONS = 200, 7
_OUTLIER = 4.5  # times the median size: three standard deviations of a normal variable
_EVERY_LAG_UP_TO = 30  # a season this short has all its lags, and a longer one only the nearest


def seasonal_lags(periods: Iterable[float], most: float) -> list[int]:
    """Up to ``most``: the latest steps, and those a few whole seasons ago with their neighbours."""
    lags, most = set[int](), min(most, _LONGEST)
    for period in (period for period in periods if period < most):
        lags.update(range(1, int(period) if period <= _EVERY_LAG_UP_TO else 5))
        for seasons in range(1, _MOST_SEASONS + 1):
            if (lag := round(seasons * period)) < most:
                lags.update((lag - 1, lag, lag + 1))
    return sorted(lags - {0})


def fit(coefficients: Tensor, lags: list[int]) -> Tensor:
    """Regress every coefficient on its own values at ``lags``, all with the same weights.

    What follows from the step before is left to the dynamics, unless the data has a unit root: then
    they would do little but hold it still, and this must carry its growth.
    """
    weights = coefficients.new_zeros(max(lags, default=0))
    if lags:
        innovations = coefficients if has_unit_root(coefficients) else _innovations(coefficients)
        rows = torch.stack([innovations.roll(lag, 1)[:, len(weights) :] for lag in [0, *lags]])
        recency = torch.linspace(0.05, 1, rows.shape[2]).to(rows)  # late steps weigh more
        rows *= recency.sqrt()[:, None]
        found = regress(rows[1:].flatten(1).T, rows[:1].flatten(1).T, None)
        weights[len(weights) - torch.tensor(lags, device=weights.device)] = found[:, 0]
    return weights


def stabilised(weights: Tensor) -> Tensor:
    """Damp weights whose recursion would grow, just until it does not."""
    if len(weights) == 0:
        return weights
    shift = torch.eye(len(weights), dtype=weights.dtype, device=weights.device)[1:]
    growth = linalg.eigvals(torch.cat([shift, weights[None]])).abs().max().clamp(min=1)
    return weights / growth ** torch.arange(len(weights), 0, -1, device=weights.device)


def residuals(values: Tensor, weights: Tensor) -> Tensor:
    """Subtract what the weights predict, which uses up the first ``len(weights)`` steps."""
    if len(weights) == 0:
        return values
    rest = values[:, len(weights) :].clone()
    for start in weights.nonzero()[:, 0].tolist():
        rest.addcmul_(values[:, start : start + rest.shape[1]], weights[start], value=-1)
    return rest


def restored(rest: Tensor, weights: Tensor, history: Tensor) -> Tensor:
    """`residuals` reversed, for (batch, steps, series) that follow ``history``."""
    if len(weights) == 0:
        return rest
    values = torch.cat([history[:, -len(weights) :], rest], dim=1)
    for step in range(rest.shape[1]):
        values[:, step + len(weights)] += (
            weights[None, None] @ values[:, step : step + len(weights)]
        )[:, 0]
    return values[:, len(weights) :]


def _innovations(coefficients: Tensor) -> Tensor:
    """What the step before leaves unexplained, capped so that a few odd days do not decide."""
    before, after = coefficients[:, :-1], coefficients[:, 1:]
    innovations = after - before * regress(before.reshape(-1, 1), after.reshape(-1, 1), 0.0)
    limit = _OUTLIER * innovations.flatten(0, 1).abs().median(dim=0).values
    return innovations.clamp(-limit, limit)
