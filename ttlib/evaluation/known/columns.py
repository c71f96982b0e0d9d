"""Covariates that are columns of the data's own table."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ttlib.data import checks
from ttlib.data.calendars import TimeAxis
from ttlib.errors import InputError

_PLANNED = re.compile(
    r"promo|discount|campaign|holiday|(?<![a-z])(?:price|deal|plan)", re.IGNORECASE
)


def separate(
    data: Any, covariates: Any, horizon: int, axis: TimeAxis | None = None
) -> tuple[checks.Checked, Any, list[str]]:
    """The checked targets, the covariates, and the names of the columns that became covariates.

    ``covariates`` may name columns. If it is None, final rows that hold only some columns are a
    known future, unless the data was checked before. Anything else is passed through.
    """
    is_raw, data = not isinstance(data, checks.Checked), checks.check(data, axis)
    dim, labels = _columns(data.array)
    if covariates is None:
        names = _planned(data.array, dim, labels, horizon) if dim and is_raw else []
    elif isinstance(covariates, str) and (covariates in labels or "." not in covariates):
        names = [covariates]
    elif isinstance(covariates, list | tuple) and all(isinstance(n, str) for n in covariates):
        names = list(covariates)
    else:
        return data, covariates, []
    if not names:
        return data, None, []
    if (unknown := set(names) - set(labels)) or set(labels) <= set(names):
        cause = f"{min(unknown)!r} is no column of numbers" if unknown else "no column is left"
        raise InputError(
            f"{cause}: choose the covariates from {labels[:12]}, and leave one to forecast"
        )
    chosen = np.isin(labels, names)
    known, targets = (data.array.isel({dim: each}) for each in (chosen, ~chosen))
    known = known.assign_coords({dim: np.array(labels)[chosen]}).to_dataset(dim)
    length = len(data) - int(_seen(targets, dim).any(axis=1)[::-1].argmax())
    return (
        checks.Checked(targets, data.axis, data.notes).steps(0, length),
        known,
        list(map(str, known)),
    )


def present(names: list[str], array: xr.DataArray) -> list[str]:
    """Those of ``names`` that are columns of the data."""
    return [name for name in names if name in _columns(array)[1]]


def _columns(array: xr.DataArray) -> tuple[Hashable, list[str]]:
    """The dimension that a table's columns became, if any, and their names."""
    dim = next((dim for dim in ("variable", "series") if dim in array.indexes), None)
    return dim, array.get_index(dim).astype(str).tolist() if dim else []


def _planned(array: xr.DataArray, dim: Hashable, labels: list[str], horizon: int) -> list[str]:
    """The columns that run on after the rest, if that is no mere late or retired series.

    They must run on for exactly the horizon, or else be flags or be named like a plan.
    """
    if not np.isnan(array.isel(time=-1)).any():
        return []
    seen = _seen(array, dim)
    silent = np.where(seen.any(axis=0), seen[::-1].argmax(axis=0), -1)
    filled, ahead = silent == 0, silent[silent > 0]
    if not filled.any() or not len(ahead) or ahead.min() < min(2, horizon):
        return []
    names, values = np.array(labels)[filled].tolist(), array.isel({dim: filled})
    others = array.isel({dim: silent > 0})
    are_flags = not ((values % 1 > 0) | (abs(values) > 1)).any() and (abs(others) > 3).mean() > 0.1
    fits = horizon > 1 and (ahead == horizon).all() and filled.sum() <= len(ahead) + 2
    is_named = any(_PLANNED.search(name) for name in names) and not any(
        _PLANNED.search(label) for label in np.array(labels)[silent > 0]
    )
    return names if are_flags or fits or is_named else []


def _seen(array: xr.DataArray, dim: Hashable) -> Any:
    """Over (time, column): whether any series has a value."""
    return array.notnull().any(set(array.dims) - {"time", dim}).transpose("time", dim).values
