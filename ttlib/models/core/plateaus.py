"""When training should slow down, and when it should stop. Arrays have an entry per replica."""

from collections import deque

import numpy as np

_CLEAR_GAIN = 0.002  # share of the loss; without it, ever smaller gains would never end training
_CHECKS_WITHOUT_PATIENCE = 6  # make a plateau, for `converged` alone


class Watch:
    """Follows a loss from check to check. The arguments are those of ``Training``.

    Attributes
    ----------
    running
        Whether training should go on.
    pace
        The share of the learning rate to go on with.
    """

    def __init__(
        self, patience: int | None, plateau: float | None, smoothing: int, min_gain: float
    ) -> None:
        self.patience, self.plateau, self.min_gain = patience, plateau, min_gain
        self.recent: deque[np.ndarray] = deque(maxlen=smoothing)
        # Arrays of one entry, which broadcast to the number of replicas at the first check.
        self.running, self.pace = np.array([True]), np.array([1.0])
        self.lowest, self.stale = np.array([np.inf]), np.array([0])

    @property
    def converged(self) -> np.ndarray:
        """Whether training has stopped by itself, or at least is on a plateau."""
        return ~self.running | (self.stale >= (self.patience or _CHECKS_WITHOUT_PATIENCE))

    def observe(self, loss: np.ndarray, margin: float = _CLEAR_GAIN) -> None:
        """Count the checks since the smoothed loss last fell by a share ``margin``."""
        self.recent.append(loss)
        smoothed = np.mean(self.recent, axis=0)
        gained = smoothed < (1 - margin) * self.lowest
        self.lowest = np.where(gained, smoothed, self.lowest)
        self.stale = np.where(gained, 0, self.stale + 1)
        self.running, self.pace, _ = np.broadcast_arrays(self.running, self.pace, loss)

    def judge(self, validation: np.ndarray) -> None:
        """Slow down on a plateau, and stop if the slower pace only prolongs it."""
        self.observe(validation, max(self.min_gain, _CLEAR_GAIN if self.plateau else 0.0))
        if self.patience and self.plateau:
            self.pace = np.where(self.stale == self.patience, self.plateau * self.pace, self.pace)
        if self.patience:
            self.stop(self.stale >= self.patience * (2 if self.plateau else 1))

    def stop(self, finished: np.ndarray) -> None:
        """End the training of some replicas."""
        self.running = self.running & ~finished
