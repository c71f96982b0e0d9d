"""The door for covariates: from any table to arrays on the data's own steps and labels."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.data.calendars import OffGridError, TimeAxis
from ttlib.data.tables.frames import as_pandas
from ttlib.data.tables.options import Options
from ttlib.errors import InputError


def as_dataset(given: Any, like: xr.DataArray) -> xr.Dataset:
    """One variable for each covariate, over ``time`` and any of the modes of ``like``."""
    modes = checks.mode_names(like)
    given = xr.Dataset() if given is None else _table(as_pandas(given))
    named = {str(mode).lower(): mode for mode in modes}
    given = given.rename({dim: named.get(str(dim).lower(), dim) for dim in given.dims})
    if isinstance(given, xr.DataArray):
        dim = given.dims[-1]
        labels = given.get_index(dim).astype(str)
        alike = [
            m for m in modes if m in like.indexes and labels.isin(like[m].values.astype(str)).any()
        ]
        if dim in ("series", "variable") and alike:  # a column for each of the data's series
            given = given.rename({dim: alike[0]})
        elif dim in ("series", "variable"):
            return given.assign_coords({dim: labels.to_numpy()}).to_dataset(dim)
        given = given.to_dataset(name="covariate" if given.name is None else given.name)
    return given


def on_steps(given: Any, like: xr.DataArray, axis: TimeAxis, length: int) -> dict[str, Floats]:
    """Each covariate over (position, *modes), from position 0 of the axis to its last value.

    The data has ``length`` steps. A mode that a covariate does not have is of size 1.
    """
    found = {}
    for name, array in as_dataset(given, like).items():
        try:
            found[str(name)] = _on_steps(_on_labels(array, like), axis, length)
        except InputError as error:
            raise InputError(f"covariate {name!r}: {error}") from None
    return found


def _table(given: Any) -> xr.Dataset | xr.DataArray:
    if isinstance(given, xr.Dataset | xr.DataArray):
        return given
    if isinstance(given, str | os.PathLike):
        from ttlib.files.readers import read

        return read(given)
    try:
        if isinstance(given, dict | pd.DataFrame):
            given = pd.DataFrame(given)
            given = given.astype({name: float for name, t in given.dtypes.items() if t.kind == "b"})
        return checks.labelled(given, Options())
    except (InputError, ValueError) as error:
        raise InputError(f"the covariates: {error}") from None


def _on_labels(array: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    modes = checks.mode_names(like)
    if "time" not in array.dims or not set(array.dims) <= {"time", *modes}:
        raise InputError(
            f"it has the dimensions {array.dims}: give it 'time', and no others but the data's "
            f"{tuple(modes)}"
        )
    for mode in set(modes) & set(array.dims):
        wanted, labels = (each.get_index(mode).astype(str) for each in (like, array))
        if mode not in like.indexes or mode not in array.indexes:
            if len(labels) != len(wanted):
                raise InputError(f"give it {len(wanted)} entries along {mode!r}, as the data has")
        elif len(absent := wanted[~wanted.isin(labels)]) or labels.has_duplicates:
            raise InputError(
                f"its labels along {mode!r} differ from the data's (absent: {absent[:3].tolist()}, "
                f"given: {labels[:3].tolist()}): give each of the data's labels once"
            )
        else:
            array = array.isel({mode: labels.get_indexer(wanted)})
    return array.expand_dims([m for m in modes if m not in array.dims]).transpose("time", *modes)


def _on_steps(array: xr.DataArray, axis: TimeAxis, length: int) -> Floats:
    times, first = array.get_index("time"), axis.times([0])
    if times.has_duplicates or times.empty:
        raise InputError("give each of its times once")
    if array.dtype.kind not in "biuf" or np.isinf(array.values).any():
        raise InputError("it must hold finite numbers: give a column of 0 and 1 for each category")
    try:
        positions = axis.positions(times)
    except OffGridError:
        if not axis.schedule or len(axis.schedule.slots) == 1:
            raise
        # Values for the days or hours on which the data is closed do no harm.
        positions = axis.times(np.arange(length + len(times))).get_indexer(times)
    values = np.full((max(positions.max(), 0) + 1, *array.shape[1:]), np.nan)
    values[positions[positions >= 0]] = array.values[positions >= 0]
    seen = np.flatnonzero(~np.isnan(values).reshape(len(values), -1).all(axis=1))
    if not len(seen):
        raise InputError(f"it has no value from {first[0]} on: give it at the data's times")
    return values[: seen[-1] + 1].reshape(seen[-1] + 1, *array.shape[1:] or [1])
