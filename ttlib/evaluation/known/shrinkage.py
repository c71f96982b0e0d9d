"""Regression with one effect for all series, one for each label of each mode, and each series' own.

Each level is fitted to what the levels before it leave, with a ridge penalty that is chosen by
placebos: the same regression on noise that was shifted in time. Shifting keeps the dependence
between series and between steps, so a thousand series that move together count as one.
"""

import numpy as np
from numpy.typing import NDArray

from ttlib.data.blocks import Floats

_ROUNDS, _SAMPLED = 10, 128


def shared_effects(
    gram: Floats,
    moments: Floats,
    groups: NDArray[np.intp],
    levels: list[tuple[int, ...]],
    hurdle: Floats | float,
) -> Floats:
    """Coefficients over (*modes, feature).

    ``gram`` is over (*modes, feature, feature). ``moments`` is over (*modes, feature, target),
    where the first target is the real one and the others are placebos. Features in one of the
    ``groups`` share a penalty. Each of the ``levels`` lists the modes along which it may vary. An
    effect is 0 unless it stands out from its placebos by ``hurdle`` standard deviations.
    """
    total, modes = np.zeros_like(moments), range(gram.ndim - 2)
    for level in levels:
        pooled = tuple(mode for mode in modes if mode not in level)
        left = (moments - gram @ total).sum(pooled, keepdims=True)
        total += _ridge(gram.sum(pooled, keepdims=True), left, groups, hurdle)
    return total[..., 0]


def hierarchy(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The levels for series of this shape: all alike, each mode, and each series."""
    modes = tuple(mode for mode, size in enumerate(shape) if size > 1)
    return list(dict.fromkeys([(), *((mode,) for mode in modes), modes]))


def _ridge(
    gram: Floats, moments: Floats, groups: NDArray[np.intp], hurdle: Floats | float
) -> Floats:
    """Solve with the penalties of MacKay's relevance determination, placebos being the noise."""
    size, solution = gram.shape[-1], np.zeros_like(moments)
    grams, targets = gram.reshape(-1, size, size), moments.reshape(-1, *moments.shape[-2:])
    sample = np.argsort(-abs(targets[..., 0]).sum(1))[:: 1 + len(grams) // _SAMPLED]
    grams, targets = grams[sample], targets[sample]
    usual = np.einsum("sii->i", grams) / len(grams) + 1e-12
    same = (groups[:, None] == groups).astype(float)
    penalty = 0.1 * usual
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv(grams + np.diag(penalty))
        energy = same @ (((inverse @ targets) ** 2).mean(0) * usual[:, None])
        chance = energy[:, 1:].mean(1)  # no placebo is like the real noise to within a few percent
        noise = chance + hurdle * np.maximum(energy[:, 1:].std(1), 0.08 * chance)
        ratio = noise / (energy[:, 0] + 1e-30)
        if ratio.min() > 2:
            break
        variance = same @ (np.einsum("sii->i", inverse) / len(grams) * usual) / same.sum(1)
        penalty, earlier = usual * (ratio / variance).clip(1e-6, 1e6), penalty
        if (abs(penalty - earlier) < 0.02 * usual)[ratio < 2].all():
            break
    if len(kept := np.flatnonzero(ratio < 1)):
        penalised = gram[..., kept[:, None], kept] + np.diag(penalty[kept])
        solution[..., kept, :] = np.linalg.solve(penalised, moments[..., kept, :])
    return solution
