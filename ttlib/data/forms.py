"""The forms that data takes in memory, each as a DataArray: xarray, data frames and arrays."""

import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data import grids
from ttlib.data.grid_times import is_dated, time_dims, with_dates
from ttlib.data.tables.columns import word
from ttlib.data.tables.datetext import split_stamp
from ttlib.data.tables.frames import as_pandas, read_frame
from ttlib.data.tables.kinds import DATE_WORDS, PART_WORDS, WIDEST_LOOK, is_time_name
from ttlib.data.tables.options import Options
from ttlib.data.tables.sparsity import unstacked
from ttlib.data.tables.zones import with_zone
from ttlib.errors import InputError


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
        raise InputError(f"the {type(data).__name__}: {with_hint(str(error))}") from None
    return with_zone(array, layout.zone)


def with_hint(message: str) -> str:
    """Add where to set the option that a message names."""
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
