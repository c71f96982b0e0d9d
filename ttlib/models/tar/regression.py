"""A batch of regressions of series on their own past, which every estimator here solves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from ttlib.errors import InputError
from ttlib.models.core.panel import Panel


@dataclass(frozen=True)
class LagRegression:
    """Independent regressions along a leading axis: replicates, forecast origins or settings.

    Time is the last axis, so a lag is a slice and the design matrix is never stored. Build one
    with :meth:`of`.

    Attributes
    ----------
    inputs
        ``(batch, N, rows + lags - 1)``: every step that serves as a lag.
    targets
        ``(batch, N, rows)``.
    used
        ``(batch, 1, rows)``: one for the rows that a member learns from, otherwise zero.
    bias
        Whether each series has an intercept.
    observed
        Like ``targets``, and False where a target is only a filled gap; None if none is.
    """

    inputs: Tensor
    targets: Tensor
    used: Tensor
    bias: bool
    observed: Tensor | None = None

    @classmethod
    def of(
        cls,
        series: Tensor,
        lags: int,
        *,
        used: Tensor | None = None,
        observed: Tensor | None = None,
        bias: bool = False,
    ) -> LagRegression:
        """Regress each step of ``series``, ``(batch, time, N)``, on the ``lags`` before it.

        ``used``, ``(batch, time)``, marks the steps that may be targets. One series with several
        rows of ``used`` gives the refits of a rolling forecast as one batch. ``observed``, like
        ``series``, marks the values that are not filled gaps.
        """
        if series.ndim != 3 or not 0 < lags < series.shape[1]:
            raise InputError(
                f"cannot take {lags} lags of shape {tuple(series.shape)}: "
                "give (batch, time, series), with at least one lag and more steps than lags"
            )
        used = series.new_ones(series.shape[:2]) if used is None else used.to(series)
        values = series.mT.contiguous().expand(len(used), -1, -1)
        seen = None
        if observed is not None and not observed.all():
            seen = observed.mT[..., lags:].contiguous().expand(len(used), -1, -1)
        return cls(values[..., :-1], values[..., lags:], used[:, None, lags:], bias, seen)

    @property
    def lags(self) -> int:
        """The number of past steps in each row."""
        return self.inputs.shape[-1] - self.targets.shape[-1] + 1

    @property
    def count(self) -> Tensor:
        """The number of rows that each member uses, ``(batch, 1, 1)``."""
        return self.used.sum(-1, keepdim=True)

    def select(self, members: Tensor | slice) -> LagRegression:
        """Return some members of the batch."""
        seen = None if self.observed is None else self.observed[members]
        return LagRegression(
            self.inputs[members], self.targets[members], self.used[members], self.bias, seen
        )

    def minus(self, fitted: Tensor) -> LagRegression:
        """Return the regression of what ``fitted`` leaves unexplained."""
        return replace(self, targets=self.targets - fitted)

    def completed(self, fitted: Tensor) -> LagRegression:
        """Put ``fitted`` in the targets' gaps. Repeated, this fits the observed values alone."""
        if self.observed is None:
            return self
        guess = fitted + self.intercept(fitted)[..., None]
        return replace(self, targets=torch.where(self.observed, self.targets, guess))

    def mean(self, values: Tensor) -> Tensor:
        """Average ``(batch, k, rows)`` over the rows in use, keeping the axis."""
        return values @ self.used.mT / self.count

    def centre(self, values: Tensor) -> Tensor:
        """Zero the unused rows, after removing the mean if there is an intercept to absorb it."""
        return (values - self.mean(values)).mul_(self.used) if self.bias else values * self.used

    def intercept(self, fitted: Tensor) -> Tensor:
        """Return the best intercept, ``(batch, N)``, to add to ``fitted``: zero without a bias."""
        counted = self.used if self.observed is None else self.used * self.observed
        total = ((self.targets - fitted) * counted).sum(-1)
        return total / counted.sum(-1).clamp(min=1) * self.bias


def end_to_end(panel: Panel, lags: int) -> tuple[Tensor, Tensor, Tensor]:
    """Join a panel's runs into one, as ``series``, ``used`` and ``observed`` with a batch of one.

    A step is used if anything in it was observed and its lags lie within its own run.
    """
    values, observed = panel.values.flatten(2), panel.observed.flatten(2)
    used = observed.any(2)
    used[:, :lags] = False
    if not used.any():
        raise InputError(f"nothing is observed after the first {lags} steps: use fewer lags")
    return values.flatten(0, 1)[None], used.flatten()[None], observed.flatten(0, 1)[None]


def changes(values: Tensor, observed: Tensor) -> tuple[Tensor, Tensor]:
    """Return each step's change along axis 1, and where it is known. Elsewhere it is zero."""
    known = observed & observed.roll(1, 1)
    known[:, 0] = False
    return (values - values.roll(1, 1)) * known, known


def lagged(values: Tensor, lags: int) -> Tensor:
    """View ``(..., time)`` as ``(..., lags, rows)``, oldest lag first, without copying."""
    return values.unfold(-1, values.shape[-1] - lags + 1, 1)


def lag_grams(values: Tensor, problem: LagRegression) -> Tensor:
    """Return each series' second moments with its own lags, ``(batch, N, lags, lags)``."""
    per_series = len(values) * problem.lags * values.shape[-1]
    grams = []
    for block in values.split(max(1, 2**17 // per_series), dim=1):  # copies that fit in the cache
        windows = lagged(block, problem.lags).clone(memory_format=torch.contiguous_format)
        if problem.bias:  # `centre`, in place
            windows -= problem.mean(windows.flatten(1, 2)).view(*windows.shape[:3], 1)
        windows *= problem.used[:, None]
        grams.append(windows @ windows.mT)
    return torch.cat(grams, dim=1) / problem.count[..., None]


def with_ridge(gram: Tensor, ridge: Tensor | float = 0.0) -> Tensor:
    """Add ``ridge`` to the diagonal, and enough beyond it that collinear series can be solved."""
    precision = torch.finfo(gram.dtype)
    trace = gram.diagonal(dim1=-2, dim2=-1).sum(-1)[..., None, None]
    identity = torch.eye(gram.shape[-1], dtype=gram.dtype, device=gram.device)
    return gram + (ridge + 16 * precision.eps * trace + precision.tiny**0.25) * identity
