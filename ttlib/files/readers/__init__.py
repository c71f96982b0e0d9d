"""Reading a user's file into a labelled array."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from ttlib.data.tables.options import Options
from ttlib.files.readers.formats import read_file

__all__ = ["read"]


def read(
    path: Any,
    *,
    time: str | Sequence[str] | None = None,
    keys: str | Sequence[str] | None = None,
    values: str | Sequence[str] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    duplicates: str | None = None,
    absent: str | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
) -> xr.DataArray:
    """Read delimited text, xlsx, xls, Parquet, NetCDF, Zarr, .npy, a frame or an array.

    Everything is detected unless it is given. What the file leaves ambiguous raises an error that
    names the option to set, and anything guessed or left out is reported as a warning.

    Parameters
    ----------
    path
        The file, which may be zipped; the folder of a Zarr store; a pandas, Polars or Arrow
        table; or an xarray or NumPy array.
    time
        The column, dimension or variable of times; several, such as year and month; or
        ``"none"`` to number the rows. Columns go by name, or by position from 1.
    keys
        The columns of a long table whose labels become modes.
    values
        The columns or variables to read.
    header
        The row of column names, from 1, or 0 if there is none.
    sheet
        The workbook's sheet or the zip archive's file, by name.
    separator
        The character between fields, or ``"tab"`` or ``"space"``.
    decimal
        The decimal mark: ``"."`` or ``","``.
    encoding
        The text encoding, such as ``"cp1251"``.
    missing
        Further spellings of a missing value, such as ``-200``. Customary codes, such as ``-9999``,
        are gaps if they lie far from the other values, unless this is ``"none"``.
    date_format
        ``"dayfirst"``, ``"monthfirst"``, ``"yearfirst"`` or a pattern such as ``"%d.%m.%Y"``.
    timezone
        The zone whose clocks the times follow, such as ``"Europe/Paris"``.
    duplicates
        How to merge rows of one time and key: ``"sum"``, ``"mean"``, ``"first"`` or ``"last"``.
    absent
        What a row that is not there stands for: ``"zero"``, as in a sales log, or ``"gap"``.
    where
        The rows to keep, by a column's label or labels, such as ``{"frequency": "Q"}``. In a
        column of times, ``"year"``, ``"quarter"``, ``"month"``, ``"week"`` or ``"day"``.

    Returns
    -------
    xarray.DataArray
        Floats, with time first on a regular axis and NaN where a value or a whole step is absent.
        A wide table gives ``(time, series)``. A long one gives time and a mode for each key,
        named in lower case, then ``variable`` if it has several columns of values.
    """
    options = Options(
        time=time,
        keys=keys,
        values=values,
        header=header,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        missing=missing,
        date_format=date_format,
        timezone=timezone,
        duplicates=duplicates,
        absent=absent,
        where=where,
    )
    data, _ = read_file(path, options)
    name = path if isinstance(path, str | os.PathLike) else f"the {type(path).__name__}"
    for note in options.notes:
        warnings.warn(f"{name}: {note}", stacklevel=2)
    return data
