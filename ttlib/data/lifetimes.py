"""Series that began lately or have ended, in values of shape (time, series)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ttlib.data.blocks import Floats
from ttlib.data.gaps import interpolated

_YOUNG = 24  # steps, or one season if that is more
_SEVERAL = 3


def backcast(values: Floats, periods: Sequence[float]) -> tuple[Floats, NDArray[np.bool_]]:
    """Give each new series a past: the mean course of the older ones, at its own first level.

    A model would otherwise read the gap before its start as a flat line. Also returns which.
    """
    seen = ~np.isnan(values)
    starts, exists = seen.argmax(axis=0), seen.any(axis=0)
    new = exists & (len(values) - starts <= min(max([_YOUNG, *periods[:1]]), len(values) // 2))
    if not new.any() or not (exists & ~new).any():
        return values, new & False
    older = np.flatnonzero(exists & ~new)
    others = interpolated(values[:, older[:: 1 + len(older) // 500]], 0)
    positive = (others >= 0).all(axis=0) & others.any(axis=0)
    factors = (others[:, positive] / others[:, positive].mean(axis=0)).sum(axis=1)
    values = values.copy()
    for series, start in zip(np.flatnonzero(new), starts[new], strict=True):
        first = np.flatnonzero(seen[:, series])[:3]
        level, usual = values[first, series].mean(), factors[first].mean()
        in_proportion = positive.mean() > 0.5 and level >= 0 and usual > 0.05 * factors.mean()
        values[:start, series] = level * (factors[:start] / usual if in_proportion else 1)
    return values, new


def steps_since_end(values: Floats) -> NDArray[np.int64]:
    """The steps since each ended series was last seen; 0 for the others.

    A series of several values has ended once it is silent for a tenth of the data, and for far
    longer than any gap after which it came back, or after which many others did.
    """
    seen = ~np.isnan(values)
    silent = seen[::-1].argmax(axis=0) * (seen.sum(axis=0) >= _SEVERAL)
    if silent.max() <= (least := max(2, len(values) // 10)):
        return 0 * silent
    inside = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
    steps = np.arange(len(values), dtype=np.int32)[:, None]
    own = (steps - np.maximum.accumulate(steps * (seen | ~inside))).max(axis=0)
    longest = np.maximum(own, np.quantile(own[seen.any(axis=0)], 0.75, method="lower"))
    return np.where(silent > np.maximum(least, 1.5 * longest), silent, 0)
