"""Choosing lags, ranks, shrinkage and differencing by rolling validation."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from ttlib.models.core.panel import Panel
from ttlib.models.core.rolling import roll
from ttlib.models.core.unit_roots import has_unit_root
from ttlib.models.core.validation import hold_out, squared_error
from ttlib.models.tar.regression import LagRegression, changes, end_to_end
from ttlib.models.tar.tucker_fit import Factorised, LinearFit, alternate
from ttlib.tensor.tucker_var import TuckerWeights, check_ranks, feasible_ranks

Ranks = tuple[int, int, int]

_RANKS = ((4, 4, 2), (2, 2, 1), (8, 8, 4))  # the first serves while the lags are chosen
_COARSE, _FINE = (10.0, 1.0, 0.1), (10.0, 3.0, 1.0, 0.3, 0.1)  # ridge, in units of N / rows
_SWEEPS, _TOLERANCE = 3, 1e-6  # enough to rank the candidates
_MOST_STEPS, _MOST_ORIGINS, _MOST_LEADS = 1500, 48, 24
_MOST_SERIES, _MOST_VALUES = 256, 96 * _MOST_STEPS
_VALUES_PER_BATCH = 2**21
_PERSISTENT = 0.4  # changes are tried if their variance is below this share of the series'
# A short span of a random walk often seems to revert to a mean, so levels must clearly pay.
_MARGIN_FOR_LEVELS, _MARGIN_IF_UNIT_ROOT = 1.05, 1.5
# The cycle was fitted to the validation spans too, which hides its drift from them.
_MARGIN_WITHIN_SEASON = 1.03
_MARGIN_PER_DECADE = 1.02  # that a tenth of the ridge must gain, since the errors are noisy


class Choice(NamedTuple):
    """The settings of a linear fit."""

    lags: int
    ranks: Ranks
    ridge: float
    difference: bool


def candidate_lags(length: int, periods: Sequence[float], ranks: Ranks | None) -> list[int]:
    """Return the lags worth trying on runs of ``length`` steps: a few, or one past a season."""
    least = ranks[2] if ranks else 1
    seasons = (math.ceil(period) + 1 for period in periods if period <= 60)
    usual = sorted(lags for lags in {1, 2, 4, 8, *seasons} if least <= lags <= length // 4)
    return usual or [least]


def choose(
    panel: Panel,
    lags: Sequence[int],
    ranks: Ranks | None,
    ridge: float | None,
    difference: bool | None,
    *,
    horizon: int,
    own_lags: bool,
    bias: bool,
    season: float = 0,
) -> Choice:
    """Choose among ``lags``, then whichever of the three settings after it is None.

    The last 30% of the steps are split into up to three spans. Each is forecast by a model fitted
    to everything before it, and the squared errors up to ``horizon`` steps ahead are summed.
    Near ties go to the stronger ridge, and to lags that span the ``season`` of a removed cycle.
    """
    values, used, observed = end_to_end(panel, max(lags))
    series, per_row = values.shape[2], values.shape[2] / int(used.sum())
    if ranks is not None:
        check_ranks(ranks, series, min(lags))
    # Recent steps, and a sample of the series, bound the cost.
    stop = int(used.nonzero()[-1, 1]) + 1
    span = slice(max(0, stop - _MOST_STEPS), stop)
    most = max(min(_MOST_SERIES, _MOST_VALUES // (stop - span.start)), 2 * max(ranks or [0]))
    # Random, but always the same: a stride could meet only one label of the last mode.
    sample = torch.randperm(series, generator=torch.Generator().manual_seed(0))[:most].sort().values
    values, observed = values[:, span, sample], observed[:, span, sample]
    leads = min(horizon, _MOST_LEADS)
    levels, steps = (
        _Folds(values, used[0, span], observed, max(lags), leads, kind) for kind in (False, True)
    )
    kinds = [steps if difference else levels]
    if difference is None and len(steps.rows) > 10 and 0 < steps.variance < _PERSISTENT:
        kinds.append(steps)
    handicap = (
        _MARGIN_IF_UNIT_ROOT if len(kinds) > 1 and has_unit_root(values) else _MARGIN_FOR_LEVELS
    )

    def shapes(order: int) -> list[Ranks]:
        fitting = (feasible_ranks(shape, values.shape[2], order) for shape in _RANKS)
        return [ranks] if ranks else list(dict.fromkeys(fitting))

    @functools.cache
    def factorised(folds: _Folds, order: int) -> Factorised:
        return folds.factorised(order, max(shape[1] for shape in shapes(order)), own_lags, bias)

    def best(
        cases: list[tuple[_Folds, int, Ranks]], scales: Sequence[float]
    ) -> tuple[_Folds, int, Ranks, float]:
        options = [(*case, scale) for case in cases for scale in scales]
        if len(options) == 1 or not levels.spans[0]:
            return options[0]
        errors = []
        for folds, order, shape in cases:
            ridges = [scale * folds.per_row if ridge is None else ridge for scale in scales]
            margin = 1.0 if folds.difference else handicap
            margin *= 1.0 if order >= season else _MARGIN_WITHIN_SEASON
            margins = margin / _MARGIN_PER_DECADE ** values.new_tensor(scales).log10()
            errors.append(margins * folds.errors(factorised(folds, order), shape, ridges))
        return options[int(torch.cat(errors).nan_to_num(torch.inf).argmin())]

    coarse, fine = (_COARSE, _FINE) if ridge is None else ((1.0,), (1.0,))
    cases = [(folds, order, shapes(order)[0]) for folds in kinds for order in lags]
    folds, order, _, scale = best(cases, coarse)
    cases = [(folds, order, shape) for shape in shapes(order)]
    _, _, shape, scale = best(cases, [scale * factor for factor in fine])
    penalty = scale * per_row * folds.variance if ridge is None else ridge
    return Choice(order, shape, penalty, folds.difference)


class _Folds:
    """Expanding training spans, all fitted as one batch, and the forecasts that score them.

    With ``difference`` the fits are to changes, but the scores are still those of the levels.
    """

    def __init__(
        self,
        values: Tensor,
        used: Tensor,
        observed: Tensor,
        most_lags: int,
        leads: int,
        difference: bool,
    ) -> None:
        self.levels = self.inputs = Panel(values, observed, used.new_zeros(1, dtype=torch.long))
        if difference:
            self.inputs = Panel(*changes(values, observed), self.levels.end)
        self.used, self.leads, self.difference = used, leads, difference
        self.variance = 1.0  # relative to the levels', in which the ridges are stated
        if difference:
            moves = self.inputs.values.square().mean()
            self.variance = float(moves / (values.var(1).mean() + 1e-30))
        self.rows = used[most_lags:].nonzero()[:, 0] + most_lags
        self.spans = hold_out(len(self.rows), 0.3, folds=1 if len(self.rows) > 1000 else 3)
        self.per_row = self.variance * values.shape[2] / max(1, len(self.rows))

    @functools.cached_property
    def origins(self) -> Tensor:
        """``(fold, origin)``: evenly spread over each validation span."""
        size = len(self.spans[0])
        offsets = torch.linspace(0, size - 1, min(size, _MOST_ORIGINS * 3 // len(self.spans)))
        return self.rows[torch.tensor([[span.start] for span in self.spans]) + offsets.long()]

    def factorised(self, lags: int, rank: int, own_lags: bool, bias: bool) -> Factorised:
        """Each span's regression, ready for any ridge and for predictor ranks up to ``rank``."""
        values, observed = self.inputs.values, self.inputs.observed
        early = torch.arange(values.shape[1], device=values.device) < self.origins[:, :1]
        bias = bias and not self.difference
        problem = LagRegression.of(
            values, lags, used=self.used & early, observed=observed, bias=bias
        )
        return Factorised.of(problem, rank, own_lags)

    def errors(self, factorised: Factorised, ranks: Ranks, ridges: list[float]) -> Tensor:
        """Return the summed squared validation error for each ridge."""
        (_, steps, series), lags = self.inputs.values.shape, factorised.problem.lags
        spans = torch.arange(len(self.spans), device=self.origins.device).repeat(len(ridges))
        penalties = self.inputs.values.new_tensor(ridges).repeat_interleave(len(self.spans))
        each = series * (steps + lags * max(lags, self.origins.shape[1]))
        totals, size = [], max(1, _VALUES_PER_BATCH // each)
        for members, ridge in zip(spans.split(size), penalties.split(size), strict=True):
            fit = alternate(factorised.select(members), ranks, ridge, _TOLERANCE, _SWEEPS)
            totals.append(self._score(fit, self.origins[members], lags))
        return torch.cat(totals).view(len(ridges), -1).sum(1)

    def _score(self, fit: LinearFit, origins: Tensor, lags: int) -> Tensor:
        own = None if fit.own is None else fit.own[:, None]
        tucker = TuckerWeights(*(part[:, None] for part in fit.tucker))
        fit = LinearFit(tucker, own, fit.intercept[:, None])
        runs = torch.zeros_like(origins)
        window = self.inputs.before(runs, origins, lags)
        forecast = roll(lambda past, _: fit.apply(past.values.mT).mT, window, self.leads)
        if self.difference:
            forecast = self.levels.before(runs, origins, 1).values + forecast.cumsum(dim=2)
        target = self.levels.after(runs, origins, self.leads)
        # The runs lie end to end, and a forecast counts only until its own run ends.
        inside = pad(self.used, (0, self.leads)).unfold(0, self.leads, 1)[origins].cumprod(dim=2)
        target.observed.logical_and_(inside[..., None])
        return squared_error(forecast, target)
