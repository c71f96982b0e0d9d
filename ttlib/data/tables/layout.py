"""How a file arranged its data, so that results can be written the same way."""

from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Self

import numpy as np
import xarray as xr

# Dimensions and variables of backtests and forecasts, which the data's own must not shadow.
_RESERVED = {"time", "origin", "lead", "model", "seed", "forecast", "actual", "lower", "upper"}


@dataclass
class Layout:
    """The headings of a table, and the part of the array that each stands for."""

    time: dict[str, str] = field(default_factory=dict)  # role (date, year, month...) to heading
    step: str = "day"  # the period that a date names: day, month, quarter or year
    zone: tzinfo | None = None  # the file's own zone, if the array's times are in UTC
    keys: dict[str, str] = field(default_factory=dict)  # coordinate to heading
    columns: str | None = None  # the dimension whose labels head the value columns, if any
    value: str = "value"  # otherwise, the heading of the one value column
    order: list[str] = field(default_factory=list)  # every heading, from left to right
    present: np.ndarray | None = None  # which combinations of keys the file has
    across: bool = False  # whether time runs along the header
    headed: bool = True
    rare: xr.DataArray | None = None  # the rows of rare openings, which are no steps of the array

    def of_total(self, total: xr.DataArray) -> Self:
        """The layout of a ``total`` over some of the keys, or over the value columns."""
        keys = {name: heading for name, heading in self.keys.items() if name in total.coords}
        columns = self.columns if self.columns in total.dims else None
        value = self.value if columns == self.columns else free_name("total", {*keys.values()})
        present = total.notnull().any(["time", columns] if columns else "time").values
        order = [*self.order, value] if value not in self.order else self.order
        return replace(self, keys=keys, columns=columns, value=value, order=order, present=present)


def free_name(name: str, taken: set[str]) -> str:
    """``name``, lengthened until it is neither taken nor reserved."""
    while name in taken or name in _RESERVED:
        name += "_"
    return name
