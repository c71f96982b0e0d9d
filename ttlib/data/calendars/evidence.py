"""Testing whether absent steps follow a pattern, or are missing at random.

The test is by minimum description length. A pattern is accepted if the pattern, and then the gaps
that it leaves, take clearly less to describe than the gaps alone. Random gaps save ``s`` nats with
a probability of at most about ``exp(-s)``, however many patterns were tried.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ttlib.data.calendars.arithmetic import Ticks

MARGIN = math.log(1000)


def description_length(steps: Ticks, room: int | None = None) -> float:
    """The nats to say where sorted ``steps`` lie in ``room`` places, by default their span.

    Gaps fall singly or in bursts, whichever is likelier, so that one outage is one event.
    """
    count, room = len(steps), room or int(steps[-1] - steps[0]) + 1
    runs = 1 + int(np.count_nonzero(np.diff(steps) > 1))
    singly = _log_choose(room, count)
    if runs > count * (room - count + 1) / room:  # no fewer runs than single gaps would leave
        return singly
    bursts = _log_choose(count - 1, runs - 1) + _log_choose(room - count + 1, runs)
    return min(singly, math.log(count) + bursts)


def open_slots(steps: Ticks, size: int) -> NDArray[np.bool_]:
    """Which of a frame's ``size`` slots can occur, given the sorted ``steps`` that did."""
    every, seen = np.ones(size, dtype=bool), np.bincount(steps % size, minlength=size) > 0
    if seen.all():
        return every
    is_open = seen | _missing_at_random(steps, seen)
    fewer = min(int(is_open.sum()), int((~is_open).sum()))
    if fewer == 0:
        return every
    pattern = description_length(np.flatnonzero(is_open), size) + math.log(fewer * (fewer + 1))
    saving = description_length(steps) - description_length(_renumbered(steps, is_open)) - pattern
    return is_open if saving > MARGIN else every


def _renumbered(steps: Ticks, is_open: NDArray[np.bool_]) -> Ticks:
    """Count ``steps`` in open slots alone."""
    frames, slots = np.divmod(steps, len(is_open))
    return frames * is_open.sum() + np.cumsum(is_open)[slots] - 1


def has_strays(labels: Ticks) -> bool:
    """Whether some label occurs only once, or far more rarely than most."""
    counts = np.unique(labels, return_counts=True)[1]
    return bool(counts.min() < max(2, np.median(counts) / 6))


def _missing_at_random(steps: Ticks, seen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each unseen slot, whether random gaps could have covered it in every frame."""
    size, span = len(seen), steps[-1] - steps[0] + 1
    passes = span // size + ((np.arange(size) - steps[0]) % size < span % size)
    gaps = np.diff(_renumbered(steps, seen)) - 1
    begins = (np.count_nonzero(gaps) + 0.5) / len(steps)
    lasts = (gaps.sum() - np.count_nonzero(gaps) + 0.5) / (gaps.sum() + 1)
    run = np.cumsum(seen) % seen.sum()  # the frame is a circle
    lengths, times = np.bincount(run[~seen], minlength=size), np.full(size, passes.max())
    np.minimum.at(times, run[~seen], passes[~seen])
    log_p = times * (math.log(begins) + (lengths - 1) * math.log(lasts))
    return ((times < 2) | (log_p > math.log(0.01 / size)))[run]


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
