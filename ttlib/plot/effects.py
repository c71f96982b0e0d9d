"""The effects of covariates and of special days."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttlib.errors import InputError
from ttlib.plot.canvas import legend
from ttlib.plot.labels import literal
from ttlib.plot.style import CYCLE, WIDTH

_MOST_EVENTS, _MOST_SERIES = 12, 100


def effects(table: xr.Dataset, by: str | None = None) -> Figure:
    """Draw ``Forecaster.effects()``: a curve for each covariate, and the main special days.

    Each series is faint, and their median is bold. ``by`` names a mode, for each of whose labels a
    median is drawn instead.
    """
    if not isinstance(table, xr.Dataset) or not len(table):
        raise InputError(
            "there are no effects to draw: pass a Forecaster's effects(), if it has any"
        )
    modes = list(next(iter(table.values())).dims[1:])
    if by is not None and by not in modes:
        raise InputError(f"no mode {by!r} to draw by: choose from {modes}")
    curves = [name for name in table if name != "events"]
    across = min(len(curves), 3) or 1
    rows: Any = [(curves + ["."] * 2)[at : at + across] for at in range(0, len(curves), across)]
    heights = [2.6] * len(rows)
    if "events" in table:
        rows += [["events"] * across]
        heights += [0.8 + 0.22 * min(table.sizes["event"], _MOST_EVENTS)]
    figure, axes = plt.subplot_mosaic(
        rows, figsize=(WIDTH, sum(heights)), height_ratios=heights, layout="constrained"
    )
    units = table.attrs.get("units")
    label = literal(f"effect ({units})" if units else "effect")
    for name, ax in axes.items():
        lines = _draw(ax, table[name], by)
        if name == "events":
            ax.set_xlabel(label)
        else:
            ax.set(xlabel=literal(name), ylabel=label)
    if by is not None:
        legend(figure, dict(zip(table.get_index(by), lines, strict=True)), literal(by))
    return figure


def _draw(ax: Axes, effect: xr.DataArray, by: str | None) -> list[object]:
    dim, is_events = effect.dims[0], effect.name == "events"
    effect = effect[:_MOST_EVENTS] if is_events else effect
    places = np.arange(len(effect)) if is_events else effect[dim].values
    each = effect.values.reshape(len(effect), -1)
    medians = effect.median([mode for mode in effect.dims[1:] if mode != by]).values

    def draw(values: np.ndarray, **style: Any) -> list[object]:
        points = (values, places, "o") if is_events else (places, values, "-")
        return [*ax.plot(*points, **style)]

    (ax.axvline if is_events else ax.axhline)(0, color="#555555", linewidth=0.8)
    if is_events:
        ax.set_yticks(places, [literal(name) for name in effect[dim].values])
        ax.invert_yaxis()
    if by is not None:
        ax.set_prop_cycle(color=plt.get_cmap("turbo")(np.linspace(0.05, 0.95, effect.sizes[by])))
        return draw(medians)
    draw(each[:, :: 1 + each.shape[1] // _MOST_SERIES], color=CYCLE[0], alpha=0.2, lw=1, ms=3)
    return draw(medians, color="#C1121F")
