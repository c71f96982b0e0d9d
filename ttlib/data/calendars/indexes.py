"""Converting times to a pandas index, and describing one."""

from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ttlib.errors import InputError


def as_index(times: Any) -> pd.Index:
    """Times as an index of dates, periods, durations or numbers."""
    index = times.to_index() if isinstance(times, xr.DataArray) else times
    index = (index if isinstance(index, pd.Index) else pd.Index(index)).set_names(None)
    if len(index) == 0:
        raise InputError("the data has no time steps")
    if isinstance(index[0], cftime.datetime):
        return xr.CFTimeIndex(np.asarray(index))
    if index.hasnans:
        raise InputError(f"time number {index.isna().argmax() + 1} is missing: fill in or drop it")
    if index.inferred_type in ("date", "datetime"):
        return pd.DatetimeIndex(index)
    if index.inferred_type == "integer":
        return index.astype(np.int64)
    if isinstance(index, pd.PeriodIndex) or index.dtype.kind in "fMm":
        return index
    raise InputError(
        f"times must be dates, durations or numbers, not {index[0]!r}: "
        "convert them with pandas.to_datetime, or open the file with ttlib.read"
    )


def family(index: pd.Index) -> object:
    """What two sets of times must share to be comparable."""
    if isinstance(index, xr.CFTimeIndex):
        return index[0].calendar
    if isinstance(index, pd.DatetimeIndex):
        return "naive" if index.tz is None else "zoned"
    if isinstance(index, pd.PeriodIndex):
        return index.freqstr
    return "duration" if isinstance(index, pd.TimedeltaIndex) else "number"


def usual_step(ticks: NDArray[Any]) -> float:
    """The smallest spacing that is common, so that one stray time cannot halve the step."""
    spacings = np.diff(ticks)
    if len(spacings) == 0:
        return 1
    if ticks.dtype.kind == "f":
        return np.quantile(spacings, 0.1, method="lower").item()
    values, counts = np.unique(spacings, return_counts=True)
    common = values[(counts == counts.max()) | ((counts >= 0.1 * len(spacings)) & (counts > 2))]
    return (values[0] if len(spacings) < 6 else common[0]).item()
