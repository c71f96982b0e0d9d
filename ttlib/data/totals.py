"""Sums over modes, or over some of the keys that a mode joins, as ``store_product`` does."""

from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr

from ttlib.data.checks import mode_names
from ttlib.errors import InputError


def check_total(total: Any, array: xr.DataArray) -> list[Hashable]:
    """The list of names in ``total``, each of which is a mode of ``array`` or a key of one."""
    names = [] if total is None else list(total) if isinstance(total, list | tuple) else [total]
    known = [name for dim in mode_names(array) for name in (*_keys(array, dim), dim)]
    for name in names:
        if not isinstance(name, str | int) or name not in known:
            choice = f"choose from {known}" if known else "the data is a single series"
            raise InputError(f"there is no mode {name!r} to total over: {choice}")
    return names


def total_of(array: xr.DataArray, names: list[Hashable]) -> xr.DataArray:
    """Sum over ``names``, skipping NaN unless there is nothing else."""
    for dim in array.dims:
        keys = _keys(array, dim)
        kept = [key for key in keys if key not in names]
        if dim in names or (keys and not kept):
            array = array.sum([dim], min_count=1, keep_attrs=True)
        elif kept != keys:
            table = pd.DataFrame({key: array[key].values for key in kept})
            labels = table.astype(str).agg(" / ".join, axis=1)
            groups = xr.DataArray(labels.to_numpy(str), dims=[dim], name="_".join(kept))
            array = array.groupby(groups).sum(min_count=1, keep_attrs=True)
            table = table.groupby(labels).first().loc[array[groups.name].values]
            array = array.assign_coords({key: (groups.name, table[key].to_numpy()) for key in kept})
    return array


def _keys(array: xr.DataArray, dim: Hashable) -> list[str]:
    along = [str(name) for name, c in array.coords.items() if c.dims == (dim,) and name != dim]
    keys = [name for name in along if f"_{name}_" in f"_{dim}_"]
    return keys if len(keys) > 1 else []
