"""Intervention analysis: discounting brief shocks, and carrying a lasting change back in time.

Both begin with a *jump*: a change in one step that is far larger than the series' other large
changes, and unlike those at the same point of neighbouring seasons. If the series comes back to
its expected course, the steps in between were a shock, and get their expected values. If it stays
away, its level has shifted, and its earlier values are brought to the new level.

Values are (time, series), with NaN in the gaps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.data.seasons import likely_periods

_FACTOR = 4.0  # times a large ordinary change: about 8 standard deviations of normal ones
_RANK, _RARE = 7, 0.005  # that change is the 7th largest, or rarer than this share in long data
_JUMPY = 4.0
_FEWEST_STEPS = 12
_LASTING = 3  # steps for which a new level must have held
_BRIEF = 24  # steps in which a shock may fade; a longer one must end as abruptly as it began
_RETURNED = 0.3  # the share of a shock that may be left when it counts as over


class Event(NamedTuple):
    """Steps ``start`` to ``stop`` of a series were a shock; or, if ``lasting``, began a level."""

    series: int
    start: int
    stop: int
    lasting: bool


class Cleaned(NamedTuple):
    """Data without its shocks, what they were, and the limits and periods that found them.

    An event's ``series`` counts through the trajectories and the modes, flattened.
    """

    data: checks.Checked
    events: list[Event]
    limits: Floats  # over the modes
    periods: tuple[float, ...]


def clean(data: checks.Checked) -> Cleaned:
    """Find and discount the shocks of checked data."""
    runs, values = checks.to_runs(data.array), checks.to_columns(data.array)
    periods = data.axis.periods or _undated_periods(runs)
    limits = jump_limits(values, periods).reshape(len(runs), *runs.shape[2:]).max(axis=0)
    cleaned, events = discount(values, periods, np.tile(limits.ravel(), len(runs)))
    slow = sum(event.stop - event.start >= _LASTING for event in events)
    if len({event.start for event in events}) >= _RANK and slow > len(events) / 2:
        limits = _JUMPY * limits  # such jumps are in the data's nature, as rain is in the soil's
        cleaned, events = discount(values, periods, np.tile(limits.ravel(), len(runs)))
    if events:
        data = checks.Checked(checks.from_columns(cleaned, data.array), data.axis)
    return Cleaned(data, events, limits, tuple(periods))


def _undated_periods(runs: Floats) -> tuple[float, ...]:
    """Sought in the ranks of the values, which one wild value hardly changes."""
    series = runs[0].reshape(runs.shape[1], -1)
    ranks = pd.DataFrame(series[:, :: 1 + series.shape[1] // 128]).rank().to_numpy()
    return likely_periods(ranks[None], ())


def jump_limits(values: Floats, periods: Sequence[float]) -> Floats:
    """For each series, the size from which an unexpected change is a jump."""
    filled = held(values)
    sizes = np.sort(np.nan_to_num(_surprises(filled, periods)), axis=0)[::-1]
    count = (~np.isnan(values)).sum(axis=0)
    rank = np.minimum(np.maximum(_RANK, _RARE * count), count // 3).astype(int)
    large = np.take_along_axis(sizes, np.maximum(rank - 1, 0)[None], axis=0)[0]
    # Rounded values move by whole units, however quiet the series is.
    moves = np.nan_to_num(abs(np.diff(filled, axis=0)))
    unit = np.where(moves > 0, moves, np.inf).min(axis=0, initial=np.inf)
    is_count = (np.nan_to_num(filled) % 1 == 0).all(axis=0)
    unit = np.where((moves > 0).sum(axis=0) >= _RANK, unit, is_count)
    least = np.maximum(unit, 1e-6 * abs(np.nan_to_num(filled[-1])) + 1e-300)
    return np.where(count >= _FEWEST_STEPS, _FACTOR * np.maximum(large, least), np.inf)


def discount(
    values: Floats, periods: Sequence[float], limits: Floats, zero: Floats | float = 0.0
) -> tuple[Floats, list[Event]]:
    """The values without their shocks and level shifts, and what those were.

    ``zero`` is where each series' own 0 lies, if the values have been centred.
    """
    filled, events = held(values), list[Event]()
    suspects = np.flatnonzero((abs(np.diff(filled, axis=0)) > limits).any(axis=0))
    jumps = _surprises(filled[:, suspects], periods) > limits[suspects]
    cleaned, zeros = values.copy(), np.broadcast_to(zero, limits.shape)
    for series, own in zip(suspects[jumps.any(axis=0)], jumps.T[jumps.any(axis=0)], strict=True):
        path, seen = filled[:, series] - zeros[series], ~np.isnan(values[:, series])
        found = _repair(path, seen, np.flatnonzero(own), periods, limits[series])
        cleaned[seen, series] = path[seen] + zeros[series]
        events += [Event(int(series), *each) for each in found]
    return cleaned, events


def held(values: Floats) -> Floats:
    """With each gap holding the value before it."""
    return pd.DataFrame(values).ffill().to_numpy(copy=True) if np.isnan(values).any() else values


def _surprises(values: Floats, periods: Sequence[float]) -> Floats:
    """How far each step's change is from 0, or from a change at that point of a season nearby."""
    changes = np.diff(values, axis=0, prepend=values[:1])
    sizes = abs(changes)
    for lag in _season_lags(periods, len(values)):
        gaps = abs(changes[lag:] - changes[:-lag])
        np.fmin(sizes[lag:], gaps, out=sizes[lag:])
        np.fmin(sizes[:-lag], gaps, out=sizes[:-lag])
    return sizes


def _season_lags(periods: Sequence[float], length: int) -> set[int]:
    """One and two seasons. A period that is not whole, such as a year of days, has two sides."""
    lags = {int(side(k * each)) for each in periods for k in (1, 2) for side in (np.floor, np.ceil)}
    return {lag for lag in lags if 1 < lag < length}


def _repair(
    path: Floats, seen: np.ndarray, jumps: np.ndarray, periods: Sequence[float], limit: float
) -> list[tuple[int, int, bool]]:
    """Mend one series in place, from its earliest jump to its latest."""
    found, first, done = list[tuple[int, int, bool]](), int(seen.argmax()), 0
    lags = np.array([*_season_lags(periods, len(path))], int)
    recorded = np.diff(path, prepend=path[0])
    for start in jumps.tolist():
        others = np.r_[start - lags, start + lags]
        likeness = recorded[others[(others > 0) & (others < len(path))]] / recorded[start]
        recurs = (abs(likeness - 1) < 0.5).any()
        waited = 1 + int(seen[:start][::-1].argmax())  # a series moves further across a gap
        if start <= done or recurs or abs(path[start] - path[start - 1]) <= limit * waited**0.5:
            continue
        expected, usual = _expected(path[first:start], len(path) - start, periods)
        departure = path[start:] - expected
        if abs(departure[0]) <= limit / 2 or abs(path[start] - usual) <= 2 * abs(
            expected[0] - usual
        ):
            continue  # it is a jump back to normal
        left = departure / departure[0]
        if len(back := np.flatnonzero((left < _RETURNED) & seen[start:])):
            steps = int(back[0])
            abrupt = (
                (abs(left[:steps] - 1) < 0.6).mean() > 0.9
                and left[steps - 1] > 0.6
                and steps <= len(path) / 4
            )
            if steps <= _BRIEF or abrupt:
                drift = (
                    departure[steps] * (left[steps] > -1) * np.arange(1, steps + 1) / (steps + 1)
                )
                path[start : start + steps] = expected[:steps] + drift
                found.append((start, start + steps, False))
                done = start + steps - 1
        elif seen[first:start].sum() < _LASTING:  # the shock is the series' own beginning
            path[first:start] = path[start]
            found.append((first, start, False))
        elif seen[start:].sum() < _LASTING and not any(lasting for *_, lasting in found):
            path[start:] = expected
            return [*found, (start, len(path), False)]
        else:
            later = jumps[jumps > start + _LASTING]
            season = round(min(periods, default=1))
            after = path[start : min([start + max(14, 3 * season), *later[:1]])]
            if _is_new_level(after, path[first:start][-8 * max(season, _BRIEF // 2) :]):
                _shift(path[first:start], expected[: len(after)], after)
                found.append((start, len(path), True))
    return [event for event in found if event[1] > event[0]]


def _expected(before: Floats, steps: int, periods: Sequence[float]) -> tuple[Floats, float]:
    """The last value, continued along the season that predicts best; and the next step's usual."""
    changes, course, lowest = np.diff(before), np.zeros(1), 1.0
    for period in (round(each) for each in periods if 1 < each <= len(changes) / 1.5):
        recent = changes[-5 * period :]
        error = abs(recent[period:] - recent[:-period]).sum() / (abs(recent[period:]).sum() or 1)
        if error < lowest:
            cycles = recent[len(recent) % period :].reshape(-1, period)
            course, lowest = np.median(cycles, axis=0), error
    season = (course - course.mean()).cumsum()  # 0 at the last value
    recent = before[-_BRIEF:]
    level = np.median(recent - season[np.arange(-len(recent), 0) % len(season)])
    return before[-1] + np.resize(season, steps), level + season[0]


def _is_new_level(after: Floats, before: Floats) -> bool:
    """Whether no stretch as long has had such a mean lately."""
    means = np.convolve(before, np.ones(width := min(len(after), len(before))) / width, "valid")
    return (
        not means.min() - 0.25 * np.ptp(means) <= after.mean() <= means.max() + 0.25 * np.ptp(means)
    )


def _shift(before: Floats, expected: Floats, actual: Floats) -> None:
    """Move ``before`` to the level of ``actual``: by a factor, if that explains it as well."""
    step, rounding = np.mean(actual - expected), 1e-6 * abs(before).max()
    if min(before.min(), actual.min()) >= -rounding and expected.mean() > rounding:
        factor = actual.mean() / expected.mean()
        if (
            abs(actual - factor * expected).mean()
            <= abs(actual - expected - step).mean() + rounding
        ):
            before *= factor
            return
    before += step
