"""Holding the latest data back, and scoring forecasts of it. A window is a row (run, origin)."""

import math
from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from ttlib.models.core.devices import upload
from ttlib.models.core.panel import Panel
from ttlib.models.core.rolling import Predict, roll


def hold_out(
    count: int,
    share: float,
    *,
    folds: int = 1,
    least: int = 0,
    keep: int = 0,
    whole: Callable[[float], int] = math.floor,
) -> list[range]:
    """The last ``share`` of ``count`` steps or runs, as ``folds`` equal spans, latest first.

    A model is fitted on what precedes a span, and scored on the span. The share is made ``whole``
    and raised to ``least``, but always leaves the first ``keep`` to fit on.
    """
    size = max(0, min(max(whole(share * count), least), count - keep)) // folds
    return [range(count - size * (fold + 1), count - size * fold) for fold in range(folds)]


def split_windows(
    panel: Panel, lookback: int, steps: int, validation: float
) -> tuple[Panel, Tensor, Tensor]:
    """Return the training part of ``panel``, its windows, and the validation windows.

    Of five or more runs the last are held out, and otherwise the last steps of each. No training
    window touches a validation target. The latest validation windows reach past the data, where
    targets count as unobserved, so that even a short series has some.
    """
    runs, length = panel.values.shape[:2]
    count, keep = (runs, 1) if runs >= 5 else (length, lookback + steps)
    [held] = hold_out(count, validation, least=validation > 0, keep=keep, whole=round)
    if runs >= 5:
        every = windows(panel, range(lookback, length - steps + 1))
        training = every[:, 0] < held.start
        return panel.map(lambda part: part[: held.start]), every[training], every[~training]
    earlier = range(lookback, held.start - steps + 1)
    return panel.first(held.start), windows(panel, earlier), windows(panel, held)


def windows(panel: Panel, origins: range) -> Tensor:
    """Pair every run with each of ``origins``."""
    return torch.stack(panel.grid(torch.tensor(origins, dtype=torch.long)), dim=1)


def thinned(windows: Tensor, most: int) -> Tensor:
    """At most ``most`` of the ``windows``, evenly spaced."""
    return windows[:: math.ceil(len(windows) / most) or 1]


def shuffled_batches(windows: Tensor, size: int, seed: int) -> Iterator[Tensor]:
    """Yield full batches of ``windows`` without end, reshuffling at each pass."""
    generator = torch.Generator().manual_seed(seed)
    size = min(size, len(windows))
    while True:
        order = upload(torch.randperm(len(windows), generator=generator), windows.device)
        for first in range(0, len(windows) - size + 1, size):
            yield windows[order[first : first + size]]


def squared_error(forecast: Tensor, target: Panel) -> Tensor:
    """The sum over a batch's observed targets; one sum for each of several stacked batches."""
    miss = (forecast - target.values) * target.observed
    return miss.square().flatten(target.end.ndim - 1).sum(-1)


def mean_squared_error(forecast: Tensor, target: Panel) -> Tensor:
    """`squared_error` for each observed target."""
    count = target.observed.flatten(target.end.ndim - 1).sum(-1)
    return squared_error(forecast, target) / count.clamp(min=1)


def rolled_error(
    predict: Predict, panel: Panel, windows: Tensor, lookback: int, steps: int
) -> float:
    """`squared_error` of forecasts from ``windows``, rolled to ``steps``; inf if they diverge."""
    runs, origins = windows.T
    forecast = roll(predict, panel.before(runs, origins, lookback), steps)
    return float(squared_error(forecast, panel.after(runs, origins, steps)).nan_to_num(math.inf))
