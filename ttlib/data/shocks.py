"""Intervention analysis: discounting brief shocks, and carrying a lasting change back in time.

Both begin with a jump (see :mod:`ttlib.data.jumps`). If the series comes back to its expected
course, the steps in between were a shock, and get their expected values. If it stays away, its
level has shifted, and its earlier values are brought to the new level.

Values are (time, series), with NaN in the gaps.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ttlib.data import checks, jumps
from ttlib.data.blocks import Blocks, Floats
from ttlib.data.calendars import DAY, Ticks, TimeAxis, on_clock
from ttlib.data.seasons import follows_clock, likely_periods

_LASTING = 3  # steps for which a new level must have held, at least
_BRIEF = 24  # steps in which a shock may fade; a longer one must end as abruptly as it began
_RETURNED = 0.3  # the share of a shock that may be left when it counts as over
_MANY, _JUMPY = 7, 4.0  # with so many slow events, the limits are raised by this factor
# Exponential smoothing, as matrices: a random walk's level is its last value; noise needs a mean.
_SMOOTHERS = np.stack(
    [pd.DataFrame(np.eye(2 * _BRIEF)).ewm(alpha=a).mean() for a in (1, 0.5, 0.15)]
)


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
    limits: Floats  # over (width, *modes)
    periods: tuple[float, ...]


def clean(data: checks.Checked) -> Cleaned:
    """Find and discount the shocks of checked data."""
    runs, given = checks.to_runs(data.array), checks.to_columns(data.array)
    clock = _season_steps(data.axis, given)
    first, [values] = on_clock(given[None], clock)
    periods = data.axis.periods or _undated_periods(runs)
    limits = _limits(values, periods, len(runs))
    cleaned, events = discount(values, periods, np.tile(limits, len(runs)))
    slow = [event for event in events if event.stop - event.start >= _LASTING]
    if len({event.start // (2 * _LASTING) for event in slow}) >= _MANY:
        # Such jumps are in the data's nature, as rain is in the soil's, also where none fell yet.
        usual = _usual_jumps(values, slow).reshape(len(runs), -1).max(axis=0)
        limits = np.maximum(_JUMPY * limits, usual)
        cleaned, events = discount(values, periods, np.tile(limits, len(runs)))
    if any(event.lasting for event in events):  # a higher level has larger ordinary changes
        limits = np.maximum(limits, _limits(cleaned, periods, len(runs)))
    if events:
        rows = (clock - first).clip(0, len(values) - 1)
        cleaned = np.where(
            (abs(cleaned - values) > 0)[rows] & ~np.isnan(given), cleaned[rows], given
        )
        data = checks.Checked(checks.from_columns(cleaned, data.array), data.axis)
        row_of = np.maximum.accumulate(rows).searchsorted
        events = [e._replace(start=int(row_of(e.start)), stop=int(row_of(e.stop))) for e in events]
    return Cleaned(data, events, limits.reshape(-1, *runs.shape[2:]), tuple(periods))


def discount(
    values: Floats, periods: Sequence[float], limits: Floats, zero: Floats | float = 0.0
) -> tuple[Floats, list[Event]]:
    """The values without their shocks and level shifts, and what those were.

    ``limits`` is over (width, series). ``zero`` is each series' own 0, if they have been centred.
    """
    paths, seen, events = jumps.held(values) - zero, ~np.isnan(values), list[Event]()
    gains = np.ones(values.shape[1])
    for width, limit in zip(jumps.WIDTHS, limits, strict=True):
        limit = limit * gains
        least = np.where(seen, jumps.find(paths, periods, limit, width), np.inf)
        for series in np.flatnonzero(np.isfinite(least).any(axis=0)).tolist():
            own = paths[:, series], seen[:, series], least[:, series], limit[series]
            found, gain = _repair(*own, periods, width)
            gains[series] *= gain
            events += [Event(series, *each) for each in found if each[1] > each[0]]
    changed = np.isin(np.arange(values.shape[1]), [event.series for event in events])
    return np.where(seen & changed, paths + zero, values) if events else values, events


def _limits(values: Floats, periods: Sequence[float], runs: int) -> Floats:
    return jumps.limits(values, periods).reshape(len(jumps.WIDTHS), runs, -1).max(axis=1)


def _usual_jumps(values: Floats, events: list[Event]) -> Floats:
    """For each series, a jump that is larger than most ``events`` were for their series' size."""
    filled = np.nan_to_num(pd.DataFrame(values).ffill().bfill().to_numpy())
    levels = np.median(abs(filled), axis=0)
    shares = [
        np.ptp(filled[max(start - 1, 0) : start + _LASTING, series]) / levels[series]
        for series, start, *_ in events
        if levels[series] > 0
    ]
    return levels * min(1.5 * np.quantile(shares or [0], 0.75), 1)


def _season_steps(axis: TimeAxis, values: Floats) -> Ticks:
    """The steps along which seasons repeat: the local clock's, if the data follows it."""
    steps = np.arange(len(values))
    if not (axis.holidays or axis.meets_clock_change(len(steps))):
        return steps
    clock, frame = axis.clock_steps(steps), pd.DataFrame(values[:, :: 1 + values.shape[1] // 128])
    tame = Blocks.of(frame.clip(frame.quantile(0.005), frame.quantile(0.995), axis=1).values[None])
    return clock if axis.holidays or follows_clock(tame, clock, int(DAY // axis.step)) else steps


def _undated_periods(runs: Floats) -> tuple[float, ...]:
    """Sought in the ranks of the values, which one wild value hardly changes."""
    series = runs[0].reshape(runs.shape[1], -1)
    ranks = pd.DataFrame(series[:, :: 1 + series.shape[1] // 128]).rank().to_numpy()
    return likely_periods(ranks[None], ())


def _repair(
    path: Floats,
    seen: NDArray[np.bool_],
    least: Floats,
    limit: float,
    periods: Sequence[float],
    width: int,
) -> tuple[list[tuple[int, int, bool]], float]:
    """Mend one series in place, in order of time. ``least`` is finite where it jumps.

    A lasting change must pass the full ``limit``. Returns the events, and the factor by which they
    enlarged the series' ordinary changes.
    """
    found, first, done, gain = list[tuple[int, int, bool]](), int(seen.argmax()), 0, 1.0
    recorded, steps = jumps.changes(path, width), np.flatnonzero(np.isfinite(least))
    is_widest = width == max(jumps.WIDTHS)  # so sensitive that it may only find a lasting change
    # A level must hold for most of a day of hours, or of a week of days: outages last that long.
    cycle = periods[0] if len(periods) > 1 else 0
    lasting = max(_LASTING, round(cycle if is_widest else 2 / 3 * cycle))
    for step in steps.tolist():
        anchor = max(step - (width - 1), done, first + 1)  # a slow jump begins before it shows
        if anchor > step or jumps.recurs(recorded, step, periods):
            continue
        expected, unusual = _expected(path[first:anchor], len(path) - anchor, periods)
        departure = path[anchor:] - expected
        if abs(departure[: step + 2 * width - anchor]).max() <= least[step]:
            continue  # most candidates end here, before the filter's cost
        departure = median_filter(departure, width, mode="mirror")
        peak = int(abs(departure[: step + width - anchor]).argmax())
        waited = 1 + int(seen[:anchor][::-1].argmax())  # a series moves further across a gap
        size, is_back_to_normal = (
            departure[peak],
            abs(departure[peak] + unusual) <= 2 * abs(unusual),
        )
        if abs(size) <= gain * least[step] * waited**0.5 or is_back_to_normal:
            continue
        begin = int(np.flatnonzero(np.r_[0, departure[: peak + 1] / size] < _RETURNED / 2)[-1])
        start, left = anchor + begin, departure[begin:] / size
        if length := _length(left, seen[start:], peak - begin, least[step] / abs(size)):
            is_brief = length <= _BRIEF or (_is_abrupt(left[:length]) and length <= len(path) / 4)
            if is_brief and not is_widest:
                done = start + length
                rest = (path[done] - expected[done - anchor]) * (left[length] > -1)
                drift = rest * np.arange(1, length + 1) / (length + 1)
                path[start:done] = expected[begin : done - anchor] + drift
                found.append((start, done, False))
            continue
        shares = ((path[anchor:] - expected) / size)[:peak]
        start = anchor + int(np.r_[0, (shares - 0.5).cumsum()].argmin())  # by least squares
        if seen[first:start].sum() < _LASTING:  # the shock is the series' own beginning
            path[first:start] = path[start]
            found.append((first, start, False))
        elif seen[start:].sum() < lasting:
            if width == 1 or (least[step] == limit and not is_widest):
                path[anchor + begin :] = expected[begin:]
                found.append((anchor + begin, len(path), False))
            break
        elif abs(size) > gain * limit:
            stop = min([len(path), *steps[steps > step + _LASTING * width][:1]])
            if factor := _follow(path[first:stop], start - first, periods):
                found.append((start, len(path), True))
                gain, done = gain * factor, start + width
    return found, gain


def _length(left: Floats, seen: NDArray[np.bool_], peak: int, limit: float) -> int:
    """The steps that a shock lasts, given the share of it ``left`` at each; 0 if it never ends."""
    back = np.flatnonzero((left < _RETURNED)[peak:] & seen[peak:]) + peak
    for step, following in zip(back[:_BRIEF], back[1:], strict=False):
        if not limit / 4 < left[step] > left[following]:  # its tail has stopped fading
            return int(step)
    return int(back[:_BRIEF][-1]) if len(back) else 0


def _is_abrupt(left: Floats) -> bool:
    return (abs(left - 1) < 0.6).mean() > 0.9 and left[-_LASTING:].max() > 0.6


def _expected(before: Floats, steps: int, periods: Sequence[float]) -> tuple[Floats, float]:
    """The latest level, continued along the season that predicts best; and how unusual it is."""
    course, lowest = np.zeros(1), 1.0
    for period in (round(each) for each in periods if 1 < each <= (len(before) - 1) / 1.5):
        # Over a quarter of the season, a smooth cycle stands out from the noise.
        recent, span = before[-5 * period - 1 :], max(1, period // 4)
        moves = recent[span:] - recent[:-span]
        error = abs(moves[period:] - moves[:-period]).sum() / (abs(moves[period:]).sum() or 1)
        if error < lowest:
            cycles = before[-((len(recent) - 1) // period) * period :].reshape(-1, period)
            course = _median(cycles - _median(cycles.T)[:, None])
            lowest = error
    recent = before[-2 * _BRIEF :]
    adjusted = recent - course[np.arange(-len(recent), 0) % len(course)]
    levels = _SMOOTHERS[:, : len(recent), : len(recent)] @ adjusted
    level = levels[abs(adjusted[1:] - levels[:, :-1]).sum(axis=1).argmin(), -1]
    return level + course[np.arange(steps) % len(course)], float(
        level - _median(adjusted[-_BRIEF:])
    )


def _median(values: Floats) -> Floats:
    """Along the first axis. On so few values, NumPy's own takes several times as long."""
    ranked = np.sort(values, axis=0)
    return (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def _follow(path: Floats, start: int, periods: Sequence[float]) -> float:
    """Move the steps before ``start`` to its level, if that is new. Returns their gain, or 0."""
    season = round(min(periods, default=1))
    before, after = path[:start], path[start : start + max(14, 3 * season)]
    expected = _expected(before, len(after), periods)[0]
    if not len(after) or not _is_new_level(after, expected, before, season):
        return 0.0
    step, rounding = np.mean(after - expected), 1e-6 * abs(before).max()
    shares = (after - expected) / (step or np.inf)
    if shares[0] < _RETURNED or (shares[0] < 2 * _RETURNED and (np.diff(shares) > 0).all()):
        return 0.0  # it is growth, not a jump
    if min(before.min(), after.min()) >= -rounding and expected.mean() > rounding:
        factor = after.mean() / expected.mean()
        by_factor, by_step = abs(after - factor * expected), abs(after - expected - step)
        if by_factor.mean() <= 2.5 * by_step.mean() + rounding:
            before *= factor
            return max(1.0, factor)
    before += step
    return 1.0


def _is_new_level(after: Floats, expected: Floats, before: Floats, season: int) -> bool:
    """Whether no stretch as long has had such a mean lately, or has changed by nearly as much."""
    before = before[-30 * max(season, 4) :]
    means = np.convolve(before, np.ones(width := min(len(after), len(before))) / width, "valid")
    reach, lag = 0.25 * np.ptp(means), season * math.ceil(width / season)
    if not means.min() - reach <= after.mean() <= means.max() + reach:
        return True
    moves = abs(means[lag:] - means[:-lag])
    return len(moves) > 0 and abs(np.mean(after - expected)) > 1.5 * moves.max()
