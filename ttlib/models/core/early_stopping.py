"""When training should slow down, when it should stop, and which weights it keeps."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ttlib.models.core.training import Training

_CLEAR_GAIN = 0.002  # share of the loss; without it, ever smaller gains would never end training
_CHECKS_WITHOUT_PATIENCE = 6  # make a plateau, for `converged` alone


class EarlyStopping:
    """Follows the losses of some networks from check to check. Arrays have an entry for each.

    Attributes
    ----------
    running
        Whether training should go on.
    rate_factor
        The share of the learning rate to go on with.
    """

    def __init__(self, settings: Training, networks: int) -> None:
        self.settings = settings
        self.running, self.rate_factor = np.full(networks, True), np.ones(networks)
        self._recent: deque[np.ndarray] = deque(maxlen=settings.smoothing)
        self._lowest = self._lowest_smoothed = np.full(networks, np.inf)
        self._stale, self._previous = np.zeros(networks, int), np.full(networks, np.nan)

    @property
    def converged(self) -> np.ndarray:
        """Whether training has stopped by itself, or at least is on a plateau."""
        return ~self.running | (self._stale >= (self.settings.patience or _CHECKS_WITHOUT_PATIENCE))

    def update(self, training: np.ndarray, validation: np.ndarray | None) -> np.ndarray:
        """Take the losses (step, network) since the last check. Return whose weights to keep."""
        patience, plateau, best = self.settings.patience, self.settings.plateau, self.running
        if validation is None:
            self._count_stale(training.mean(axis=0), _CLEAR_GAIN)
        else:
            best = best & (validation < self._lowest)
            self._lowest = np.where(best, validation, self._lowest)
            self._count_stale(validation, max(self.settings.min_gain, _CLEAR_GAIN * bool(plateau)))
            if patience:  # slow down on a plateau, and stop if that only prolongs it
                self.rate_factor[self._stale == patience] *= plateau or 1
                self.running = self.running & (self._stale < patience * (2 if plateau else 1))
        change = np.abs(training[-1] - (training[-2] if len(training) > 1 else self._previous))
        self.running = self.running & ~(change < self.settings.tolerance)
        self._previous = training[-1]
        return best

    def _count_stale(self, loss: np.ndarray, margin: float) -> None:
        """Count the checks since the smoothed loss last fell by a share ``margin``."""
        self._recent.append(loss)
        smoothed = np.mean(self._recent, axis=0)
        gained = smoothed < (1 - margin) * self._lowest_smoothed
        self._lowest_smoothed = np.where(gained, smoothed, self._lowest_smoothed)
        self._stale = np.where(gained, 0, self._stale + 1)
