"""A Gaussian copula of low rank: normal draws that move together as past errors did."""

import numpy as np

from ttlib.data.blocks import Floats
from ttlib.evaluation.features import mean

_GROUPS = 64  # of series that can be drawn independently of each other


class Copula:
    """The dependence in ``scores`` over (origin, lead, run, series), with no covariance matrix.

    ``sizes`` weigh the series in what they have in common, and ``values`` are their history.
    """

    def __init__(self, scores: Floats, sizes: Floats, values: Floats) -> None:
        origins = np.arange(len(scores))
        self._scores = scores[origins, :, origins % scores.shape[2]]
        self._common = np.nan_to_num(mean(self._scores, -1, np.nan_to_num(sizes[:, 0])))[..., None]
        # Rare events that fell in the same one of a few forecasts only seem to go together. So
        # but for what all have in common, series with many zeros are drawn apart.
        zeros = np.nan_to_num(mean(np.where(values == 0, 1, 0 * values), (0, 1)))
        self._apart = (6 * zeros / len(origins) ** 0.5).clip(max=1)

    def draw(self, count: int, runs: int, leads: slice) -> Floats:
        """Standard normals over (count, lead, run, series).

        Each draw mixes the past forecasts with random weights, which are the same at every call.
        """
        common = self._common[:, leads]
        rest = np.nan_to_num(self._scores[:, leads] - common)
        shared, apart = common + (1 - self._apart) ** 0.5 * rest, self._apart**0.5 * rest

        def mixed(scores: Floats, seed: int) -> Floats:
            weights = np.random.default_rng(seed).normal(size=(count, runs, len(scores)))
            return np.tensordot(weights, scores, 1)

        normals = mixed(shared, 0)
        for group in np.unique(np.flatnonzero(self._apart) % _GROUPS):
            normals[..., group::_GROUPS] += mixed(apart[..., group::_GROUPS], group + 1)
        return (normals / np.sqrt((shared**2 + apart**2).sum(0)).clip(min=1e-9)).swapaxes(1, 2)
