"""Writing results in the layout of the file that they came from."""

import os
import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.atomic import destination, replacing
from ttlib.data.tables.layout import Layout
from ttlib.errors import InputError, require
from ttlib.files.writers import spreadsheets, tables

SUFFIXES = (".csv", ".tsv", ".xlsx", ".nc")
_NEEDS = {".xlsx": "openpyxl", ".nc": "netCDF4"}

Result = xr.Dataset | xr.DataArray  # a forecast with its band, or data


def check_target(path: Path, suffixes: Collection[str] | None = SUFFIXES) -> None:
    """Refuse a path that cannot be written, so that no work is done in vain."""
    target = destination(path)
    if suffixes is not None and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: end its name with {' or '.join(suffixes)}")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is not a writable file, so choose another name")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another folder") from error
    if suffixes is SUFFIXES and path.suffix.lower() in _NEEDS:
        require(_NEEDS[path.suffix.lower()], "files")


def check_fit(path: Path, data: xr.DataArray, layout: Layout, steps: int, arrays: int) -> None:
    """Refuse a workbook too small for ``steps`` steps of so many arrays shaped like ``data``."""
    if path.suffix.lower() == ".xlsx":
        values = data.sizes[layout.columns] if layout.columns else 1
        series = data[0].size // values if layout.present is None else int(layout.present.sum())
        labels = len(layout.time) + len(layout.keys)
        if layout.across:
            spreadsheets.check_sheet(series * arrays + 1, steps + labels)
        else:
            spreadsheets.check_sheet(series * steps + 1, values * arrays + labels)


def write(result: Result, layout: Layout, path: Path) -> None:
    """Write ``result`` whole or not at all, in the format that the path's suffix names."""
    check_target(path)
    suffix = path.suffix.lower()
    with replacing(path) as scratch:
        if suffix == ".nc":
            _write_netcdf(_whole(result, layout), scratch)
        elif suffix == ".xlsx":
            table, headed = _table(result, layout)
            spreadsheets.write_workbook(table, scratch, headed)
        else:
            table, headed = _table(result, layout)
            # Without a byte-order mark, Excel reads accents in the system's own code page.
            encoding = "utf-8" if spreadsheets.is_ascii(table) else "utf-8-sig"
            with scratch.open("w", encoding=encoding, newline="") as stream:
                spreadsheets.write_text(table, stream, "\t" if suffix == ".tsv" else ",", headed)


def write_stream(result: Result, layout: Layout, stream: TextIO) -> None:
    """Write ``result`` as CSV."""
    table, headed = _table(result, layout)
    spreadsheets.write_text(table, stream, ",", headed)


def _whole(result: Result, layout: Layout) -> Any:
    """Data with the rows that its calendar left out."""
    if layout.rare is None or not len(layout.rare) or isinstance(result, xr.Dataset):
        return result
    return xr.concat([result, layout.rare], "time").sortby("time")


def _table(result: Result, layout: Layout) -> tuple[pd.DataFrame, bool]:
    if isinstance(result, xr.DataArray):
        return tables.arrange({"": _whole(result, layout)}, layout, numbered=False), layout.headed
    digits = _digits(result)
    arrays = {name: result[name] for name in ("forecast", "lower", "upper")}
    arrays |= {f"q{each['quantile'].item()}": each for each in result.get("quantiles", [])}
    arrays = {name: _rounded(array, digits) for name, array in arrays.items()}
    return tables.arrange(arrays, layout, numbered=True), True


def _digits(result: xr.Dataset) -> int:
    """Seven significant digits, and more if the narrowest band would otherwise vanish."""
    widths, sizes = (result["upper"] - result["lower"]).values, abs(result["forecast"].values)
    ratio = np.max(sizes[widths > 0] / widths[widths > 0], initial=1)
    return int(np.clip(4 + np.log10(ratio), 7, 15)) if (widths > 0).any() else 15


def _rounded(array: xr.DataArray, digits: int) -> xr.DataArray:
    values = [float(f"{value:.{digits}g}") for value in array.values.ravel().tolist()]
    return array.copy(data=np.reshape(values, array.shape))


def _write_netcdf(result: Result, path: Path) -> None:
    if isinstance(result, xr.DataArray):
        name = result.name if result.name not in result.coords else "value"
        result = result.to_dataset(name=name)
    legal = {name: _netcdf_name(str(name)) for name in {*result.variables, *result.dims}}
    try:
        renamed = result.rename({old: new for old, new in legal.items() if old != new})
        renamed.to_netcdf(path, engine="netcdf4")
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        # HDF5 does not say that a disk is full. Writing as much again lets the system say so.
        path.write_bytes(bytes(result.nbytes + 2**16))
        raise InputError(f"NetCDF cannot hold this result ({error}): write a .csv file") from error


def _netcdf_name(name: str) -> str:
    name = re.sub(r"[/\x00-\x1f]", "_", name)
    return name if name[0].isalnum() else f"_{name}"
