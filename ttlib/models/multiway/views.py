"""Views of a tensor: the data projected onto the leading factors of some of its modes."""

from collections.abc import Iterator
from functools import reduce

import torch
from torch import Tensor

from ttlib.models.core.panel import Panel
from ttlib.tensor.algebra import mode_product, unfold
from ttlib.tensor.train import snapshot_train


def changes(panel: Panel, lag: int) -> tuple[Tensor, Tensor]:
    """Changes over ``lag`` steps, 0 beside a gap, and which were seen; as (count, *modes)."""
    seen = panel.observed[:, lag:] & panel.observed[:, :-lag]
    moves = (panel.values[:, lag:] - panel.values[:, :-lag]).mul_(seen)
    return moves.flatten(0, 1), seen.flatten(0, 1)


def learn(
    panel: Panel, modes: list[int], lags: list[int], rank: int
) -> tuple[Tensor, list[Tensor]]:
    """Each series' usual size of change, and for each of ``modes`` the factors of the changes.

    Levels would not do: any two series that trend look alike, and what that teaches is gone by
    the time of the forecast.
    """
    moves, seen = map(torch.cat, zip(*(changes(panel, lag) for lag in lags), strict=True))
    spread = moves.norm(dim=0) / seen.sum(0).clamp(min=1).to(moves).sqrt()
    spread += 0.1 * spread.mean() + 1e-12  # a series that hardly moves must not be magnified
    moves /= spread
    return spread, [damped_factors(unfold(moves, 1 + mode).T, rank) for mode in modes]


def damped_factors(fibres: Tensor, rank: int) -> Tensor:
    """Leading factors ``F`` of the rows of ``fibres``, scaled so that ``F @ F.T`` fades weak ones.

    A factor of power ``p`` passes the share ``p / (p + q)``, where ``q`` is the power of the
    third. With no sharp cut, the rank matters little.
    """
    [basis], scores = snapshot_train(fibres, rank, method="fast")
    powers = scores.square().sum(0)
    return basis[0] * (powers / (powers + powers[:3].min() + 1e-9 * powers[0] + 1e-30)).sqrt()


def subsets(modes: list[int]) -> list[list[int]]:
    """The modes of each view: each alone, and then all together."""
    return [[mode] for mode in modes] + [modes] * (len(modes) > 1)


def views(values: Tensor, spread: Tensor, factors: dict[int, Tensor]) -> Iterator[Tensor]:
    """Yield ``values`` (time, run, *modes) as seen through each of the `subsets` of modes."""

    def through(tensor: Tensor, mode: int) -> Tensor:
        core = mode_product(tensor, factors[mode].T, 2 + mode)
        return mode_product(core, factors[mode], 2 + mode)

    for subset in subsets(list(factors)):
        yield reduce(through, subset, values / spread).mul_(spread)
