"""Scores of several models, with their spread over seeds."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttlib.errors import InputError
from ttlib.plot.axis import Axis
from ttlib.plot.canvas import canvas, labelled, legend, with_dims
from ttlib.plot.labels import caption, literal, quantity
from ttlib.plot.style import CYCLE, WIDTH, colour, line_styles, names_a_model

_MOST_MARKERS = 14


def curves(
    values: xr.DataArray | pd.Series,
    x: Hashable = None,
    *,
    hue: Hashable = "model",
    spread: Hashable = "seed",
    col: Hashable = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one curve per model against another dimension, such as error by lead or by rank.

    Parameters
    ----------
    values : DataArray or Series
        Over ``x`` and, optionally, ``hue`` and ``spread``. A curve passes over its missing values.
    x : str, optional
        The horizontal dimension. By default the only one left.
    hue : str
        The dimension with one curve per label.
    spread : str
        A curve is the mean over this dimension, in a band from the lowest value to the highest.
    col : str, optional
        A dimension with a panel for each label. Each panel has its own scales.
    label : str, optional
        Of the vertical axis. By default the array's name and units.
    ax : Axes, optional
        Where to draw. The legend then goes inside it.
    """
    values = labelled(values)
    if col is not None:
        draw = partial(curves, x=x, hue=hue, spread=spread, label=label)
        return _panels(values, col, draw, None if hue == "model" else literal(hue))
    if x is None:
        free = [dim for dim in values.dims if dim not in (hue, spread)]
        if not free:
            raise InputError(f"no dimension to draw against in {list(values.dims)}: use plot.dots")
        x = max(free, key=lambda dim: values.sizes[dim])
    several = hue in values.dims
    values = with_dims(values if several else values.expand_dims(hue), hue, x, optional=spread)
    axis = Axis(x, values)
    figure, panel = canvas(ax)
    positions = axis.positions(values)
    order = np.argsort(positions)
    styles, handles = _hue_styles(values.get_index(hue), hue, several), {}
    for name, runs in zip(values.get_index(hue), _runs(values, spread), strict=True):
        drawn = order[np.isfinite(runs[order]).any(axis=1)]
        at, runs = positions[drawn], runs[drawn]
        style: dict[str, Any] = styles[name] | ({"marker": ""} if len(at) > _MOST_MARKERS else {})
        (handles[name],) = panel.plot(at, np.nanmean(runs, axis=1), label=literal(name), **style)
        if runs.shape[1] > 1:
            low, high = np.nanmin(runs, axis=1), np.nanmax(runs, axis=1)
            panel.fill_between(at, low, high, color=style["color"], alpha=0.16, linewidth=0)
    axis.decorate(panel)
    panel.set_ylabel(quantity(values) if label is None else literal(label))
    if several:
        legend(ax or figure, handles, title=None if hue == "model" else literal(hue))
    return figure


def dots(
    values: xr.DataArray | pd.Series,
    *,
    hue: Hashable = "model",
    spread: Hashable = "seed",
    label: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one row per model: a dot at its mean, and a tick for each seed.

    Parameters
    ----------
    values : DataArray or Series
        Over ``hue`` and, optionally, ``spread``. Rows keep their order, from the top.
    hue, spread : str
        The dimension of the rows, and that of the ticks.
    label : str, optional
        Of the horizontal axis. By default the array's name and units.
    ax : Axes, optional
        Where to draw.
    """
    values = with_dims(labelled(values), hue, optional=spread)
    names = values.get_index(hue)
    figure, ax = canvas(ax, height=0.9 + 0.3 * len(names))
    for row, (name, runs) in enumerate(zip(names, _runs(values, spread), strict=True)):
        runs = runs[np.isfinite(runs)]
        if len(runs) == 0:
            continue
        ink = colour(name) if hue == "model" or names_a_model(name) else CYCLE[0]
        ax.plot(np.sort(runs), np.full(len(runs), row), "|-", color=ink, markersize=7, alpha=0.7)
        ax.plot(runs.mean(), row, "o", color=ink, markersize=7)
        beside = {"xytext": (8, 0), "textcoords": "offset points", "va": "center", "fontsize": 9}
        ax.annotate(_rounded(runs.mean()), (runs.max(), row), **beside)  # type: ignore[arg-type]
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.margins(x=0.15)
    ax.grid(False, axis="y")
    ax.set_xlabel(quantity(values) if label is None else literal(label))
    return figure


def _panels(
    values: xr.DataArray, col: Hashable, draw: Callable[..., Figure], title: str | None
) -> Figure:
    """Draw each label of ``col`` in a panel of its own, above one legend."""
    if col not in values.dims:
        raise InputError(f"no dimension {col!r} to draw: choose from {list(values.dims)}")
    count = values.sizes[col]
    columns = count if count <= 3 else 2
    rows = -(-count // columns)
    size = (WIDTH, 0.8 + 2.4 * rows)
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    handles: dict[Any, Any] = {}
    for at, panel in enumerate(grid.flat[:count]):
        draw(values.isel({col: at}), ax=panel)
        panel.set_title(caption(col, values.get_index(col)[at]))
        if at % columns:
            panel.set_ylabel("")
        if key := panel.get_legend():
            handles |= {line.get_label(): line for line in panel.lines}
            key.remove()
    for panel in grid.flat[count:]:
        panel.remove()
    if handles:
        place: Any = "outside lower center"
        figure.legend(handles.values(), handles, loc=place, ncols=min(4, len(handles)), title=title)
    return figure


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:#.3g}"


def _runs(values: xr.DataArray, spread: Hashable) -> np.ndarray:
    """Return the values with the runs last, and NaN for whatever cannot be drawn."""
    runs = values.to_numpy().astype(float)
    runs = np.where(np.isfinite(runs), runs, np.nan)
    return runs if spread in values.dims else runs[..., None]


def _hue_styles(names: pd.Index, hue: Hashable, several: bool) -> dict[Hashable, dict[str, Any]]:
    if several and (hue == "model" or any(map(names_a_model, names))):
        return line_styles(names)
    inks: list[Any] = [CYCLE[at % len(CYCLE)] for at in range(len(names))]
    if several and names.dtype.kind in "iuf":
        inks = list(mpl.colormaps["viridis"](np.linspace(0, 0.85, len(names))))
    return {
        name: {"color": ink, "marker": "os^Dv"[at % 5]}
        for at, (name, ink) in enumerate(zip(names, inks, strict=True))
    }
