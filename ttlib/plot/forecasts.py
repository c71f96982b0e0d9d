"""Forecasts beside the history they continue and the truth they aim at."""

from collections.abc import Hashable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttlib.data.totals import total_of
from ttlib.errors import InputError
from ttlib.plot.axis import Axis
from ttlib.plot.canvas import canvas, labelled, legend, with_dims
from ttlib.plot.fields import grid_dims, maps
from ttlib.plot.labels import caption, quantity
from ttlib.plot.style import INK, WIDTH, line_styles

Place = dict[Hashable, int]


def series(
    truth: xr.DataArray,
    forecasts: xr.DataArray | Mapping[str, xr.DataArray] | None = None,
    *,
    history: xr.DataArray | None = None,
    x: Hashable = "time",
    count: int = 3,
    ax: Axes | None = None,
) -> Figure:
    """Draw a few series, one above another, with each model's forecast of them.

    Parameters
    ----------
    truth : DataArray
        Over ``x`` and any other modes. It may begin before the forecasts do.
    forecasts : DataArray with a ``model`` dimension, or a mapping from names to DataArrays
        With the modes of ``truth``. Select one seed and one origin first.
    history : DataArray, optional
        What the models saw. All of it is drawn, and a vertical line marks its end.
    x : str
        The horizontal dimension.
    count : int
        How many series to draw, evenly spaced among those observed. Use ``sel`` to choose them.
    ax : Axes, optional
        Where to draw the first series alone.
    """
    truth = labelled(truth)
    if isinstance(forecasts, xr.DataArray):
        if "model" not in forecasts.dims:
            forecasts = forecasts.expand_dims(model=["forecast"])
        forecasts = {name: forecasts.sel(model=name) for name in forecasts.get_index("model")}
    lines = {name: _like(values, truth, x) for name, values in (forecasts or {}).items()}
    history = None if history is None else _like(history, truth, x)
    places = _places(truth, x, count if ax is None else 1)
    axis = Axis(x, truth, *lines.values(), *([] if history is None else [history]))
    figure, panels = _panels(truth, places, ax)
    handles = {}
    for panel, place in zip(panels, places, strict=True):
        if history is not None:
            handles["history"] = _line(panel, axis, history[place], color="#777777", linewidth=1.1)
            panel.axvline(axis.positions(history)[-1], color="#bbbbbb", linewidth=0.8)
        handles["observed"] = _line(panel, axis, truth[place], color=INK, linewidth=1.2)
        for name, style in line_styles(lines).items():
            handles[str(name)] = _line(panel, axis, lines[name][place], **style)  # type: ignore[index]
    axis.decorate(panels[-1])
    if len(handles) > 1:
        legend(ax or figure, handles)
    return figure


def forecast(history: xr.DataArray, result: xr.Dataset, *, count: int = 4) -> Figure:
    """Draw what :func:`ttlib.forecast` returned: series with their band, or maps for a grid.

    Parameters
    ----------
    history : DataArray
        The data that was forecast. Its recent part is drawn.
    result : Dataset
        With ``forecast`` and, optionally, ``lower``, ``upper`` and ``quantiles``. For a total,
        the history is summed likewise.
    count : int
        How many series to draw, or how many maps.
    """
    if not isinstance(result, xr.Dataset) or "forecast" not in result:
        raise InputError("the result has no forecast: give the Dataset from ttlib.forecast")
    history, summed = labelled(history), np.ravel(result.attrs.get("total", [])).tolist()
    history = total_of(history, summed)
    ahead = _like(result["forecast"], history, "time")
    grid = grid_dims(history)
    if grid and min(history.sizes[dim] for dim in grid) > 1:
        return _forecast_maps(history, ahead, grid, count)

    history = history.assign_coords(time=history.get_index("time"))
    places = _places(history, "time", count)
    history = history.tail(time=max(4 * ahead.sizes["time"], 48))
    axis = Axis("time", history, ahead)
    figure, panels = _panels(history, places, None)
    model, level = result.attrs.get("model"), result.attrs.get("level")
    name = f"{model} forecast" if model else "forecast"
    style = line_styles([model or "forecast"])[model or "forecast"] | {"linestyle": "-"}
    band = [_like(result[end], history, "time") for end in ("lower", "upper") if end in result]
    handles: dict[str, Any] = {}
    for panel, place in zip(panels, places, strict=True):
        handles["history"] = _line(panel, axis, history[place], color=INK, linewidth=1.1)
        handles[name] = _line(panel, axis, ahead[place], **style)
        for each in result.get("quantiles", []):
            line = _like(each.drop_vars("quantile"), history, "time")[place]
            handles["quantiles"] = _line(panel, axis, line, color=style["color"], linestyle=":")
        if len(band) == 2 and band[0][place].notnull().any():
            # A band over one step has no area, so its outline has to show.
            outline = 6 if ahead.sizes["time"] == 1 else 0
            handles[f"{100 * level:g}% interval" if level else "interval"] = panel.fill_between(
                axis.positions(ahead),
                band[0][place].to_numpy(),
                band[1][place].to_numpy(),
                color=style["color"],
                alpha=0.22,
                linewidth=outline,
            )
    axis.decorate(panels[-1])
    legend(figure, handles)
    if (total := history.size // history.sizes["time"]) > len(places):
        figure.suptitle(f"{len(places)} of {total:,} series")
    return figure


def _forecast_maps(
    history: xr.DataArray, ahead: xr.DataArray, grid: tuple[Hashable, Hashable], count: int
) -> Figure:
    """Draw the last observation and a few of the steps ahead, at the first of any further modes."""
    first = {dim: 0 for dim in history.dims if dim not in ("time", *grid)}
    steps = ahead.sizes["time"]
    shown = np.unique(np.linspace(steps - 1, 0, max(count - 1, 1)).round().astype(int))
    fields = {}
    for kind, values, at in [("observed", history, -1), *(("forecast", ahead, at) for at in shown)]:
        title = f"{kind}\n{caption('time', values.get_index('time')[at])}"
        fields[title] = values[{**first, "time": at}]
    figure = maps(fields)
    if first:
        figure.suptitle(_title(history, first))
    return figure


def _like(values: xr.DataArray, reference: xr.DataArray, x: Hashable) -> xr.DataArray:
    """Return ``values`` with the series of ``reference``, in the same order."""
    modes = [dim for dim in reference.dims if dim != x]
    values = with_dims(labelled(values), x, *modes)
    try:
        return xr.align(reference, values, join="left", exclude=[x])[1]
    except ValueError as error:
        raise InputError(f"the arrays differ along {modes}: give them the same series") from error


def _places(values: xr.DataArray, x: Hashable, count: int) -> list[Place]:
    modes = [dim for dim in values.dims if dim != x]
    observed = np.argwhere(with_dims(values, x, *modes).notnull().any([x]).to_numpy())
    if count < 1 or len(observed) == 0:
        raise InputError("no series to draw: give observed values and a count of at least 1")
    chosen = np.linspace(0, len(observed) - 1, min(count, len(observed))).round().astype(int)
    return [dict(zip(modes, place, strict=True)) for place in observed[chosen]]


def _panels(
    values: xr.DataArray, places: list[Place], ax: Axes | None
) -> tuple[Figure, list[Axes]]:
    if ax is None and len(places) > 1:
        size = (WIDTH, 0.7 + 1.45 * len(places))
        figure, grid = plt.subplots(len(places), figsize=size, sharex=True, layout="constrained")
        panels = list(grid)
        figure.supylabel(quantity(values), fontsize=10)
    else:
        figure, ax = canvas(ax, height=3)
        panels = [ax]
        ax.set_ylabel(quantity(values))
    for panel, place in zip(panels, places, strict=True):
        panel.set_title(_title(values, place))
    return figure, panels


def _title(values: xr.DataArray, place: Place) -> str:
    return ", ".join(caption(dim, values.get_index(dim)[at]) for dim, at in place.items())


def _line(panel: Axes, axis: Axis, values: xr.DataArray, **style: Any) -> Any:
    """Draw one series, with markers only on the points that no line would reach."""
    seen = np.pad(values.notnull().to_numpy(), 1)
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]
    style |= {"marker": style.get("marker", ".") if alone.any() else "", "markevery": list(alone)}
    return panel.plot(axis.positions(values), values.to_numpy(), **style)[0]
