"""Data frames as tables."""

import re
from dataclasses import replace
from typing import Any

import narwhals
import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from ttlib.data.tables.assembly import assemble
from ttlib.data.tables.columns import Column
from ttlib.data.tables.extent import trimmed
from ttlib.data.tables.layout import Layout
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError


def as_pandas(data: Any) -> Any:
    """A frame of Polars, Arrow or another library as one of pandas, and anything else as it is."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if isinstance(data, pa.RecordBatch):
        return data.to_pandas()
    frame: Any = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    return frame.to_pandas() if isinstance(frame, narwhals.DataFrame | narwhals.Series) else data


def read_frame(data: pd.DataFrame | pd.Series, options: Options) -> tuple[xr.DataArray, Layout]:
    """The array that the same table in a file gives, but with times of the frame's own type."""
    frame = data.to_frame(data.name or "") if isinstance(data, pd.Series) else data
    if frame.empty:
        raise InputError("it is empty: give at least one row and one column")
    series = named_series(frame, options)
    levels = len(series) - frame.shape[1]
    columns = [
        replace(column, is_index=column.position < levels)
        for column in as_columns([(name, _without_periods(each)) for name, each in series])
    ]
    columns = trimmed(columns, options)
    array, layout = assemble(columns, options)

    times, dtype = array.get_index("time"), None
    if "date" in layout.time and not layout.across:
        dtype = next((each.dtype for name, each in series if name == layout.time["date"]), None)
    if isinstance(dtype, pd.PeriodDtype):
        times = times.to_period(dtype.freq)
    elif isinstance(dtype, pd.DatetimeTZDtype):
        times = times.tz_localize("UTC" if layout.zone else dtype.tz).tz_convert(dtype.tz)
        layout.zone = None
    elif not layout.time and options.time is None:
        if frame.index.dtype.kind not in "iuf":
            raise InputError(
                f"neither its index, which starts with {frame.index[0]!r}, nor any column holds "
                f"times: name them with {option('time')}, or set that to none to number the rows"
            )
        if len(times) == len(columns[0].rows):
            times = frame.index[columns[0].rows - 1]
    array = array.assign_coords(time=times.rename("time"))
    if isinstance(data, pd.Series) and layout.columns:
        array = array.isel({layout.columns: 0}, drop=True)
    return array, layout


def named_series(frame: pd.DataFrame, options: Options) -> list[tuple[str, pd.Series]]:
    """The index, unless it merely numbers the rows, and then the columns.

    A named zone that the times share becomes ``options.timezone``, unless that is given.
    """
    is_headed = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    series = [(_heading(name) if is_headed else "", values) for name, values in frame.items()]
    if frame.index.names != [None] or frame.index.dtype.kind not in "iuf":
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        series[:0] = [(_heading(level.name), level.to_series()) for level in levels]
    zones = [values.dt.tz for _, values in series if values.dtype.kind == "M"]
    # pandas 2 makes pytz's zones, whose name is not in `key`.
    names = {getattr(zone, "key", getattr(zone, "zone", None)) for zone in zones}
    if len(names) == 1:
        options.timezone = options.timezone or names.pop()
    return series


def as_columns(series: list[tuple[str, pd.Series]]) -> list[Column]:
    """Encode columns of pandas. Numbers and plain times keep their types."""
    rows = np.arange(1, len(series[0][1]) + 1, dtype=np.int32)
    return [_column(name, values, rows, i) for i, (name, values) in enumerate(series)]


def _column(name: str, values: pd.Series, rows: np.ndarray, position: int) -> Column:
    kind = values.dtype.kind
    if isinstance(values.dtype, np.dtype) and kind in "iufmM":
        cells = values.to_numpy(f"{kind}8[us]" if kind in "mM" else None)
        return Column.of(name, cells, rows, position)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # lists and the like
        codes, distinct = pd.factorize(values.map(str))
    gap = np.nan if kind in "iuf" else ""
    cells = [cell if type(cell) in (int, float) else str(cell) for cell in distinct.tolist()]
    cells += [gap] if codes.min() < 0 else []
    return Column.of(
        name, np.array(cells, float if kind in "iuf" else object), rows, position, codes
    )


def _heading(name: Any) -> str:
    parts = name if isinstance(name, tuple) else [name]
    texts = [str(part) for part in parts if part is not None]
    return " ".join(text for text in texts if not re.match(r"Unnamed: \d", text)).strip()


def _without_periods(values: pd.Series) -> pd.Series:
    return values.dt.start_time if isinstance(values.dtype, pd.PeriodDtype) else values
