"""Input that is already an array: NetCDF, Zarr and .npy, and their forms in memory."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ttlib.data import grids
from ttlib.data.grid_times import time_dims, with_dates
from ttlib.data.tables.columns import listed
from ttlib.data.tables.layout import Layout, free_name
from ttlib.data.tables.limits import check_cells
from ttlib.data.tables.numerals import missing_numbers
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError, require


def read_npy(path: Path, options: Options) -> tuple[xr.DataArray, Layout]:
    """A NumPy array, time first. It is mapped, so that its size is known before it is read."""
    return read_numpy(np.load(path, mmap_mode="r", allow_pickle=False), options)


def read_numpy(values: np.ndarray, options: Options) -> tuple[xr.DataArray, Layout]:
    """An array of real numbers, time first."""
    if values.dtype.kind not in "biuf" or not values.ndim:
        raise InputError(
            f"it holds {values.dtype} values of shape {values.shape}: "
            "give an array of real numbers, with time first"
        )
    modes = ["series"] if values.ndim < 3 else [f"mode_{k}" for k in range(1, values.ndim)]
    data = xr.DataArray(values if values.ndim > 1 else values[:, None], dims=["time", *modes])
    return _finish(data, "", options)


def read_dataset(path: Path, engine: str, options: Options) -> tuple[xr.DataArray, Layout]:
    """`read_xarray` of a NetCDF file or Zarr store."""
    require("zarr" if engine == "zarr" else "netCDF4", "files")
    if engine != "zarr":
        _check_whole(path)
    settings: dict[str, Any] = {"consolidated": False, "chunks": None} if engine == "zarr" else {}
    with xr.open_dataset(
        path.resolve(), engine=engine, decode_times=False, decode_timedelta=False, **settings
    ) as dataset:
        return read_xarray(dataset, options)


def read_xarray(dataset: xr.Dataset, options: Options) -> tuple[xr.DataArray, Layout]:
    """The variables that vary in time, stacked if several."""
    if len(found := time_dims(dataset, options)) != 1:
        dims = listed([str(dim) for dim in dataset.dims], 20)
        raise InputError(f"no dimension is clearly time: set {option('time')} to one of {dims}")
    time = found[0]
    dataset = with_dates(dataset, time, options)
    names = grids.fields(dataset, time, options)
    if len({frozenset(dataset[name].dims) for name in names}) > 1:
        raise InputError(
            f"variables {listed(names, 20)} differ in their dimensions: "
            f"choose with {option('values')}"
        )
    sizes = {str(dim): size for dim, size in dataset[names[0]].sizes.items()}
    check_cells({**sizes, "variables": len(names)}, "cut out a region or a period first")
    dataset = dataset.drop_vars(
        [k for k, c in dataset.coords.items() if k != time and (time in c.dims or not c.dims)]
    ).drop_vars("time" if time != "time" else [], errors="ignore")
    data, *others = (grids.field(dataset[name].compute(), options) for name in names)
    stacked = free_name("variable", {*map(str, dataset.variables), *sizes}) if others else None
    if stacked:
        units = {each.attrs.get("units", "") for each in (data, *others)}
        together = xr.Dataset(dict(zip(names, (data, *others), strict=True)))
        data = together.to_dataarray(stacked).transpose(*data.dims, stacked)
        data.attrs = {"units": units.pop() if len(units) == 1 else "mixed units"}
    taken = {*map(str, data.dims), *map(str, data.coords)}
    renamed = {k: free_name(k, taken - {k}) for k in taken - {time}} | {time: "time"}
    data = data.drop_encoding().rename({old: new for old, new in renamed.items() if old != new})
    data = data.transpose("time", ...)
    if data.ndim == 1:
        data = data.expand_dims(series=[str(data.name)], axis=1)
    data, layout = _finish(data, time, options)
    layout.keys = (
        {dim: dim for dim in map(str, data.dims[1:]) if dim != stacked} if stacked else layout.keys
    )
    layout.columns = stacked or layout.columns
    return data, layout


def _check_whole(path: Path) -> None:
    """The NetCDF library reads the lost end of a classic file as zeros; SciPy's reader refuses."""
    with path.open("rb") as file:
        is_classic = file.read(4) in (b"CDF\x01", b"CDF\x02")
    if is_classic:
        from scipy.io import netcdf_file

        with warnings.catch_warnings(action="ignore"):
            try:
                return netcdf_file(path, mmap=True).close()
            except (ValueError, IndexError, TypeError):
                pass  # leaving this block frees the half-open file, which would warn later
        raise InputError("it is cut short or damaged: get a whole copy")


def _finish(data: xr.DataArray, time: str, options: Options) -> tuple[xr.DataArray, Layout]:
    check_cells({str(dim): size for dim, size in data.sizes.items()}, "cut out a part first")
    values = np.array(data.values, dtype=float)
    values[np.isin(values, missing_numbers(options))] = np.nan
    data = data.copy(data=values)
    data = data.assign_coords(
        {d: np.arange(n) for d, n in data.sizes.items() if d not in data.coords}
    )
    for holder in (data, *data.coords.values()):  # these name variables that were left behind
        for attribute in ("bounds", "grid_mapping", "cell_measures"):
            holder.attrs.pop(attribute, None)
    modes = [str(dim) for dim in data.dims[1:]]
    layout = Layout(time={"date": time} if time else {})
    if len(modes) == 1:
        layout.columns = modes[0]
    else:
        layout.keys = {mode: mode for mode in modes}
    return data, layout
