"""Multiway: summarise the past of each view of a tensor, and regress the future on them."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ttlib.data import checks, jumps, shocks
from ttlib.errors import InputError
from ttlib.models.core.base import Model
from ttlib.models.core.panel import Panel
from ttlib.models.core.validation import hold_out
from ttlib.models.multiway import filling, regression, state, views
from ttlib.models.multiway.periods import best_periods, found_periods, whole_periods
from ttlib.models.multiway.summaries import Past, bridged, reach, season_lags
from ttlib.tensor import linalg

_HELD_VALUES = 600_000  # time steps × series whose running totals are held at once
_BATCH_ROWS = 4096  # few enough to stay in the processor's cache
# Where validation cannot tell them apart, the first of each is taken.
_RIDGES = (3.0, 10.0, 0.3)  # divided by the number of origins to learn from
_TRUSTS = (0.3, 0.0, 1.0)


@dataclass(kw_only=True, eq=False, repr=False)
class Multiway(Model):
    """The book's own model: one regression on each series' past, and on that of related series.

    A *view* smooths the data across one mode, or across all, by that mode's leading factors. The
    data and each view give a few summaries: recent means, and the last and the usual course of
    each season. One more comes from a low-rank *state* of the whole tensor, with linear dynamics.
    Ridge maps, shared by all series, turn the summaries into forecasts. There is no gradient
    descent, and the cost is in proportion to the number of series.

    Brief shocks are discounted, and a lasting change of level is followed.
    ``impute`` reads both sides of a gap, and the other series during it.

    Parameters
    ----------
    modes : tuple of str, optional
        The dimensions that give views; by default all. With ``modes=()`` and ``state=0``, a series
        sees only its own past.
    period : int or tuple of int, optional
        Steps in each season, or ``()`` for none. By default the calendar's two shortest; or
        those found in the data, if it is undated or they repeat far better.
    rank : int
        The most factors of a mode. Weak ones are faded out, so more do little harm.
    state : int
        The most patterns in the state, or 0 for none.
    ridge : float, optional
        Penalty, as a share of the summaries' mean square. By default validation chooses it.

    Attributes
    ----------
    seasons_ : tuple of int
        The periods used.
    ridge_, trust_ : float
        The penalty, and the weight of the views against it, as the last fifth of the data chose.
        A trust of 0 has switched the views off.
    weights_ : (band of leads, summary, view)
    """

    modes: tuple[str, ...] | None = None
    period: int | tuple[int, ...] | None = None
    rank: int = 16
    state: int = 24
    ridge: float | None = None

    _may_be_zero = ("state",)

    @property
    def n_parameters(self) -> int:
        self._check_fitted()
        return sum(
            each.numel() for each in (self.weights_, self.basis_, self.dynamics_, *self.factors_)
        )

    @property
    def _min_history(self) -> int:
        return self.earliest_

    def _prepare(self, data: Any, horizon: int) -> Any:
        cleaned = shocks.clean(checks.check(data))  # before a shock can reach the scaling
        self.jump_limits_, self.jump_periods_ = cleaned.limits, cleaned.periods
        return super()._prepare(cleaned.data, horizon)

    def _without_shocks(self, window: Panel) -> Panel:
        if self.jump_limits_ is None:
            return window
        runs, scale = len(window.values), self.scaler_.scale
        limits = np.tile((self.jump_limits_ / scale).reshape(len(jumps.WIDTHS), -1), runs)
        zero = np.tile((-self.scaler_.shift / scale).ravel(), runs)
        values = window.values.transpose(0, 1)
        flat = values.flatten(1).cpu().double().numpy()
        flat = np.where(window.observed.transpose(0, 1).flatten(1).cpu(), flat, np.nan)
        cleaned, events = shocks.discount(flat, self.jump_periods_, limits, zero)
        if not events:
            return window
        held = torch.tensor(jumps.held(cleaned)).to(values).view(values.shape)
        return replace(window, values=held.where(~held.isnan(), values).transpose(0, 1))

    def _fit(self, panel: Panel) -> None:
        self.modes_, self.seasons_ = self._chosen_modes(), self._chosen_periods(panel)
        longest, needed = max(self.seasons_, default=1), reach(self.seasons_, self.horizon_)
        self._require(panel.length, max(longest, self.horizon_) + 2)
        averaged = max((lags[-1] for lags in season_lags(self.seasons_)), default=needed)
        self.lookback_ = min(panel.length, averaged + needed)
        # Short data cannot wait until its summaries are complete to start learning.
        self.earliest_ = max(longest, min(needed, (panel.length - self.horizon_ + longest) // 2))
        lags = sorted({1, *self.seasons_[:1]})
        self.spread_, self.factors_ = views.learn(panel, self.modes_, lags, self.rank)
        values = self._bridged(panel)
        self.basis_ = state.learn_basis(values.flatten(2), self.seasons_, self.state)
        leads = [statistics.median_low(band) for band in regression.bands(self.horizon_)]
        states = state.states(values.flatten(2), self.seasons_, self.basis_)
        dynamics, moves = zip(*(state.learn_dynamics(states, lead) for lead in leads), strict=True)
        self.dynamics_ = torch.stack(dynamics)
        self._solve(self._moments(panel, values, moves), panel)

    def _moments(self, panel: Panel, values: Tensor, moves: Sequence[Tensor]) -> list[Tensor]:
        """For each band of leads, given the state's ``moves`` over it: see `regression.moments`."""
        chosen = self._sampled_columns(panel)
        viewed, observed, zero = self._columns(panel, values, chosen)
        past = Past(viewed, observed, zero, self.seasons_, start=0)
        [held] = hold_out(panel.length - self.earliest_, 0.2, least=1)

        def of_rows(rows: Tensor, move: Tensor) -> Tensor:
            origins, columns, leads = rows.T
            last, summaries = past.summaries(origins, columns, leads)
            runs, series = chosen[columns] // panel.series, chosen[columns] % panel.series
            state_forecast = (move[origins - 1, runs] * self.basis_[series]).sum(1)
            inputs, targets = regression.inputs(summaries, state_forecast), origins + leads - 1
            is_later = targets >= self.earliest_ + held.start
            return regression.moments(inputs, viewed[targets, columns, 0] - last, is_later)

        samples = regression.sample_rows(observed, self.earliest_, self.horizon_)
        return [
            torch.stack([of_rows(batch, move) for batch in rows.split(_BATCH_ROWS)]).sum(0)
            for rows, move in zip(samples, moves, strict=True)
        ]

    def _solve(self, moments: list[Tensor], panel: Panel) -> None:
        count, origins = 1 + len(views.subsets(self.modes_)), panel.length - self.earliest_
        ridges = [each / origins for each in _RIDGES] if self.ridge is None else [self.ridge]
        self.ridge_, self.trust_ = min(
            itertools.product(ridges, _TRUSTS if self.modes_ else [0.0]),
            key=lambda choice: regression.held_out_error(moments, count, *choice),
        )
        maps: list[Tensor] = []
        for each in moments:
            if maps and not each.any():  # a lead too far for short data to teach
                maps.append(maps[-1])
            else:
                maps.append(regression.solve(each.sum(0), count, self.ridge_, self.trust_))
        self.weights_ = linalg.moved(torch.stack(maps), panel.values.device)

    def _predict(self, window: Panel, steps: int) -> Tensor:
        window = self._without_shocks(window)
        values = self._bridged(window)
        latest = state.states(values.flatten(2), self.seasons_, self.basis_)[-1]
        state_forecasts = (latest @ self.dynamics_ @ self.basis_.T).flatten(1)
        viewed, observed, zero = self._columns(window, values, slice(None))
        size = max(1, _HELD_VALUES // window.length)
        blocks = [slice(first, first + size) for first in range(0, len(zero), size)]
        pieces = [
            self._continued(viewed[:, at], observed[:, at], zero[at], state_forecasts[:, at])
            for at in blocks
        ]
        forecast = torch.cat(pieces, dim=1).unflatten(1, values.shape[1:]).transpose(0, 1)
        return self._floored(forecast, window)

    def _continued(
        self, viewed: Tensor, observed: Tensor, zero: Tensor, state_forecasts: Tensor
    ) -> Tensor:
        """Forecast (lead, column) from the end of some columns."""
        start = len(viewed) - reach(self.seasons_, self.horizon_)
        past = Past(viewed, observed, zero, self.seasons_, start)
        columns, forecasts = torch.arange(len(zero), device=zero.device), []
        origins, bands = torch.full_like(columns, len(viewed)), regression.bands(self.horizon_)
        for band, state_forecast, weights in zip(
            bands, state_forecasts, self.weights_, strict=True
        ):
            for lead in band:
                last, summaries = past.summaries(origins, columns, torch.full_like(columns, lead))
                forecasts.append(
                    last + regression.inputs(summaries, state_forecast) @ weights.flatten()
                )
        return torch.stack(forecasts)

    def _impute(self, panel: Panel) -> Tensor:
        values, observed = panel.values.transpose(0, 1), panel.observed.transpose(0, 1)
        filled = filling.fill(values, observed, self.seasons_, self._views)
        return self._floored(filled.transpose(0, 1), panel)

    def _floored(self, guess: Tensor, panel: Panel) -> Tensor:
        """A series whose lowest value is exactly 0, such as a count, goes no lower."""
        lowest = panel.values.amin(1, keepdim=True)
        return guess.maximum(lowest.where((lowest - self._zero(panel)).abs() < 1e-6, guess))

    def _zero(self, panel: Panel) -> Tensor:
        return panel.values.new_tensor(-self.scaler_.shift / self.scaler_.scale)

    def _views(self, values: Tensor) -> Iterator[Tensor]:
        return views.views(values, self.spread_, dict(zip(self.modes_, self.factors_, strict=True)))

    def _bridged(self, panel: Panel) -> Tensor:
        """The values as (time, run, *modes), with the season carried across gaps."""
        return bridged(panel.values.transpose(0, 1), panel.observed.transpose(0, 1), self.seasons_)

    def _columns(
        self, panel: Panel, values: Tensor, columns: Tensor | slice
    ) -> tuple[Tensor, Tensor, Tensor]:
        """What `Past` takes, for some of the columns: one for each run of each series."""
        every = itertools.chain([values], self._views(values))
        return (
            torch.stack([view.flatten(1)[:, columns] for view in every], dim=2),
            panel.observed.transpose(0, 1).flatten(1)[:, columns],
            self._zero(panel).expand_as(values[0]).flatten()[columns],
        )

    def _sampled_columns(self, panel: Panel) -> Tensor:
        """Enough of the columns that vary to learn from, drawn at random but always the same."""
        varies = np.tile(~(self.empty_ | self.constant_).ravel(), len(panel.values))
        shuffled = np.random.default_rng(0).permutation(np.flatnonzero(varies))
        return panel.end.new_tensor(shuffled[: max(64, _HELD_VALUES // panel.length)])

    def _chosen_modes(self) -> list[int]:
        names = [str(name) for name in checks.mode_names(self.layout_)]
        chosen = names if self.modes is None else self.modes
        if unknown := set(chosen) - set(names):
            raise InputError(
                f"Multiway: the data has no mode {min(unknown)!r}: choose modes from {tuple(names)}"
            )
        sizes = self.empty_.shape
        return [mode for mode, name in enumerate(names) if name in chosen and sizes[mode] > 1]

    def _chosen_periods(self, panel: Panel) -> tuple[int, ...]:
        if self.period is not None:
            return tuple(sorted(set(np.ravel(self.period).tolist())))
        if not self.axis_.periods:
            return whole_periods(found_periods(panel, self.periods_), panel.length)
        return best_periods(panel, whole_periods(self.periods_, panel.length))
