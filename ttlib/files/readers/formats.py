"""Recognising a file's format from its content, and reading it."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.calendars import rare_openings
from ttlib.data.checks import check
from ttlib.data.tables.assembly import assemble
from ttlib.data.tables.frames import as_pandas, read_frame
from ttlib.data.tables.layout import Layout, free_name
from ttlib.data.tables.options import Options, option
from ttlib.data.tables.zones import with_zone
from ttlib.errors import InputError
from ttlib.files.readers.archive import extracted, is_workbook
from ttlib.files.readers.arrays import read_dataset, read_npy, read_numpy, read_xarray
from ttlib.files.readers.decoding import library_errors
from ttlib.files.readers.delimited import text_columns
from ttlib.files.readers.parquet import parquet_columns
from ttlib.files.readers.workbook import xls_columns, xlsx_columns

_SIGNATURES = {
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "Parquet",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"CDF\x05": "NetCDF",
    b"\x89HDF": "NetCDF",
    b"\x93NUMPY": "npy",
}
_UNREAD = {
    b"GRIB\0": "GRIB: convert it to NetCDF",
    b"%PDF": "a PDF: export the table as CSV",
    b"<": "HTML or XML: export the table as CSV",
    b"{": "JSON: save the table as CSV",
    b"[{": "JSON: save the table as CSV",
}
_TABLE = {"time", "keys", "values", "decimal", "missing", "date_format", "timezone", "duplicates"}
_TABLE |= {"absent", "where"}
_OPTIONS_USED = {
    "text": _TABLE | {"header", "separator", "encoding"},
    "xlsx": _TABLE | {"header", "sheet"},
    "xls": _TABLE | {"header", "sheet"},
    "Parquet": _TABLE,
    "DataFrame": _TABLE,
    **dict.fromkeys(["NetCDF", "Zarr", "xarray"], {"time", "values", "missing", "date_format"}),
    **dict.fromkeys(["npy", "NumPy"], {"missing"}),
}


def read_file(path: Any, options: Options) -> tuple[xr.DataArray, Layout]:
    """A file's array and layout. Guesses and omissions are added to ``options.notes``."""
    if not isinstance(path, str | os.PathLike):
        data, layout = _read_object(as_pandas(path), options)
        return check(with_zone(data, layout.zone), options=options).array, layout
    file = Path(path).expanduser()
    try:
        data, layout = _read(file, options)
        given = with_zone(data, layout.zone)
        data = check(given, options=options).array
        if np.isnan(data.values).all():
            raise InputError("every value is missing: check the export")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if (rare := rare_openings(given["time"], None)).any():
        layout.rare = given[rare]
    times = data.get_index("time")
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) and _fits_nanoseconds(times):
        data = data.assign_coords(time=("time", times.as_unit("ns"), data["time"].attrs))
    layout.value = str(data.name or layout.value)
    return data.rename(data.name or file.name.partition(".")[0] or "value"), layout


def _format_of(path: Path) -> str:
    if not path.exists():
        raise InputError("there is no such file: check the name, and download any URL first")
    if path.is_dir():
        if (path / "zarr.json").exists() or (path / ".zgroup").exists():
            return "Zarr"
        if path.suffix.lower() == ".parquet":
            return "Parquet"
        raise InputError("it is a folder, and not a Zarr store: give one file")
    if not path.is_file():
        raise InputError("it is a pipe or a device: save the data to a file first")
    with path.open("rb") as file:
        start = file.read(16)
    for signature, description in _UNREAD.items():
        if start.startswith(signature) and not start.lower().startswith((b"<date>", b"<ticker>")):
            raise InputError(f"it is {description}")
    kind = next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "text")
    return "xlsx" if kind == "zip" and is_workbook(path) else kind


def _refuse_unused(kind: str, options: Options) -> None:
    for setting in fields(options):
        is_set = setting.init and getattr(options, setting.name) not in (None, [])
        if is_set and setting.name not in _OPTIONS_USED[kind]:
            raise InputError(f"{option(setting.name)} does not apply to {kind} input: leave it out")


def _read_object(given: Any, options: Options) -> tuple[xr.DataArray, Layout]:
    if isinstance(given, pd.DataFrame | pd.Series):
        _refuse_unused("DataFrame", options)
        return read_frame(given, options)
    if isinstance(given, np.ndarray):
        _refuse_unused("NumPy", options)
        return read_numpy(given, options)
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(
            name=free_name(str(given.name or "value"), {*map(str, given.coords)})
        )
    if isinstance(given, xr.Dataset):
        _refuse_unused("xarray", options)
        return read_xarray(given, options)
    raise InputError(f"give a file's path, a frame or an array, not a {type(given).__name__}")


def _read(path: Path, options: Options) -> tuple[xr.DataArray, Layout]:
    kind = _format_of(path)
    if kind == "zip":
        with extracted(path, options) as table:
            if _format_of(table) == "zip":
                raise InputError("it is a zip archive within another: unpack it first")
            return _read(table, options)
    _refuse_unused(kind, options)
    if kind == "text":
        return assemble(text_columns(path, options), options)
    with library_errors(kind):
        if kind == "npy":
            return read_npy(path, options)
        if kind in ("NetCDF", "Zarr"):
            return read_dataset(path, "zarr" if kind == "Zarr" else "netcdf4", options)
        readers = {"xlsx": xlsx_columns, "xls": xls_columns, "Parquet": parquet_columns}
        columns = readers[kind](path, options)
    return assemble(columns, options)


def _fits_nanoseconds(times: pd.DatetimeIndex | pd.TimedeltaIndex) -> bool:
    kind = type(times[0])
    return kind.min <= times[0] and times[-1] <= kind.max
