"""Linear dynamics of a train's coefficients. Nothing here sees a snapshot.

A *state* joins the coefficients of the last few steps, oldest first. It is a row, and moves by
``state @ operator + drift``.
"""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from ttlib.papers.ttdmd import advance
from ttlib.tensor import linalg
from ttlib.tensor.ridge import Ridge

_PRIOR = 30.0  # the automatic ridge, in units of a step's unexplained variance
_OWN_PRIOR = 10.0  # steps' worth of belief that a series' latest lag has the shared weight
_SEASONS = 8
_TREND_SPANS, _CLEAR_TREND = 8, 6.0  # the second is a squared mean over its sampling variance


def regress(
    inputs: Tensor, targets: Tensor, ridge: float | None, prior: Tensor | None = None
) -> Tensor:
    """The least-squares map from rows to rows, shrunk towards ``prior`` or else towards zero.

    ``ridge`` is a share of the inputs' energy. ``None`` sets it by the noise that the plain fit
    leaves, so that it vanishes for an exactly linear system.
    """
    if prior is not None:
        return prior + regress(inputs, targets - inputs @ prior, ridge)
    regression = Ridge.of_rows(inputs, targets)
    if ridge is not None:
        return regression.weights(ridge * regression.powers.sum())
    unexplained = (targets.square().sum() - regression.explained()).clamp(min=0)
    return regression.weights(_PRIOR * unexplained / max(len(inputs) - len(regression.powers), 1))


def fit_operator(
    coefficients: Tensor,
    delays: int,
    ridge: float | None,
    affine: bool,
    weights: Tensor | None = None,
    patterns: Tensor | None = None,
) -> tuple[Tensor, Tensor]:
    """Operator and drift for coefficients (runs, time, rank), given a weight for each step.

    The ridge pulls towards one autoregression for all, or, given the basis as ``patterns`` of
    shape (rank or more, series), towards one for each series.
    """
    runs, _, rank = coefficients.shape
    inputs = coefficients[:, :-1].unfold(1, delays, 1).mT.flatten(2).flatten(0, 1)
    targets = coefficients[:, delays:].flatten(0, 1)
    input_mean, target_mean = inputs.mean(0) * affine, targets.mean(0) * affine
    inputs, targets = inputs - input_mean, targets - target_mean
    if weights is not None:
        roots = weights[delays:].repeat(runs).sqrt()[:, None]
        inputs, targets = inputs * roots, targets * roots
    prior = None if ridge == 0 else _shared_lags(inputs, targets)
    if prior is not None and patterns is not None:
        prior = prior + _own_lags(inputs, targets - inputs @ prior, patterns[:rank])
    newest = regress(inputs, targets, ridge, prior)
    shift = torch.eye(delays * rank, dtype=newest.dtype, device=newest.device)[:, rank:]
    drift = torch.cat([torch.zeros_like(input_mean[rank:]), target_mean - input_mean @ newest])
    return torch.cat([shift, newest], dim=1), drift


def stabilised(operator: Tensor) -> Tensor:
    """Pull growing eigenvalues back to the unit circle, keeping their periods and every mode."""
    values, vectors = linalg.eig(operator)
    growing = values.abs() > 1 + 1e-6  # rounding splits a repeated 1, a trend, by less than this
    if not growing.any():
        return operator
    change = torch.where(growing, values.sgn() - values, 0)
    return operator + ((vectors * change) @ linalg.pinv(vectors)).real


def evolve(states: Tensor, operator: Tensor, drift: Tensor, steps: int) -> Tensor:
    """The next ``steps`` states after each of ``states``: (batch, steps, size)."""
    path = []
    for _ in range(steps):
        states = torch.addmm(drift, states, operator)
        path.append(states)
    return torch.stack(path, dim=1)


def leap(state: Tensor, operator: Tensor, drift: Tensor, steps: Tensor) -> Tensor:
    """Where one ``state`` is after each number of ``steps``. A constant 1 carries the drift."""
    affine = pad(torch.cat([operator, drift[None]]), (0, 1))
    affine[-1, -1] = 1
    return advance(pad(state, (0, 1), value=1.0), affine, steps)[:, :-1]


def season_weights(like: Tensor, period: float, horizon: int, focus: float) -> Tensor:
    """Weights (seasons, steps) on the steps of ``like``, for forecasts in each part of a cycle.

    The first row suits the ``horizon`` steps that follow ``like``, and the others evenly later.
    """
    steps = torch.arange(len(like), dtype=like.dtype, device=like.device)
    later = torch.arange(_SEASONS, dtype=like.dtype, device=like.device)[:, None] / _SEASONS
    nearness = torch.cos(2 * math.pi * ((steps - len(like) - horizon / 2) / period - later))
    sharpness = focus * max(1 - horizon / period, 0)  # a whole cycle ahead favours no part of it
    return len(like) * torch.softmax(sharpness * nearness, dim=1)


def trend(coefficients: Tensor) -> Tensor:
    """The mean change in a step, or zero unless separate spans of time clearly agree on it."""
    changes = coefficients.diff(dim=1).flatten(0, 1)
    if len(changes) < _TREND_SPANS:
        return torch.zeros_like(coefficients[0, 0])
    spans = torch.stack([span.mean(0) for span in changes.tensor_split(_TREND_SPANS)])
    mean = changes.mean(0)
    return mean * (mean.square().sum() > _CLEAR_TREND * spans.var(0).sum() / _TREND_SPANS)


def damped(
    operator: Tensor, drift: Tensor, rank: int, inertia: float, growth: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Mix a share ``inertia`` of "no change", apart from a steady ``growth``, into each step."""
    still = torch.eye(len(operator), dtype=operator.dtype, device=operator.device)[:, -rank:]
    newest = torch.lerp(operator[:, -rank:], still, inertia)
    steady = torch.zeros_like(drift) if growth is None else pad(growth, (len(drift) - rank, 0))
    return torch.cat([operator[:, :-rank], newest], dim=1), torch.lerp(drift, steady, inertia)


def remainder_shares(remainders: Tensor, observed: Tensor, steps: int) -> Tensor:
    """The share of the latest remainder to keep at each lead: (batch, steps).

    ``remainders`` is (batch, time, cells). Its own correlations one and two steps apart decide,
    so that noise is dropped at once, while a pattern that the basis has never seen is kept.
    """

    def correlation(lag: int) -> Tensor:
        both = observed[:, lag:] & observed[:, :-lag]
        earlier, later = remainders[:, :-lag] * both, remainders[:, lag:] * both
        size = (earlier.square().sum((1, 2)) * later.square().sum((1, 2))).sqrt()
        return ((earlier * later).sum((1, 2)) / size).nan_to_num(0).clamp(0, 1)

    first = correlation(1)
    decay = (correlation(2) / first).nan_to_num(0).clamp(0, 1)
    return first[:, None] * decay[:, None] ** torch.arange(steps, device=first.device)


def _shared_lags(inputs: Tensor, targets: Tensor) -> Tensor:
    """The map by which every coefficient follows its own past, all with the same weights.

    A ridge that shrank towards zero would erase faint patterns, however long they last.
    """
    rank = targets.shape[1]
    lags = inputs.unflatten(1, (-1, rank)).transpose(0, 1).flatten(1).T
    weights = regress(lags, targets.reshape(-1, 1), 0.0)
    identity = torch.eye(rank, dtype=inputs.dtype, device=inputs.device)
    return (weights[:, :, None] * identity).flatten(0, 1)


def _own_lags(inputs: Tensor, targets: Tensor, patterns: Tensor) -> Tensor:
    """The map by which every series follows its own past, each with shrunken weights of its own."""
    pasts = (inputs.unflatten(1, (-1, len(patterns))) @ patterns).permute(2, 0, 1)
    nexts = (targets @ patterns).T[..., None]  # like pasts: (series, rows, lags)
    ages = torch.arange(pasts.shape[2], 0, -1, device=pasts.device)
    penalty = _OWN_PRIOR * nexts.square().mean(1) * ages**2
    weights = linalg.pinv(pasts.mT @ pasts + penalty.diag_embed(), hermitian=True) @ (
        pasts.mT @ nexts
    )
    return ((patterns * weights.permute(1, 2, 0)) @ patterns.T).flatten(0, 1)
