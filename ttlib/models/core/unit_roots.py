"""Testing for a unit root: whether series are like a random walk, or return to a mean.

On one validation span a random walk often seems to revert, and a model that believes so is wrong in
every later forecast. A unit-root test on all the training data is a steadier guide.
"""

import math

import torch
from torch import Tensor

from ttlib.tensor import linalg

_LAGS = 4
_CRITICAL = -2.86  # Dickey and Fuller's 5% level, for a regression with an intercept
_LEAST_STEPS, _MOST_SERIES = 30, 64


def has_unit_root(values: Tensor) -> bool:
    """Whether series that may have a unit root hold most of the variance of (runs, time, ...).

    Several runs never count as having one: validating on whole runs is evidence enough.
    """
    if len(values) > 1 or values.shape[1] < _LEAST_STEPS:
        return False
    series = values[0].flatten(1)
    series = linalg.in_double(series[:, :: math.ceil(series.shape[1] / _MOST_SERIES)].T)
    variances = series.var(dim=1)
    return bool(2 * (variances * (dickey_fuller(series) > _CRITICAL)).sum() > variances.sum())


def dickey_fuller(series: Tensor) -> Tensor:
    """The augmented Dickey-Fuller statistic of each row; very negative if it reverts."""
    moves = series.diff(dim=1).unfold(1, _LAGS + 1, 1)
    rows = torch.cat([moves[..., :-1], series[:, _LAGS:-1, None], moves[..., -1:]], dim=2)
    rows = rows - rows.mean(dim=1, keepdim=True)
    gram = rows.mT @ rows
    diagonal = gram.diagonal(dim1=1, dim2=2)
    diagonal += 1e-12 * diagonal.amax(dim=1, keepdim=True) + 1e-30  # exact recurrences are singular
    # The Cholesky factor's last row ends with what the level explains, and what nothing does.
    level, residual = linalg.cholesky_ex(gram).L[:, -1, -2:].T
    return level / residual * math.sqrt(rows.shape[1] - _LAGS - 2)
