"""Sizes past which the reader refuses a file, before it allocates."""

import math
import os
import sys
from collections.abc import Mapping

from ttlib.data.limits import check_size
from ttlib.errors import InputError

MAX_BYTES = 2**31
MAX_MODES = 16
_WORKING_BYTES = 80  # for each value, as a forecast holds several arrays of the data's size


def memory() -> float:
    """The bytes that this process may use, where the system tells."""
    if sys.platform == "win32":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), cap if cap > 0 else math.inf
    )


def check_bytes(count: int) -> None:
    """Refuse a table whose unpacked size is too large."""
    if count > MAX_BYTES:
        raise InputError(
            f"it holds more than the limit of {MAX_BYTES:,} bytes: "
            "split it, or save it as NetCDF or Parquet"
        )


def check_cells(sizes: Mapping[str, int], remedy: str, to_forecast: bool = False) -> None:
    """Refuse a dense array of these sizes if it is too large, or leaves no room to forecast."""
    shape = " x ".join(f"{size:,} {name}" for name, size in sizes.items())
    check_size(values := math.prod(int(size) for size in sizes.values()), shape, remedy)
    if to_forecast and _WORKING_BYTES * values > memory():
        raise InputError(
            f"{shape} would need about {_WORKING_BYTES * values / 1e9:.1f} GB to forecast, and "
            f"there are {memory() / 1e9:.1f}: {remedy}"
        )
    if len(sizes) > MAX_MODES:
        raise InputError(f"{len(sizes)} dimensions are past the limit of {MAX_MODES}: {remedy}")
