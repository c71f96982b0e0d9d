"""The terms through which a covariate acts: a slope, bends, delays, and its neighbours' values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ttlib.data.blocks import Floats

Basis = dict[str, Any]  # what the past says of a covariate's scale, range and knots
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
_MEMORIES = (1, 8)  # steps


def learn(past: Floats) -> Basis:
    """From (time, *modes): each series' usual value, and the range and knots of all of them."""
    flat = pd.DataFrame(past.reshape(len(past), -1))
    usual = flat.median().fillna(np.nanmedian(past)).to_numpy().reshape(past.shape[1:])
    # A price counts in proportion, so that cheap and dear products can share an effect.
    unit = usual if np.nanmin(past) > 0 else np.ones_like(usual)
    seen = ((past - usual) / unit)[~np.isnan(past)]
    low, high = float(seen.min()), float(seen.max())
    knots = np.unique(np.quantile(seen, _KNOTS, method="nearest"))
    knots = knots[(knots > low) & (knots < high)]
    return {
        "steps": len(past),
        "usual": usual,
        "unit": unit,
        "low": low,
        "high": high,
        "knots": knots,
    }


def standardised(values: Floats, basis: Basis) -> Floats:
    """Departures from the usual value, held to the past's range, with the gaps filled."""
    scaled = ((values - basis["usual"]) / basis["unit"]).clip(basis["low"], basis["high"])
    if len(basis["knots"]) > 1 and np.isnan(scaled).any():  # but a flag is not interpolated
        flat = pd.DataFrame(scaled.reshape(len(scaled), -1)).interpolate(limit_area="inside")
        scaled = flat.to_numpy().reshape(scaled.shape)
    return np.nan_to_num(scaled)


def grid(past: Floats, basis: Basis) -> tuple[Floats, Floats]:
    """Values at which to show an effect, and those `standardised` for each series."""
    if np.nanmin(past) <= 0:
        count = 2 if np.isin(past[~np.isnan(past)], (0, 1)).all() else 25
        values = np.linspace(np.nanmin(past), np.nanmax(past), count)
        return values, standardised(np.multiply.outer(values, basis["unit"]), basis)
    # Shown for a series of the median price, without the few that were cut most deeply.
    low, high = np.nanquantile(past / basis["usual"], [0.005, 0.995])
    shares = np.linspace(low, high, 25)
    scaled = np.multiply.outer(shares - 1, np.ones_like(basis["usual"]))
    return shares * np.median(basis["usual"]), scaled


def terms(scaled: Floats, basis: Basis, hours: Floats | None) -> Iterator[tuple[str, Floats]]:
    """Yield each term over (time, *modes), with the name of its kind. Each is 0 when all is usual.

    ``hours`` is each step's time of day, if a day has several.
    """
    yield from response(scaled, basis)
    for memory in _MEMORIES:
        yield f"delay {memory}", _lately(scaled, memory) - scaled
    if hours is not None:
        angles = (2 * np.pi / 24 * hours).reshape(-1, *[1] * (scaled.ndim - 1))
        for wave in (np.sin(angles), np.cos(angles), np.sin(2 * angles), np.cos(2 * angles)):
            yield "time of day", scaled * wave
    for mode, size in enumerate(scaled.shape[1:], 1):
        if size > 1:  # such as the rival brands' prices
            yield f"others {mode}", (scaled.sum(mode, keepdims=True) - scaled) / (size - 1)


def response(scaled: Floats, basis: Basis) -> Iterator[tuple[str, Floats]]:
    """The first `terms`, which depend on the value alone: a line that may bend at each knot."""
    yield "slope", scaled
    for knot in basis["knots"]:
        yield "bend", np.maximum(scaled - knot, 0) - max(-knot, 0)


def _lately(term: Floats, memory: int) -> Floats:
    """The exponentially weighted mean of the steps before each."""
    before = pd.DataFrame(np.r_[term[:1], term[:-1]].reshape(len(term), -1))
    return before.ewm(alpha=1 / memory).mean().to_numpy().reshape(term.shape)
