"""The one place where input is checked, and becomes a labelled array on a regular time axis."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ttlib.data.calendars import TimeAxis, regularise, with_times
from ttlib.data.forms import labelled, with_hint
from ttlib.data.gap_codes import without_gap_codes
from ttlib.data.limits import check_size
from ttlib.data.tables.options import Options
from ttlib.errors import InputError


@dataclass(frozen=True, eq=False)
class Checked:
    """Data that has passed `check`, and which is therefore taken as it is wherever data is.

    Step ``k`` of the ``array`` is at position ``k`` of the ``axis``. The ``notes`` say which of the
    given values were read as gaps or left out, and which times were moved.
    """

    array: xr.DataArray
    axis: TimeAxis
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.array.sizes["time"]

    def steps(self, start: int, stop: int) -> Checked:
        """The data from step ``start`` up to, but not with, step ``stop``."""
        return Checked(self.array.isel(time=slice(start, stop)), self.axis.starting_at(int(start)))

    def padded(self, steps: int) -> Checked:
        """The data followed by so many steps of NaN."""
        if steps == 0:
            return self
        times = self.array.get_index("time").append(self.axis.times(len(self) + np.arange(steps)))
        array = without_times(self.array).pad(time=(0, steps))
        return Checked(with_times(array, times, self.axis, self.array["time"].attrs), self.axis)


def as_dataarray(data: Any) -> xr.DataArray:
    """The array of `check`."""
    return check(data).array


def check(data: Any, axis: TimeAxis | None = None, options: Options | None = None) -> Checked:
    """Check ``data``, and give it as floats, sorted by time, with absent steps as NaN.

    Its times must lie on ``axis``, if that is given; otherwise their axis is inferred. The result
    may share memory with ``data``, so it must not be written to. Notes go to a reader's
    ``options``, or else become warnings.
    """
    if isinstance(data, Checked):
        return data
    told = Options(missing=options and options.missing)
    array = labelled(data, told)
    if "time" not in array.dims:
        raise InputError(
            f"the data has dimensions {array.dims} but none is called 'time': "
            "rename one, as in data.rename(date='time')"
        )
    for dim, size in array.sizes.items():
        if size == 0:
            raise InputError(f"the data is empty along {dim!r}: give at least one entry")
        if dim != "time" and (labels := array.get_index(dim)).has_duplicates:
            repeated = labels[labels.duplicated()][0]
            raise InputError(f"label {repeated!r} appears twice along {dim!r}: rename or drop one")
    check_size(array.size, "the data", "select a region or a shorter span")
    array = _as_floats(array)
    finite = np.isfinite(array.values)
    if not finite.all():
        _refuse_infinities(array)
        # R writes NA as a signalling NaN, which makes NumPy warn at every operation.
        array = array.copy(data=np.where(finite, array.values, np.nan))
    array, axis = regularise(without_gap_codes(array, told), axis, told.note)
    for note in told.notes:
        if options:
            options.note(note)
        else:
            warnings.warn(with_hint(note), stacklevel=2)
    return Checked(array, axis, tuple(map(with_hint, told.notes)))


def mode_names(array: xr.DataArray) -> list[Hashable]:
    """The dimensions that index series: all but time and trajectory."""
    return [dim for dim in array.dims if dim not in ("time", "trajectory")]


def to_runs(array: xr.DataArray) -> NDArray[np.float64]:
    """View the values as (trajectory, time, *modes), with at least one mode."""
    values = array.transpose("trajectory", "time", ..., missing_dims="ignore").values
    values = values if "trajectory" in array.dims else values[None]
    return values if values.ndim > 2 else values[..., None]


def from_runs(values: NDArray[Any], like: xr.DataArray, times: pd.Index) -> xr.DataArray:
    """Undo :func:`to_runs`, labelling the values as ``like`` but at other ``times``."""
    modes = mode_names(like)
    values = values if modes else values[..., 0]
    dims = ["trajectory", "time", *modes]
    if "trajectory" not in like.dims:
        values, dims = values[0], dims[1:]
    array = xr.DataArray(values, without_times(like).coords, dims, like.name, dict(like.attrs))
    return array.assign_coords(time=times.rename("time")).transpose(*like.dims)


def to_columns(array: xr.DataArray) -> NDArray[np.float64]:
    """The values as (time, series), where the series count through trajectories and modes."""
    return np.moveaxis(to_runs(array), 1, 0).reshape(array.sizes["time"], -1)


def from_columns(values: NDArray[Any], like: xr.DataArray) -> xr.DataArray:
    """Undo :func:`to_columns`."""
    ordered = like.transpose("time", "trajectory", ..., missing_dims="ignore")
    return ordered.copy(data=values.reshape(ordered.shape)).transpose(*like.dims)


def without_times(array: xr.DataArray) -> xr.DataArray:
    """Drop every coordinate that varies with time."""
    return array.drop_vars([name for name, c in array.coords.items() if "time" in c.dims])


def align_labels(array: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    """Put the series of ``array`` in the order of ``like``, refusing any other set of series."""
    expected, given = mode_names(like), mode_names(array)
    if set(expected) != set(given):
        raise InputError(
            f"the model was fitted on dimensions {expected} besides time, but this data has "
            f"{given}: give data of the same form"
        )
    for dim in expected:
        known, labels = like.get_index(dim), array.get_index(dim)
        if dim in like.indexes and dim in array.indexes and not known.equals(labels):
            absent, extra = known[~known.isin(labels)], labels[~labels.isin(known)]
            if len(absent) or len(extra):
                raise InputError(
                    f"labels along {dim!r} differ from those fitted (absent: "
                    f"{absent[:3].tolist()}, new: {extra[:3].tolist()}): "
                    "give the same series, or fit again"
                )
            array = array.isel({dim: labels.get_indexer(known)})
        elif len(known) != len(labels):
            raise InputError(
                f"the model was fitted on {len(known)} entries along {dim!r}, but this data has "
                f"{len(labels)}: give the same series, or fit again"
            )
    if given == expected:
        return array
    reordered = iter(expected)
    return array.transpose(*(next(reordered) if dim in given else dim for dim in array.dims))


def _as_floats(array: xr.DataArray) -> xr.DataArray:
    if array.dtype.kind in "biufO":
        try:
            return array.astype(np.float64, copy=False).compute()
        except (TypeError, ValueError):
            pass
    raise InputError(f"the data holds {array.dtype} values: convert them to real numbers")


def _refuse_infinities(array: xr.DataArray) -> None:
    infinite = np.isinf(array.values)
    if infinite.any():
        at = zip(array.dims, np.unravel_index(infinite.argmax(), array.shape), strict=True)
        where = ", ".join(f"{dim}={array.get_index(dim)[index]}" for dim, index in at)
        raise InputError(f"the data is infinite at {where}: replace infinities with NaN")
