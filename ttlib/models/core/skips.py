"""The linear forecast to which a network adds its own: from Linear, AR and VAR."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from ttlib.data.seasons import Cycle
from ttlib.models.baselines import ar, var
from ttlib.models.baselines.shared_map import apply as apply_map
from ttlib.models.baselines.shared_map import fit as fit_map
from ttlib.models.core.panel import Panel
from ttlib.models.core.preparation import Preparation
from ttlib.models.core.unit_roots import has_unit_root
from ttlib.models.core.validation import rolled_error

_MOST_VAR_SERIES = 500
_MOST_AR_WEIGHTS = 50_000_000
_STEPS_PER_VAR_SERIES = 2  # with fewer, a VAR can pass a short validation by chance and then fail
_HEDGE_COST = 1.5  # times the squared error on validation, which flatters a cycle fitted there too


# A linear map's error on the removed cycle. It only scales and shifts each wave, so the error is
# given by frequencies, gains and phases (steps, frequency), and the cycle's weights.
FrequencyResponse = tuple[Tensor, Tensor, Tensor, Tensor]


class Skip(NamedTuple):
    """A baseline's name and weights, whose last row along the inputs is the intercept.

    ``Linear``: (lags + 1, steps). ``AR``: (series, lags + 1, steps). ``VAR``: (lags * series + 1,
    series). Lags run from the oldest to the latest. ``share`` is its weight in a mean of skips. A
    skip with a ``response`` was fitted to the data with its cycle left in.
    """

    baseline: str
    weights: Tensor
    share: float = 1.0
    response: FrequencyResponse | None = None

    def forecast(self, values: Tensor, steps: int) -> Tensor:
        """Continue windows of shape (batch, time, *modes)."""
        if self.baseline.startswith("Linear"):
            return apply_map(self.weights, values)
        past = values.flatten(2)
        if self.baseline == "AR":
            recent = past[:, 1 - self.weights.shape[1] :].permute(2, 0, 1)
            ahead = torch.baddbmm(self.weights[:, -1:], recent, self.weights[:, :-1])
            ahead = ahead.permute(1, 2, 0)
        else:
            slopes, bias = self.weights[:-1], self.weights[-1]
            state, path = past.flatten(1)[:, -len(slopes) :], []
            for _ in range(steps):
                path.append(torch.addmm(bias, state, slopes))
                state = torch.cat([state[:, len(bias) :], path[-1]], dim=1)
            ahead = torch.stack(path, dim=1)
        return ahead.reshape(len(values), steps, *values.shape[2:])

    def predict(self, window: Panel, steps: int) -> Tensor:
        """`forecast` of a panel, with the cycle put back if it was fitted with it."""
        ahead = self.forecast(window.values, steps)
        return ahead if self.response is None else ahead + _response_at(self.response, window.end)


class Sizes(NamedTuple):
    """What a skip reads and forecasts, and the horizon and data of the model that it serves."""

    lookback: int
    steps: int
    horizon: int
    preparation: Preparation


Fit = Callable[[Panel], Skip]


def mean_forecast(skips: Sequence[Skip], window: Panel, steps: int) -> Tensor:
    """The mean of several skips' forecasts, by their shares."""
    total = sum(skip.share for skip in skips)
    return reduce(torch.add, (skip.share / total * skip.predict(window, steps) for skip in skips))


def shared_map(panel: Panel, lookback: int, steps: int, levels: bool = True) -> Skip:
    """The skip of :class:`~ttlib.Linear`."""
    return Skip("Linear", fit_map(panel, lookback, steps, levels=levels))


def choose(
    kind: str, sizes: Sizes, seen: Panel, panel: Panel, held_out: Sequence[Tensor]
) -> dict[Fit, Skip]:
    """The skips of a ``kind``, fitted to ``seen``, each under the recipe that fits it again."""
    if kind == "best":
        return best(sizes, seen, panel, held_out)
    recipe = partial(shared_map, lookback=sizes.lookback, steps=sizes.steps)
    return {recipe: recipe(seen)} if kind == "linear" else {}


def best(sizes: Sizes, seen: Panel, panel: Panel, held_out: Sequence[Tensor]) -> dict[Fit, Skip]:
    """Fit each baseline to ``seen``; return those whose mean best forecasts ``held_out`` windows.

    Data with a unit root gets only baselines that model its changes. A cycle that was removed may
    change in ways that no validation foresees, so half the mean goes to Linear with the cycle left
    in, unless that is far worse.
    """
    lookback, steps = sizes.lookback, sizes.steps
    levels = lookback < 2 or not has_unit_root(panel.values)
    recipes: list[Fit] = [partial(shared_map, lookback=lookback, steps=steps, levels=levels)]
    if len(held_out[0]) == 0 or seen.length <= 5:
        return {recipes[0]: recipes[0](seen)}
    if panel.series * min(lookback, 200) * steps <= _MOST_AR_WEIGHTS:
        recipes.append(partial(_own_past, sizes, levels=levels))
    most = min(_MOST_VAR_SERIES, len(seen.values) * seen.length // _STEPS_PER_VAR_SERIES)
    if levels and 2 <= panel.series <= most:
        recipes.append(partial(_every_past, sizes))
    fitted = {recipe: recipe(seen) for recipe in recipes}

    def error(members: Iterable[Fit]) -> float:
        predict = partial(mean_forecast, [fitted[each] for each in members])
        return sum(rolled_error(predict, panel, part, lookback, steps) for part in held_out)

    subsets = (each for size in range(len(recipes)) for each in combinations(recipes, size + 1))
    chosen = min(subsets, key=error)
    if sizes.preparation.cycle and len(sizes.preparation.cycle.frequencies):
        hedge = partial(_with_cycle, sizes, levels=levels, share=len(chosen))
        fitted[hedge] = hedge(seen)
        if error([*chosen, hedge]) < _HEDGE_COST * error(chosen):
            chosen = (*chosen, hedge)
    return {recipe: fitted[recipe] for recipe in chosen}


def _with_cycle(sizes: Sizes, panel: Panel, levels: bool, share: float) -> Skip:
    assert sizes.preparation.cycle
    frequencies = sizes.preparation.cycle.frequencies
    cycle = Cycle(frequencies, sizes.preparation.cycle.weights / sizes.preparation.scaler.scale)
    whole = panel.values + torch.from_numpy(cycle.at(np.arange(panel.length))).to(panel.values)
    weights = fit_map(replace(panel, values=whole), sizes.lookback, sizes.steps, levels=levels)
    waves = np.exp(2j * np.pi * np.outer(np.arange(-sizes.lookback, sizes.steps), frequencies))
    response = weights[:-1].T.cpu().numpy() @ waves[: sizes.lookback] - waves[sizes.lookback :]
    parts = frequencies, abs(response), np.angle(response), cycle.weights
    tensors: Any = tuple(torch.from_numpy(part).to(weights) for part in parts)
    return Skip("Linear (cycle left in)", weights, share, tensors)


def _response_at(response: FrequencyResponse, origins: Tensor) -> Tensor:
    frequencies, gains, phases, weights = response
    angles = math.tau * (origins[..., None, None] * frequencies).frac() + phases
    return torch.tensordot(torch.cat([gains * angles.cos(), gains * angles.sin()], -1), weights, 1)


def _own_past(sizes: Sizes, panel: Panel, levels: bool) -> Skip:
    precise = panel.in_double()
    if not levels:
        both = precise.observed[:, 1:] & precise.observed[:, :-1]
        precise = Panel(precise.values.diff(dim=1) * both, both, precise.end)
    most = sizes.lookback if levels else sizes.lookback - 1
    weights = ar.fit_weights(precise, ar.best_order(precise, sizes.preparation.periods, most))
    intercept, slopes = weights[:, 0], weights[:, 1:].flip(1)
    if not levels:  # the same forecast, as weights on one more level
        slopes = -pad(slopes, (1, 1)).diff(dim=1)
        slopes[:, -1] += 1
    # Unrolled once here, so that training need not repeat the recursion for every batch.
    step = torch.cat([slopes, intercept[:, None]], dim=1)
    maps = [step]
    for _ in range(sizes.steps - 1):
        shifted = pad(maps[-1][:, :-2], (1, 1))
        shifted[:, -1] = maps[-1][:, -1]
        maps.append(shifted + maps[-1][:, -2:-1] * step)
    return Skip("AR", torch.stack(maps, dim=2).to(panel.values))


def _every_past(sizes: Sizes, panel: Panel) -> Skip:
    precise = panel.in_double()
    orders = var.usual_orders(precise, sizes.preparation.periods, sizes.lookback)
    lags, ridge = var.choose(precise, orders, var.RIDGES, sizes.horizon)
    weights, bias = var.solver(precise, lags)(ridge)
    return Skip("VAR", torch.cat([weights, bias[None]]).to(panel.values))
