"""Choosing a rank, delays, an inertia and a cycle by forecasting the latest coefficients."""

import functools

import numpy as np
import xarray as xr
from torch import Tensor
from torch.nn.functional import pad

from ttlib.data.checks import check
from ttlib.models.core.base import Model
from ttlib.models.core.panel import Panel
from ttlib.models.core.unit_roots import has_unit_root
from ttlib.models.core.validation import hold_out, rolled_error, windows
from ttlib.models.ttdmd.dynamics import damped, evolve, fit_operator, trend

_LONGEST_STATE = 200
MOST_DELAYS = 24
_DELAYS = (2, 3, 4, 6, 8, 12, 16, MOST_DELAYS)
_CLEAR_GAIN = 0.97  # share of the error that more delays must get below
_DECISIVE_GAIN = 0.9  # and inertia or a lower rank, which override what was fitted
_GAIN_IF_UNIT_ROOT = 2 / 3  # and any dynamics, against "no change", on data with a unit root
_INERTIAS = (0.5, 0.9, 1.0)
_LEAST_LEADS, _MOST_LEADS = 4, 24


def choose(
    coefficients: Tensor,
    horizon: int,
    fixed_rank: bool,
    delays: int | None,
    ridge: float | None,
    affine: bool,
    patterns: Tensor | None = None,
) -> tuple[int, int, float]:
    """Choose a rank, delays and an inertia by forecasting the last quarter of every run.

    The full rank with the fewest delays and no inertia stands unless a change is clearly better.
    The rank is lowered only to make room for delays. Data with a unit root is held still
    unless that is much worse. A given ``ridge`` rules out inertia.
    """
    runs, length, full = coefficients.shape
    cut, steps, origins = _last_quarter(runs, length, horizon)
    sizes = []
    for count in [delays] if delays else _DELAYS:
        affordable = min(_LONGEST_STATE, runs * (cut - count) // 2) // count
        if count > 1 and affordable >= (full if fixed_rank else 1):
            sizes.append((min(full, affordable), count))
    chosen = (full, delays or 1, 0.0)
    if steps < 1 or chosen[1] > cut - 2:
        return chosen
    panel = Panel.complete(coefficients)
    held_out = windows(panel, origins)
    negligible = 1e-14 * float(
        panel.after(held_out[:, 0], held_out[:, 1], steps).values.square().sum()
    )

    growth = trend(coefficients[:, :cut]) * affine

    @functools.cache
    def fitted(rank: int, count: int) -> tuple[Tensor, Tensor]:
        return fit_operator(coefficients[:, :cut, :rank], count, ridge, affine, patterns=patterns)

    def error(rank: int, count: int, inertia: float) -> float:
        motion = damped(*fitted(rank, count), rank, inertia, growth[:rank])

        def predict(window: Panel, steps: int) -> Tensor:
            path = evolve(window.values[..., :rank].flatten(1), *motion, steps)
            return pad(path[..., -rank:], (0, full - rank))

        return max(rolled_error(predict, panel, held_out, count, steps), negligible)

    others = [(*chosen[:2], inertia) for inertia in _INERTIAS if ridge is None]
    others += [(*size, 0.0) for size in sizes if size != chosen[:2]]
    lowest = plainest = error(*chosen)
    for other in others:
        score = error(*other)
        mild = other[0] == full and other[2] == 0
        if score < _CLEAR_GAIN * lowest and (mild or score < _DECISIVE_GAIN * plainest):
            chosen, lowest = other, score
    still = (full, delays or 1, 1.0)
    if (
        ridge is None
        and has_unit_root(coefficients)
        and lowest > _GAIN_IF_UNIT_ROOT * error(*still)
    ):
        return still
    return chosen


def outperforms(rival: Model, model: Model, values: Tensor, horizon: int, share: float) -> bool:
    """Whether ``rival`` has under ``share`` of the error of ``model`` on the last quarter.

    Both are fitted to the rest of ``values``, (runs, time, series). Forecasts reach far, so that a
    cycle which is slightly out of step can show it.
    """
    runs, length, _ = values.shape
    cut, steps, origins = _last_quarter(runs, length, _MOST_LEADS)
    if steps < _LEAST_LEADS:
        return False
    data = check(xr.DataArray(values.cpu().numpy(), dims=["trajectory", "time", "series"]))
    starts = np.array(origins)
    actual = data.array.values[:, starts[:, None] + np.arange(steps)]

    def error(entrant: Model) -> float:
        forecast = entrant.fit(data.steps(0, cut), horizon).forecast_from(data, starts, steps)
        return float(np.square(forecast - actual).sum())

    return error(rival) < share * error(model)


def _last_quarter(runs: int, length: int, horizon: int) -> tuple[int, int, range]:
    """Where it starts, how far to forecast in it, and from which origins."""
    cut = hold_out(length, 0.25)[0].start
    steps = min(max(horizon, _LEAST_LEADS), _MOST_LEADS, (length - cut + 1) // 2)
    return cut, steps, range(cut, length - steps + 1, max(1, runs * (length - cut) // 128))
