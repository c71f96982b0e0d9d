"""Reading a Dask-backed array one block of time at once, so that it need not fit in memory."""

import itertools
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks
from ttlib.data.blocks import Blocks, Floats
from ttlib.data.calendars import regularise
from ttlib.data.forms import labelled
from ttlib.data.limits import check_size
from ttlib.data.tables.options import Options

_BLOCK = 1 << 22  # values that are read at a time: 32 MB
_PIECE = 1 << 17  # and that are worked on at a time, so that no temporary leaves the cache


def streamable(data: Any) -> bool:
    """Whether ``data`` is one Dask-backed run, with some values in it."""
    if isinstance(data, xr.Dataset) and len(data.data_vars) == 1:
        data = next(iter(data.data_vars.values()))
    return (
        isinstance(data, xr.DataArray)
        and data.chunks is not None
        and data.size > 0
        and "time" in data.dims
        and "trajectory" not in data.dims
    )


class LazyField(Blocks):
    """A `streamable` array on its regular ``times``, with its ``first`` step as a checked array."""

    def __init__(self, data: Any) -> None:
        self._array = labelled(data, told := Options())
        for note in told.notes:
            warnings.warn(note, stacklevel=2)
        self.first = checks.as_dataarray(self._array.isel(time=[0]))
        given = self._array["time"].variable
        rows, self.axis = regularise(xr.DataArray(np.arange(float(len(given))), {"time": given}))
        self._rows, self.times = rows.fillna(-1).values.astype(int), rows.get_index("time")
        check_size(64 * len(rows), "the coefficients", "look for a mistyped time, or resample")
        super().__init__((1, len(rows), *checks.to_runs(self.first).shape[2:]), self._pieces)

    @property
    def block_steps(self) -> int:
        """Steps to read at once: whole chunks of the array, if they are not too large."""
        steps = max(1, _BLOCK // math.prod(self.shape[2:]))
        chunk = max(self._array.chunksizes["time"])
        return chunk * max(1, steps // chunk) if chunk <= 4 * steps else steps

    def _pieces(self) -> Iterator[Floats]:
        length, steps = self.shape[1], max(1, _PIECE // math.prod(self.shape[2:]))
        for start, stop in itertools.pairwise([*range(0, length, self.block_steps), length]):
            block = self._block(self._rows[start:stop])
            for at in range(0, stop - start, steps):
                yield block[:, at : at + steps].astype(np.float64, copy=False)

    def _block(self, rows: NDArray[np.int_]) -> NDArray[Any]:
        given = rows >= 0  # a step that the array skips has no row
        if given.all():
            return self._read(rows)
        block = np.full((1, len(rows), *self.shape[2:]), np.nan)
        if given.any():
            block[:, given] = self._read(rows[given])
        return block

    def _read(self, rows: NDArray[np.int_]) -> NDArray[Any]:
        together = (np.diff(rows) == 1).all()  # a slice lets Dask read just that part of a chunk
        piece = self._array.isel(time=slice(rows[0], rows[-1] + 1) if together else rows).compute()
        if np.isinf(piece.values.astype(float) if piece.dtype == object else piece.values).any():
            checks.as_dataarray(piece)  # the usual check says where
        return checks.to_runs(piece)
