"""Finding and reading the times of a NetCDF file, or of an xarray object."""

import re
from datetime import date, timedelta
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.tables.columns import Column, listed
from ttlib.data.tables.kinds import is_time_name, usual_kind
from ttlib.data.tables.options import Options, option
from ttlib.data.tables.timecolumns import find_time
from ttlib.data.tables.times import row_times
from ttlib.errors import InputError

_MONTHS_IN = {"month": 1, "months": 1, "year": 12, "years": 12}
_ABSOLUTE = {"day as %Y%m%d": (1, 0), "month as %Y%m": (100, 1), "year as %Y": (10_000, 101)}
_DATED_UNITS = re.compile(r" since |%Y|yy", re.IGNORECASE)


def time_dims(dataset: xr.Dataset, options: Options) -> list[str]:
    """The dimensions with the best claim to be time."""
    dims = [str(dim) for dim in dataset.dims]
    along = {str(k): str(v.dims[0]) for k, v in dataset.variables.items() if v.ndim == 1}
    if options.time and options.time != ["none"]:
        named = {along.get(name, name) for name in options.time}
        return [dim for dim in dims if {dim} == named]
    dated = [name for name in along if _says_dates(dataset.variables[name])]
    return (
        [dim for dim in dims if dim == "time"]
        or [dim for dim in dims if dim.lower() == "time"]
        or [dim for dim in dims if dim in dated]
        or [dim for dim in dims if dataset[dim].attrs.get("axis") == "T"]
        or [dim for dim in dims if dim == "TSTEP"]  # beside a 'DATE-TIME' that is not time
        or [dim for dim in dims if is_time_name(dim)]
        or [dim for dim in dims if dim in map(along.get, dated)]
        or [dim for dim in dims if dim in map(along.get, filter(_is_time_name, along))]
    )


def with_dates(dataset: xr.Dataset, dim: str, options: Options) -> xr.Dataset:
    """Label ``dim`` with its times, wherever they are held, in place of the variables that did."""
    if options.time == ["none"]:
        return dataset.drop_vars(dim, errors="ignore")
    along = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.dims == (dim,) and name not in (options.values or [])
    }
    if options.time and options.time != [dim]:
        along = {name: along[name] for name in options.time if name in along}
    elif dim in along and (options.time or _says_dates(along[dim])):
        along = {dim: along[dim]}
        if is_dated(along[dim]) and _at_starts(along[dim], dataset, options) is along[dim]:
            return dataset  # its index may know a zone or a frequency
    dated = {name: each for name, each in along.items() if _says_dates(each)}
    found, failure = {}, None
    for name, variable in dated.items():
        try:
            dates = _decoded(_at_starts(variable, dataset, options))
        except (ValueError, OverflowError) as error:
            failure = f"{name!r}, in units of {variable.attrs.get('units')!r} ({error})"
        else:
            if len(along) == 1 or pd.Index(dates).is_unique:
                found[name] = dates
    # CF marks the times that count. Others may say when a forecast began or a record was written.
    marked = [k for k in found if "time" in (k.lower(), along[k].attrs.get("standard_name"))]
    if used := marked or list(found):
        times: Any = found[used[0]]
        if any((found[name] != times).any() for name in used[1:]):
            raise InputError(f"{listed(used)} hold different times: choose with {option('time')}")
    else:
        times, used = _as_in_a_table(along, dim, failure, options)
    if times is None and dim not in along:
        _refuse_times_of_several_dims(dataset, dim)
    return dataset if times is None else dataset.drop_vars(used).assign_coords({dim: times})


def is_dated(variable: xr.Variable | xr.DataArray) -> bool:
    """Whether a variable of one dimension holds dates."""
    if variable.dtype.kind == "O":
        return variable.size > 0 and isinstance(
            variable.values[0], cftime.datetime | date | pd.Period
        )
    return variable.dtype.kind == "M"


def _says_dates(variable: xr.Variable) -> bool:
    return is_dated(variable) or bool(_DATED_UNITS.search(str(variable.attrs.get("units"))))


def _is_time_name(name: str) -> bool:
    name = name.lower()
    return name == "times" or (is_time_name(name) and name != "t")  # t is often a temperature


def _refuse_times_of_several_dims(dataset: xr.Dataset, dim: str) -> None:
    for name, each in dataset.variables.items():
        is_dates = each.dtype.kind == "M" or "calendar" in each.attrs or name in ("time", "TFLAG")
        if dim in each.dims and each.ndim > 1 and is_dates:
            raise InputError(
                f"cannot read the times in {name!r}, which has the dimensions {each.dims}: give "
                f"{dim!r} a coordinate of dates, or set {option('time')} to none"
            )


def _at_starts(times: xr.Variable, dataset: xr.Dataset, options: Options) -> xr.Variable:
    """Stamps that end their periods, moved to the start: January's mean is not February's."""
    bounds = dataset.variables.get((times.encoding | times.attrs).get("bounds"))
    if bounds is None or bounds.shape != (len(times), 2):
        return times
    starts, ends = np.sort(bounds.values).T
    are_periods = (starts < ends).all() and (np.sort(starts)[1:] >= np.sort(ends)[:-1]).all()
    methods = [str(each.attrs.get("cell_methods")) for each in dataset.data_vars.values()]
    stated = re.findall(rf"{re.escape(str(times.dims[0]))}: (\w+)", " ".join(methods))
    if not are_periods or (ends != times.values).any() or set(stated) == {"point"}:
        return times
    options.note("each time is the end of its bounds, so the steps were dated by their starts")
    return xr.Variable(times.dims, starts, times.attrs)


def _decoded(times: xr.Variable) -> np.ndarray:
    """CF times as dates or durations, including the forms that CF libraries refuse."""
    if times.dtype.kind not in "iuf":
        return times.values
    values, attrs = times.values, times.attrs
    units, calendar = str(attrs.get("units", "")), attrs.get("calendar", "standard")
    if not (np.abs(values) < 1e30).all():
        raise ValueError("some were never written")
    unit, since, origin = units.partition(" since ")
    if since and unit in _MONTHS_IN and calendar != "360_day":
        year, month = (int(part) for part in origin.split()[0].split("-")[:2])
        months = np.floor(values * _MONTHS_IN[unit] + 1e-3).astype(np.int64)
        return (months + (year - 1970) * 12 + month - 1).astype("M8[M]").astype("M8[us]")
    if absolute := _ABSOLUTE.get(units.removesuffix(".%f")):  # as CDO writes
        days = values.astype(np.int64) * absolute[0] + absolute[1]
        seconds = np.rint(values % 1 * 86_400) * (absolute[0] == 1)
        dates = [
            cftime.datetime(day // 10_000, day // 100 % 100, day % 100, calendar=calendar)
            + timedelta(seconds=second)
            for day, second in zip(days.tolist(), seconds.tolist(), strict=True)
        ]
        attrs = {"units": "seconds since 1970-01-01", "calendar": calendar}
        values = cftime.date2num(dates, **attrs)
    alone = xr.Dataset({"stamps": ("step", values, attrs)})
    coder = xr.coders.CFDatetimeCoder(time_unit="us")
    try:
        decoded = xr.decode_cf(alone, decode_times=coder, decode_timedelta=True)["stamps"].values
    except ValueError:
        decoded = values
    if decoded.dtype.kind in "iuf" and _says_dates(times):
        raise ValueError("they are not like 'days since 2000-01-01'")
    return decoded


def _as_in_a_table(
    along: dict[str, xr.Variable], dim: str, failure: str | None, options: Options
) -> tuple[np.ndarray | None, list[str]]:
    """Times as text, as numbers such as 20240131, or in parts; and the variables that hold them."""
    rows = np.arange(1, max(map(len, along.values()), default=0) + 1)
    columns = [Column.of(name, _cells(each), rows, 0) for name, each in along.items()]
    own = next((c for c in columns if c.name == dim and c.cells.dtype.kind in "iufm"), None)
    traces = [
        column
        for column in columns
        if (column is not own or _is_compact(own.cells) or options.date_format)
        and (
            options.time
            or column.name == dim
            or _is_time_name(column.name)
            or usual_kind(column.sample(30), options) == "date"
        )
    ]
    try:
        roles = find_time(traces, Options(time=options.time)) if traces[1:] else {}
        roles = {"date": traces[0]} if len(traces) == 1 else roles
        stamps = row_times(roles, options) if roles else None
        if stamps and (stamps.wall.dtype.kind == "M" or not (own or failure)):
            times = stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets
            if not own or pd.Index(times).is_unique:
                return times, [column.name for column in roles.values()]
    except InputError as error:
        failure = failure or (None if own else f"{listed([c.name for c in traces])} ({error})")
    if traces and not own:
        failure = failure or listed([column.name for column in traces])
    if failure:
        raise InputError(
            f"cannot read the times in {failure}: correct them, give {option('date_format')}, "
            f"or set {option('time')} to other variables, or to none to number the steps"
        )
    durations = _decoded(along[dim]) if own else None
    return durations if durations is not None and durations.dtype.kind == "m" else None, [dim]


def _cells(variable: xr.Variable) -> Any:
    if variable.dtype.kind not in "OSU":
        return variable.values
    texts = pd.Series(variable.values.astype(str), dtype=object)
    return texts.str.replace(r"(?<=\d)_(?=\d\d:)", " ", regex=True).to_numpy(object)  # as in WRF


def _is_compact(numbers: np.ndarray) -> bool:
    """Whether numbers may be like 20240131, or like 202401 and so jump at a new year."""
    if numbers.dtype.kind == "m" or not 170_001 <= numbers.min() <= numbers.max() < 25_000_000:
        return False
    return bool(numbers.min() > 17_000_000 or 89 in np.diff(numbers))
