"""The steps of alternating least squares for a low-Tucker-rank regression.

Subscripts: ``z`` batch, ``a b c`` the response, predictor and lag ranks (``e d`` repeat ``b c``),
``l m`` lags, ``n`` series. Inside the solver the oldest lag comes first.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from ttlib.models.tar.regression import LagRegression, lagged, with_ridge
from ttlib.papers.tar import reduced_rank
from ttlib.tensor import linalg
from ttlib.tensor.linalg import leading_vectors
from ttlib.tensor.tucker_var import TuckerWeights

_STARTING_COMPONENTS = 64
_GRADIENT_STEPS = 3


class Rotated(NamedTuple):
    """A regression on principal components, whose near independence preconditions the solver."""

    regression: LagRegression
    grams: Tensor
    ridge: Tensor

    def select(self, members: Tensor) -> Rotated:
        """Return some members of the batch."""
        return Rotated(self.regression.select(members), self.grams[members], self.ridge[members])


def principal_axes(problem: LagRegression, at_least: int) -> Tensor:
    """Return axes that span the inputs of the rows in use, by falling variance."""
    reach = problem.lags - 1
    seen = problem.inputs * lagged(pad(problem.used, (reach, reach)), problem.lags).amax(-2)
    series, steps = seen.shape[1:]
    if series <= steps:
        return leading_vectors(seen @ seen.mT, series)
    return linalg.svd(pad(seen, (0, max(0, at_least - steps))), full_matrices=False).U


def start(problem: Rotated, ranks: tuple[int, int, int]) -> tuple[TuckerWeights, Tensor]:
    """Start from the directions in which single components predict best."""
    regression, grams, ridge = problem
    kept = max(_STARTING_COMPONENTS, ranks[1])
    variance = grams[:, :kept, -1, -1:] + ridge
    # The floor keeps components with next to no variance from looking like strong predictors.
    scale = variance + 0.1 * variance.mean(1, keepdim=True) + torch.finfo(grams.dtype).eps
    windows = lagged(regression.inputs[:, :kept] / scale, regression.lags)
    slopes = (window @ regression.targets.mT for window in windows.unbind(2))
    strength = sum((slope @ slope.mT for slope in slopes), start=grams.new_zeros(()))
    predictor = pad(
        leading_vectors(strength, ranks[1]), (0, 0, 0, grams.shape[1] - strength.shape[1])
    )
    gram, cross = _moments(problem, predictor)
    _, slope, _ = reduced_rank(gram.flatten(3).flatten(1, 2), cross.flatten(1, 2), ranks[0])
    by_lag = slope.unflatten(2, (ranks[1], -1)).flatten(1, 2)
    return _solve_core(
        gram, cross, predictor, leading_vectors(by_lag.mT @ by_lag, ranks[2]), ranks[0]
    )


def sweep(problem: Rotated, weights: TuckerWeights) -> tuple[TuckerWeights, Tensor]:
    """Update every factor once, and return the penalised variance that the result explains."""
    rank = weights.core.shape[1]
    predictor = linalg.qr(_improve_predictor(problem, weights)).Q
    gram, cross = _moments(problem, predictor)
    weights, _ = _solve_core(gram, cross, predictor, weights.lag, rank)
    lag = linalg.qr(_solve_lag(gram, cross, weights)).Q
    return _solve_core(gram, cross, predictor, lag, rank)


def _moments(problem: Rotated, predictor: Tensor) -> tuple[Tensor, Tensor]:
    """Return the lagged predictor factors' moments: ``zblem`` and, with the targets, ``zbln``."""
    regression = problem.regression
    windows = lagged(predictor.mT @ regression.inputs, regression.lags)
    shape = windows.shape[1:3]
    features = regression.centre(windows.flatten(1, 2))
    gram = with_ridge(features @ features.mT / regression.count, problem.ridge)
    cross = features @ regression.targets.mT / regression.count
    return gram.unflatten(2, shape).unflatten(1, shape), cross.unflatten(1, shape)


def _solve_core(
    gram: Tensor, cross: Tensor, predictor: Tensor, lag: Tensor, rank: int
) -> tuple[TuckerWeights, Tensor]:
    half = (gram.flatten(1, 3) @ lag).view(*gram.shape[:3], -1)
    project = lag.mT[:, None]
    response, slope, explained = reduced_rank(
        (project @ half).flatten(1, 2), (project @ cross).flatten(1, 2), rank
    )
    core = slope.unflatten(2, (-1, lag.shape[2]))
    return TuckerWeights(core, response, predictor, lag), explained


def _solve_lag(gram: Tensor, cross: Tensor, weights: TuckerWeights) -> Tensor:
    core = weights.core
    pairs = torch.einsum("zabc,zaed->zbced", core, core)
    normal = torch.einsum("zblem,zbced->zlcmd", gram, pairs).flatten(3).flatten(1, 2)
    right = torch.einsum("zbla,zabc->zlc", cross @ weights.response[:, None], core)
    return linalg.solve(with_ridge(normal), right.flatten(1)[..., None]).view(right.shape)


def _improve_predictor(problem: Rotated, weights: TuckerWeights) -> Tensor:
    regression, grams, ridge = problem
    lags, rank = regression.lags, weights.core.shape[2]
    filters = weights.core @ weights.lag.mT[:, None]  # zabl
    forwards = filters.flatten(2)
    backwards = filters.flip(3).transpose(1, 2).flatten(2) / regression.count
    pairs = torch.einsum("zabl,zaem->zlmbe", filters, filters)
    shrink = ridge * pairs.diagonal(dim1=1, dim2=2).sum(-1)

    def correlate(outputs: Tensor) -> Tensor:
        spread = backwards @ lagged(pad(outputs, (lags - 1, lags - 1)), lags).flatten(1, 2)
        return (spread @ regression.inputs.mT).mT

    def normal(predictor: Tensor) -> Tensor:
        outputs = forwards @ lagged(predictor.mT @ regression.inputs, lags).flatten(1, 2)
        return correlate(regression.centre(outputs)) + predictor @ shrink

    blocks = (grams.flatten(2) @ pairs.flatten(3).flatten(1, 2)).unflatten(2, (rank, rank))
    blocks = blocks + shrink[:, None]
    floor = torch.finfo(blocks.dtype).eps ** 0.5 * blocks.amax((1, 2, 3), keepdim=True)
    inverse = linalg.inv(with_ridge(blocks, floor))
    return _conjugate_gradients(
        normal,
        correlate(weights.response.mT @ regression.targets),
        weights.predictor,
        lambda residual: (inverse * residual[:, :, None]).sum(-1),
    )


def _conjugate_gradients(
    apply: Callable[[Tensor], Tensor],
    right: Tensor,
    solution: Tensor,
    precondition: Callable[[Tensor], Tensor],
) -> Tensor:
    """Take a few steps towards ``apply(solution) == right``; the next sweep continues from them."""

    def dot(first: Tensor, second: Tensor) -> Tensor:
        return (first * second).sum((1, 2), keepdim=True)

    def ratio(top: Tensor, bottom: Tensor) -> Tensor:
        return torch.where(bottom > 0, top / bottom, 0.0)

    residual = right - apply(solution)
    direction = precondition(residual)
    size = dot(residual, direction)
    for _ in range(_GRADIENT_STEPS):
        image = apply(direction)
        step = ratio(size, dot(direction, image))
        solution, residual = solution + step * direction, residual - step * image
        scaled = precondition(residual)
        size, previous = dot(residual, scaled), size
        direction = scaled + ratio(size, previous) * direction
    return solution
