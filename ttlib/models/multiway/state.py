"""A low-rank state with linear dynamics, as in DMD: it lets one series lead another.

Views smooth the present, and cannot tell that one series leads another. Values are
(time, run, series) here.
"""

import torch
from torch import Tensor

from ttlib.models.multiway.summaries import lagged_mean, level_span, season_lags
from ttlib.tensor.ridge import Ridge
from ttlib.tensor.train import snapshot_train

_FOLDS = 8
_RIDGE = 0.1
_CHANGE_STEPS = 2


def learn_basis(values: Tensor, periods: tuple[int, ...], rank: int) -> Tensor:
    """The (series, rank) patterns of departures from the usual."""
    if rank == 0:
        return torch.zeros_like(values[0, 0, :, None])  # a state that is always 0
    [basis], _ = snapshot_train(_departures(values, periods).flatten(0, 1), rank, method="fast")
    return basis[0]


def states(values: Tensor, periods: tuple[int, ...], basis: Tensor) -> Tensor:
    """Each pattern's strength, then its change over the latest steps: (time, run, 2 * rank)."""
    scores = _departures(values @ basis, periods)
    earlier = torch.cat([scores[:_CHANGE_STEPS], scores[:-_CHANGE_STEPS]])
    return torch.cat([scores, scores - earlier], dim=2)


def learn_dynamics(state: Tensor, lead: int) -> tuple[Tensor, Tensor]:
    """The map from a state to the scores' change over ``lead`` steps, and each step's forecast.

    Each forecast comes from a map that never saw its block of time, so that the regression which
    weighs it finds out what it is worth on new data.
    """
    scores = state.chunk(2, dim=2)[0]
    inputs, changes = state[:-lead], scores[lead:] - scores[:-lead]
    penalty = _RIDGE * inputs.square().sum() / inputs.shape[2]

    def without(start: int, stop: int) -> Tensor:
        x, y = (torch.cat([part[:start], part[stop:]]).flatten(0, 1) for part in (inputs, changes))
        return Ridge.of_moments(x.T @ x, x.T @ y).weights(penalty)

    size = -(-len(state) // _FOLDS)
    unseen = [
        state[start : start + size] @ without(max(0, start - lead), start + size + lead)
        for start in range(0, len(state), size)
    ]
    return without(0, 0), torch.cat(unseen)


def _departures(values: Tensor, periods: tuple[int, ...]) -> Tensor:
    """From the usual course of the shortest season, or with no season from the level."""
    lags = season_lags(periods)[0] if periods else range(level_span(periods))
    return values - lagged_mean(values, torch.ones_like(values[:, :1, :1]), lags)
