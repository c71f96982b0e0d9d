"""The one place where input is checked, and becomes a labelled array on a regular time axis."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import grids
from ttlib.data.calendars import TimeAxis, regularise, with_times
from ttlib.data.gap_codes import without_gap_codes
from ttlib.data.grid_times import is_dated, time_dims, with_dates
from ttlib.data.limits import check_size
from ttlib.data.tables.columns import word
from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.frames import as_pandas, read_frame
from ttlib.data.tables.kinds import DATE_WORDS, PART_WORDS, WIDEST_LOOK, is_time_name
from ttlib.data.tables.options import Options
from ttlib.data.tables.sparsity import unstacked
from ttlib.data.tables.zones import with_zone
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
            warnings.warn(_with_hint(note), stacklevel=2)
    return Checked(array, axis, tuple(map(_with_hint, told.notes)))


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


def labelled(data: Any, options: Options) -> xr.DataArray:
    """Give any accepted form of data as a DataArray, without checking its values."""
    data = as_pandas(data)
    if isinstance(data, xr.Dataset | xr.DataArray):
        data = grids.field(_from_xarray(data, options), options)
    elif isinstance(data, pd.Series | pd.DataFrame):
        is_matrix = _is_matrix(data)
        data = (
            _from_xarray(_from_matrix(data), options) if is_matrix else _from_table(data, options)
        )
    if isinstance(data, xr.DataArray):
        return reduce(unstacked, data.dims, data)
    if not isinstance(data, np.ndarray | list | tuple) and not hasattr(data, "__array__"):
        raise InputError(
            f"cannot use a {type(data).__name__} as data: give an xarray, pandas or NumPy array, "
            "or open a file with ttlib.read"
        )
    try:
        values = np.asanyarray(data)
    except ValueError as error:
        raise InputError("the rows of the data differ in length: pad them with NaN") from error
    if values.ndim == 0:
        raise InputError("the data is a single number: give a series, with time first")
    modes = ["series"] if values.ndim == 2 else [f"mode_{k}" for k in range(1, values.ndim)]
    return xr.DataArray(values, dims=["time", *modes])


def _from_xarray(data: xr.Dataset | xr.DataArray, options: Options) -> xr.DataArray:
    """The one field, with any dates that it holds as its dimension ``time``."""
    if isinstance(data, xr.DataArray) and "time" in data.dims and is_dated(data["time"]):
        return data
    dataset = data if isinstance(data, xr.Dataset) else data.to_dataset(name="_values")
    own = Options(values=None if dataset is data else "_values")
    if len(dims := time_dims(dataset, own)) == 1:
        dim = dims[0]
        dated = with_dates(dataset, dim, own)
        if is_dated(dated[dim]):
            others = ["time"] if dim != "time" and "time" in dated.variables else []
            dataset = dated.drop_vars(others).rename({dim: "time"} if dim != "time" else {})
    if isinstance(data, xr.DataArray):
        return dataset["_values"].rename(data.name)
    names: list[Any] = list(dataset.data_vars)
    if len(names) > 1 and "time" in dataset.dims:
        names = grids.fields(dataset, "time", own)
    if len(names) != 1:
        raise InputError(
            f"the Dataset holds the variables {names}: pick one, or stack them with .to_dataarray()"
        )
    options.notes += own.notes
    return dataset[names[0]]


def _is_matrix(data: pd.Series | pd.DataFrame) -> bool:
    """Whether the index can be the time, and every column a series."""
    dtypes = [data.dtype] if isinstance(data, pd.Series) else data.dtypes
    if not all(pd.api.types.is_numeric_dtype(dtype) and dtype.kind != "c" for dtype in dtypes):
        return False
    index = data.index
    if isinstance(index, pd.MultiIndex) or any(isinstance(label, str) for label in index[:1]):
        return False
    if index.dtype == object and any(getattr(label, "tzinfo", None) for label in index[:1]):
        return False  # offsets that change
    if data.ndim == 1 or data.shape[1] == 1:
        return True
    return index.is_unique and not ({"unique_id", "ds"} <= set(data.columns) or _hides_times(data))


def _hides_times(frame: pd.DataFrame) -> bool:
    """Whether the index is mere numbers, while the headings or a column look like times."""
    if frame.index.dtype.kind not in "iu" or is_time_name(str(frame.index.name)):
        return False
    names = [str(name) for name in frame.columns[:WIDEST_LOOK]]
    are_years = [bool(re.fullmatch(r"(19|20)\d\d", name)) for name in names]
    has_key = frame.index.name or not are_years[0]  # without one, these may be the series' ids
    are_dates = all(split_stamp(name) and not name.isdigit() for name in names[1:])
    if len(names) > 2 and (are_dates or (has_key and all(are_years[1:]))):
        return True
    return any(
        frame.iloc[:, k].is_monotonic_increasing
        or (word(name) in DATE_WORDS | PART_WORDS["year"] and frame.iloc[:, k].min() > 1000)
        for k, name in enumerate(names)
        if is_time_name(name)
    )


def _from_table(data: pd.Series | pd.DataFrame, options: Options) -> xr.DataArray:
    """Read a table as its file would be read."""
    if (
        isinstance(data.axes[-1], pd.DatetimeIndex)
        and data.ndim == 2
        and data.index.names == [None]
    ):
        data = data.rename_axis("series")  # even row numbers then tell the series apart
    try:
        array, layout = read_frame(data, options)
    except InputError as error:
        raise InputError(f"the {type(data).__name__}: {_with_hint(str(error))}") from None
    return with_zone(array, layout.zone)


def _with_hint(message: str) -> str:
    return message + "; ttlib.read takes the data with such options" * ("in Python)" in message)


def _from_matrix(data: pd.Series | pd.DataFrame) -> xr.DataArray:
    values = data.to_numpy(dtype=np.float64, na_value=np.nan)
    array = xr.DataArray(values, dims=["time", "series"][: values.ndim])
    array = array.assign_coords(time=data.index.rename("time"))
    if isinstance(data, pd.Series):
        return array.rename(data.name)
    if isinstance(data.columns, pd.MultiIndex):
        names = [name or f"mode_{k}" for k, name in enumerate(data.columns.names, 1)]
        levels = xr.Coordinates.from_pandas_multiindex(data.columns.set_names(names), "_columns")
        return array.rename(series="_columns").assign_coords(levels)
    dim = data.columns.name or "series"
    return array.rename(series=dim).assign_coords({dim: data.columns.to_numpy()})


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
