"""The estimators with a closed form: ordinary and low-rank least squares."""

import torch
from torch import Tensor

from ttlib.errors import InputError
from ttlib.models.tar.regression import LagRegression, lagged, with_ridge
from ttlib.papers.tar import reduced_rank
from ttlib.tensor import linalg

_DESIGN_ELEMENTS = 2**21


def fit_low_rank(problem: LagRegression, rank: int, *, ridge: float = 0.0) -> tuple[Tensor, Tensor]:
    r"""Minimise :math:`\frac1T \sum_t \|x_t - A B z_t\|^2 + \lambda \|AB\|_F^2` over rank ``rank``.

    With fewer rows than inputs the minimum is not unique, and the smallest weights are returned.

    Returns
    -------
    response, slope
        :math:`A`, ``(batch, N, rank)`` and orthonormal, and :math:`B`, ``(batch, rank, N, L)``
        with the most recent lag first.
    """
    batch, series, rows = problem.targets.shape
    if not 1 <= rank <= series:
        raise InputError(f"rank must be between 1 and the number of series, {series}, not {rank}")
    size = max(1, _DESIGN_ELEMENTS // (series * problem.lags * rows))
    parts = [
        _fit(problem.select(slice(start, start + size)), rank, ridge)
        for start in range(0, batch, size)
    ]
    responses, slopes = zip(*parts, strict=True)
    return torch.cat(responses), torch.cat(slopes).unflatten(2, (series, -1)).flip(3)


def fit_ols(problem: LagRegression) -> Tensor:
    """Return the unrestricted least-squares weights, ``(batch, N, N, L)``."""
    response, slope = fit_low_rank(problem, problem.targets.shape[1])
    return torch.einsum("zia,zajl->zijl", response, slope)


def _fit(problem: LagRegression, rank: int, ridge: float) -> tuple[Tensor, Tensor]:
    design = problem.centre(lagged(problem.inputs, problem.lags).flatten(1, 2))
    basis = None
    if design.shape[1] > design.shape[2]:  # the solution lies in the span of the rows
        basis, design = linalg.qr(design)
    gram = with_ridge(design @ design.mT / problem.count, ridge)
    response, slope, _ = reduced_rank(gram, design @ problem.targets.mT / problem.count, rank)
    return response, slope if basis is None else slope @ basis.mT
