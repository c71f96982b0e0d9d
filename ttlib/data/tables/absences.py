"""Rows that are absent because there was nothing to count, as in a sales log."""

import re

import numpy as np
import xarray as xr

from ttlib.data.tables.columns import word
from ttlib.data.tables.options import Options, option

_NEAR_ZERO, _FAR_FROM_ZERO = 5, 50  # counts
_CHANCE = 0.001  # a stretch without rows that is less likely than this has another cause
_NOT_COUNTS = re.compile(
    r"(^|_)(rating|stars?|rank(ing)?|position|score|grade|level|index|class|category|code|status"
    r"|price|temp|temperature|speed|force|stock|inventory|cumulative)(_|$)"
)


def count_columns(values: np.ndarray, names: list[str]) -> list[int]:
    """The columns, along the last axis, of whole numbers that come down to 1 and are never 0."""
    found = []
    for index, name in enumerate(names):
        seen = values[..., index][~np.isnan(values[..., index])]
        comes_down = (seen == 1).any() and np.isin(seen, [1, 2, 3]).sum() >= 5
        if comes_down and seen.all() and not (seen % 1).any():
            found += [] if _NOT_COUNTS.search(word(name)) else [index]
    return found


def with_zeros(
    data: xr.DataArray, has_row: xr.DataArray, counts: list[int], options: Options
) -> xr.DataArray:
    """Put 0 for the absent rows that mean it. ``data`` has every step of its calendar."""
    has_row = has_row.reindex_like(data, fill_value=False)
    values = data.values.reshape(len(data), has_row[0].size, -1)
    is_seen = ~np.isnan(values).all(axis=2)
    absent = ~(is_seen | has_row.values.reshape(is_seen.shape)) & is_seen.any(axis=0)
    columns = list(range(values.shape[2]))
    if options.absent is None:
        series, steps = np.nonzero(~np.isnan(values[..., counts[0]].T))
        rows = values[steps, series]
        absent &= _idle(rows[:, counts[0]], steps, series, absent.shape)
        columns = [c for c in columns if c in counts or _follows(rows[:, [counts[0], c]], series)]
        if absent.any():
            options.note(
                f"{absent.sum():,} absent rows were read as 0, as the counts come down to 1 and "
                f"are never 0; if they are unknown, set {option('absent')} to gap"
            )
    for column in columns:
        values[..., column][absent] = 0
    return data.copy(data=values.reshape(data.shape))


def _idle(
    counts: np.ndarray, steps: np.ndarray, series: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Where, in (time, series), no row would mean 0. The rows come by series, in order of time."""
    total = shape[0]
    _, starts, owner, rows = np.unique_all(series)
    ends = starts + rows - 1
    first, last = steps[starts], steps[ends]
    sizes = np.where(counts > 0, counts, np.inf)  # without returns
    # A series that began at 1 may since have grown, so its later half decides.
    is_late = np.arange(len(steps)) >= (starts + (rows - 1) // 2)[owner]
    is_low = np.minimum.reduceat(np.where(is_late, sizes, np.inf), starts) <= _NEAR_ZERO
    is_varied = 2 * np.minimum.reduceat(sizes, starts) <= np.maximum.reduceat(counts, starts)
    is_intermittent = (rows < 3) | (is_varied & (2 * rows <= last - first))

    following = np.roll(sizes, -1)
    following[ends] = np.inf
    is_idle = is_low[owner] & (np.minimum(counts, following) <= _FAR_FROM_ZERO)
    is_idle |= is_intermittent[owner]
    # A series was launched late or retired if chance would hardly keep its rows to one side.
    is_old = ((total - first) / total) ** rows > _CHANCE
    is_idle[ends] &= (((last + 1) / total) ** rows > _CHANCE) | (2 * last >= total)
    idle, has_row = np.zeros(shape, bool), np.zeros(shape, bool)
    idle[0, series[starts]] = is_old & (is_low | is_intermittent)
    idle[steps, series], has_row[steps, series] = is_idle, True
    for step in range(1, total):  # each row's verdict holds until the next row
        np.copyto(idle[step], idle[step - 1], where=~has_row[step])
    idle[_outages(np.bincount(steps, minlength=total) == 0, rows / total)] = False
    return idle


def _outages(is_empty: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The steps in runs without any row that are too long for series with rows at these rates."""
    run = np.cumsum(~is_empty)
    lengths = np.bincount(run, weights=is_empty)[run]
    return is_empty & (len(run) * np.prod(1 - rates) ** lengths < _CHANCE)


def _follows(pairs: np.ndarray, series: np.ndarray) -> bool:
    """Whether the second column moves in proportion to the first: takings do, prices don't."""
    positive = (pairs > 0).all(axis=1)
    count, other = np.diff(np.log(pairs[positive]), axis=0)[np.diff(series[positive]) == 0].T
    return bool(count @ other > count @ count / 2)
