"""The ridge maps from summaries to forecasts, each shared by all series."""

import itertools
import math
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from ttlib.tensor import linalg
from ttlib.tensor.ridge import Ridge

_MOST_ROWS = 50_000


def bands(horizon: int) -> list[list[int]]:
    """The leads that share a map: near ones have their own, and far ones three to a doubling."""
    groups = itertools.groupby(range(1, horizon + 1), lambda lead: round(3 * math.log2(lead)))
    return [list(leads) for _, leads in groups]


def inputs(summaries: Tensor, state_forecast: Tensor) -> Tensor:
    """A row's (summary, view) numbers, flat, after the state's forecast and a constant."""
    # The factors bring both to the size of the summaries.
    shared = torch.stack([3 * state_forecast, torch.full_like(state_forecast, 0.3)], dim=1)
    return torch.cat([pad(shared[..., None], (0, summaries.shape[2] - 1)), summaries], 1).flatten(1)


def sample_rows(observed: Tensor, earliest: int, horizon: int) -> Iterator[Tensor]:
    """For each band, rows of (origin, column, lead) whose last value and target were observed.

    They are drawn at random from ``observed``, which is (time, column), but always the same.
    """
    usable = observed[earliest - 1 : -1].nonzero()
    order = torch.randperm(len(usable), generator=torch.Generator().manual_seed(0))
    steps, columns = usable[order[:_MOST_ROWS]].T
    origins = steps + earliest
    observed = torch.cat([observed, observed.new_zeros(horizon, observed.shape[1])])
    for band in bands(horizon):
        leads = band[0] + torch.arange(len(origins), device=origins.device) % len(band)
        yield torch.stack([origins, columns, leads], dim=1)[observed[origins + leads - 1, columns]]


def moments(inputs: Tensor, changes: Tensor, is_later: Tensor) -> Tensor:
    """Products of (inputs, change) with themselves: over the earlier rows, then over the later.

    Rows with large inputs weigh less, or wild spells would decide the map for the calm ones.
    """
    energy = inputs.square().mean(1, keepdim=True)
    rows = torch.cat([inputs, changes[:, None]], 1) / (energy + 0.2 * energy.mean()) ** 0.25
    parts = (linalg.in_double(rows[which]) for which in (~is_later, is_later))
    return torch.stack([part.T @ part for part in parts])


def solve(moments: Tensor, views: int, ridge: float, trust: float) -> Tensor:
    """Weights over (summary, view). The modes' views are scaled by ``trust`` before the penalty."""
    scale = torch.full_like(moments[0, :-1], trust)
    scale[::views] = 1
    gram, cross = moments[:-1, :-1] * scale * scale[:, None], moments[:-1, -1] * scale
    penalty = ridge * gram.diagonal()[::views].mean()
    weights = Ridge.of_moments(gram, cross[:, None]).weights(penalty)[:, 0]
    return (weights * scale).view(-1, views)


def held_out_error(moments: Sequence[Tensor], views: int, ridge: float, trust: float) -> float:
    """The squared error on the later rows of the maps fitted to the earlier ones."""
    error = 0.0
    for earlier, later in moments:
        miss = pad(solve(earlier, views, ridge, trust).flatten(), (0, 1), value=-1.0)
        error += float(miss @ later @ miss)
    return error
