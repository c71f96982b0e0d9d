"""A seasonal moving average whose memory grows with the lead."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ttlib.models.core.base import Model
from ttlib.models.core.panel import Panel

_SEASONS = 12
_MOST_LEADS = 1024  # further ones are reached by rolling on


@dataclass(kw_only=True, eq=False, repr=False)
class MovingAverage(Model):
    """An exponentially weighted mean of each series, plus its usual season. Nothing is learnt.

    To forecast h steps ahead, the mean spans about the last h steps: tomorrow is like today, and
    next month like last month. The season is the mean of the last twelve, shrunk towards 0 as far
    as noise could explain it.

    Parameters
    ----------
    period : int, optional
        Steps in a season, or 1 for none. By default the data's longest whole cycle that it shows
        four times; or else its shortest, if it shows that twice.
    """

    period: int | None = None

    def _fit(self, panel: Panel) -> None:
        whole = [round(p) for p in self.periods_ if p == round(p) and 4 * p <= panel.length]
        shortest = [round(p) for p in self.periods_[:1] if 2 * round(p) <= panel.length]
        self.period_ = self.period or max(whole or shortest or [1])
        self._require(panel.length, 2 * self.period_, "to see two seasons")
        wanted = max(_SEASONS * self.period_, 3 * min(self.horizon_, _MOST_LEADS), 48)
        self.lookback_ = min(panel.length, wanted)

    @property
    def _min_history(self) -> int:
        return self.period_

    def _predict(self, window: Panel, steps: int) -> Tensor:
        values, length = window.values.flatten(2), window.length
        phases = torch.arange(-length, min(steps, _MOST_LEADS), device=values.device) % self.period_
        season = self._season(values, window.observed.flatten(2))[:, phases]
        leads = torch.arange(1, len(phases) - length + 1, device=values.device).to(values)[:, None]
        weights = ((leads - 1) / (leads + 1)) ** torch.arange(length, device=values.device).flip(0)
        level = (weights / weights.sum(1, keepdim=True)) @ (values - season[:, :length])
        return (level + season[:, length:]).unflatten(2, window.values.shape[2:])

    def _season(self, values: Tensor, observed: Tensor) -> Tensor:
        """Over (batch, phase, series), beginning at the first lead."""
        period, length = self.period_, values.shape[1]
        first = torch.arange(length, device=values.device) - period // 2
        first, stop = first.clamp(min=0), (first + period).clamp(max=length)
        totals = torch.cat([torch.zeros_like(values[:, :1]), values], 1).cumsum(1)
        swings = values - (totals[:, stop] - totals[:, first]) / (stop - first)[:, None]
        kept = min(length // period, _SEASONS) * period
        swings, seen = (each[:, -kept:].unflatten(1, (-1, period)) for each in (swings, observed))
        count = seen.sum(1).clamp(min=1)
        usual = (swings * seen).sum(1) / count
        spread = ((swings - usual[:, None]).square() * seen).sum(1) / (count - 1).clamp(min=1)
        usual, noise = usual - usual.mean(1, keepdim=True), (spread / count).mean(1, keepdim=True)
        return usual * (1 - noise / usual.square().mean(1, keepdim=True).clamp(min=1e-12)).clamp(0)
