"""Keys that are mostly never combined share one mode, so that memory follows the series."""

import math
import warnings
from collections.abc import Hashable, Iterable

import pandas as pd
import xarray as xr

_SMALL, _WELL_FILLED = 2_000_000, 0.2  # values; and the share of combinations that occur


def is_sparse(sizes: Iterable[int], series: int, steps: int) -> bool:
    """Whether an array with a mode for each key would be large, and mostly empty."""
    combinations = math.prod(sizes)
    return combinations * steps > _SMALL and series < _WELL_FILLED * combinations


def joined_note(names: str, series: int) -> str:
    """Say that the keys became one mode."""
    return f"most combinations of {names} never occur, so the {series:,} that do became one mode"


def unstacked(data: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Make each level of a MultiIndex a mode or, if they are sparse, a coordinate of one mode."""
    index = data.get_index(dim)
    if not isinstance(index, pd.MultiIndex):
        return data
    sizes = index.remove_unused_levels().levshape
    others = data.size // max(len(index), 1)
    if {"time", "trajectory"} & {*index.names} or not is_sparse(sizes, len(index), others):
        return data.unstack([dim])
    warnings.warn(joined_note(", ".join(map(repr, index.names)), len(index)), stacklevel=2)
    labels = [" / ".join(map(str, parts)) for parts in index]
    joint = "_".join(map(str, index.names))
    return data.reset_index(dim).assign_coords({dim: labels}).rename({dim: joint})
