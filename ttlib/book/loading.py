"""Loading and scaling a notebook's data, and saying so whenever some of it is left out."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.book.display import say
from ttlib.data import datasets
from ttlib.errors import InputError

_MOST_MISSING = 0.05  # the share of missing steps from which a map's cell is dropped


def load_series(
    dataset: str | os.PathLike[str], series: int, steps: int | None = None
) -> xr.DataArray:
    """The first ``series`` that vary, over the latest ``steps``, as a (time, series) array.

    The page says what was left out, and names the notebook parameter of the same name.
    """
    _check_positive(series=series)
    recent, shortened = _latest(dataset, steps)
    table = pd.DataFrame(recent.values.reshape(len(recent), -1), recent.get_index("time"))
    varying = table.loc[:, table.std() > 0]
    if varying.empty:
        raise InputError(f"no series of {Path(dataset).name} varies: there is nothing to forecast")
    kept, cuts = varying.iloc[:, :series], []
    if constant := table.shape[1] - varying.shape[1]:
        cuts.append(f"none of the {constant:,} series that never vary")
    if kept.shape[1] < varying.shape[1]:
        cuts.append(f"the first {series:,} of {varying.shape[1]:,} series (set by `series`)")
    _report_cuts(dataset, cuts + shortened)
    return xr.DataArray(kept, dims=("time", "series"), name=recent.name, attrs=recent.attrs)


def load_maps(dataset: str | os.PathLike[str], stride: int) -> xr.DataArray:
    """One in ``stride`` rows and columns of a (time, row, column) array, without sparse cells.

    A cell that lacks 5% of its steps is masked. The page says what was left out.
    """
    _check_positive(stride=stride)
    whole = datasets.load(dataset).transpose("time", ...)
    if whole.ndim != 3:
        raise InputError(f"this chapter needs time and two modes, a map, not {whole.dims}")
    data, cuts = whole[:, ::stride, ::stride], []
    if data.shape != whole.shape:
        sizes = [" × ".join(map(str, each.shape[1:])) for each in (data, whole)]
        cuts.append(f"{sizes[0]} of the {sizes[1]} cells (set `stride` to 1 for all)")
    missing = data.isnull().mean("time")
    if sparse := int(np.sum((missing >= _MOST_MISSING) & (missing < 1))):
        cuts.append(
            f"none of the {sparse:,} cells that lack {_MOST_MISSING:.0%} of their steps or more"
        )
    _report_cuts(dataset, cuts)
    return data.where(missing < _MOST_MISSING)


def load_tensor(dataset: str | os.PathLike[str], steps: int | None = None) -> xr.DataArray:
    """The latest ``steps`` of a data set, with time first. The page says what was left out."""
    recent, cuts = _latest(dataset, steps)
    _report_cuts(dataset, cuts)
    return recent


def describe_data(
    dataset: str | os.PathLike[str],
    data: xr.DataArray,
    origins: Sequence[int] = (),
    horizon: int | None = None,
) -> str:
    """Say what data a run uses, and from which ``origins`` it forecasts. Return the data's name."""
    times, sizes = data.get_index("time"), dict(data.sizes)
    steps, name = sizes.pop("time"), Path(dataset).name
    first, last = (str(time).removesuffix(" 00:00:00") for time in (times[0], times[-1]))
    shape = " × ".join(f"{size:,} ({dim})" for dim, size in sizes.items()) or "one series"
    test = f" We forecast {horizon} ahead, from {len(origins):,} of them." if len(origins) else ""
    text = (
        f"**Data: {{name}},** with {steps:,} steps of {{shape}}, from {{first}} to {{last}}.{test}"
    )
    say(text, name=name, shape=shape, first=first, last=last)
    return name


def standardised(data: xr.DataArray, known: xr.DataArray) -> xr.DataArray:
    """Each series scaled by its ``known`` values, and masked if those never vary."""
    mean = known.mean("time")
    spread = ((known - mean) ** 2).mean("time") ** 0.5
    return (data - mean) / spread.where(spread > 1e-9 * abs(mean))


def _latest(dataset: str | os.PathLike[str], steps: int | None) -> tuple[xr.DataArray, list[str]]:
    """The latest ``steps`` with time first, and a phrase that says so if any were left out."""
    _check_positive(steps=steps)
    whole = datasets.load(dataset).transpose("time", ...)
    if not steps or steps >= len(whole):
        return whole, []
    return whole[-steps:], [f"the latest {steps:,} of {len(whole):,} steps (set by `steps`)"]


def _check_positive(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 1:
            raise InputError(f"{name} must be at least 1, not {count}")


def _report_cuts(dataset: str | os.PathLike[str], cuts: list[str]) -> None:
    if cuts:
        say(f"Of {{name}} we use {', and '.join(cuts)}.", name=Path(dataset).name)
