"""Putting a chapter's series on one scale, so that their errors can be pooled."""

import xarray as xr


def standardised(data: xr.DataArray, known: xr.DataArray) -> xr.DataArray:
    """Each series scaled by its ``known`` values, and masked if those never vary."""
    mean = known.mean("time")
    spread = ((known - mean) ** 2).mean("time") ** 0.5
    return (data - mean) / spread.where(spread > 1e-9 * abs(mean))
