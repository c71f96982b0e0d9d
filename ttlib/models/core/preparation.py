"""Labels, scaling, the seasonal cycle and gaps: from labelled data to a panel, and back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
import xarray as xr
from numpy.typing import NDArray
from torch import Tensor

from ttlib.data import checks, gaps
from ttlib.data.blocks import Blocks, Floats
from ttlib.data.calendars import DAY, Ticks, TimeAxis, on_clock
from ttlib.data.scaling import Scaler
from ttlib.data.seasons import Cycle, follows_clock, likely_periods
from ttlib.data.streaming import LazyField
from ttlib.errors import DivergenceError, InputError
from ttlib.models.core.panel import Panel
from ttlib.tensor.train import Stream

LEARNT = (
    "empty",
    "constant",
    "axis",
    "layout",
    "periods",
    "cycle",
    "scaler",
    "training_steps",
    "on_local_clock",
)


@dataclass(frozen=True)
class Preparation:
    """What was learnt about the training data before any model saw it.

    Attributes
    ----------
    empty, constant
        The series that were never observed, and those that never varied.
    axis, layout
        The time axis, and the data's other labels as an array without steps.
    periods, cycle
        The data's likely seasons in steps, and the cycle that is removed, if any.
    scaler
        Of what the cycle leaves.
    training_steps
        The length of the training data.
    on_local_clock
        Whether the model counts `TimeAxis.clock_steps`, and not the data's own steps.
    dtype, device
        Of the panels.
    """

    empty: NDArray[np.bool_]
    constant: NDArray[np.bool_]
    axis: TimeAxis
    layout: xr.DataArray
    periods: tuple[float, ...]
    cycle: Cycle | None
    scaler: Scaler
    training_steps: int
    on_local_clock: bool
    dtype: torch.dtype
    device: torch.device

    def conform(self, data: Any) -> checks.Checked:
        """Check further data, and put its series in the fitted order."""
        checked = checks.check(data, self.axis)
        return replace(checked, array=checks.align_labels(checked.array, self.layout))

    def panel(self, data: checks.Checked) -> Panel:
        """Prepare data whose series are in the fitted order."""
        start, values = on_clock(checks.to_runs(data.array), self.model_steps(self.positions(data)))
        return next(self.scaled([(start, _anomalies(self.cycle, start, values))]))

    def positions(self, data: checks.Checked) -> Ticks:
        """Where each step of ``data`` lies on the training data's time axis."""
        first = 0 if data.axis == self.axis else self.axis.positions(data.array["time"][:1])[0]
        return first + np.arange(len(data))

    def model_steps(self, positions: Ticks) -> Ticks:
        """The positions as the model counts them."""
        return self.axis.clock_steps(positions) if self.on_local_clock else positions

    def scaled(self, anomalies: Iterable[tuple[int, Floats]]) -> Iterator[Panel]:
        """Scale consecutive blocks in place, each given with its position, and fill their gaps."""
        latest = np.where(self.empty, 0, self.scaler.mean)
        for start, block in anomalies:
            values = self.scaler.apply_in_place(block)
            if self.empty.any():
                values[:, :, self.empty] = np.nan  # nothing was learnt about them
            observed = ~np.isnan(values)
            gaps.fill_forward(values, observed, latest)
            latest = values[:, -1]
            yield Panel(
                torch.from_numpy(values).to(self.dtype).to(self.device),
                torch.from_numpy(observed).to(self.device),
                torch.full((len(values),), start + values.shape[1], device=self.device),
            )

    def restore(self, scaled: Tensor, positions: NDArray[Any], latest: Tensor, name: str) -> Floats:
        """Return to the data's units. A series that never varied keeps its ``latest`` value."""
        constant = torch.as_tensor(self.constant, device=scaled.device)
        values = self.scaler.undo(torch.where(constant, latest, scaled).cpu().double().numpy())
        if self.cycle is not None:
            values += self.cycle.at(positions)
        values[..., self.empty] = 0
        if not np.isfinite(values).all():
            raise DivergenceError(
                f"{name}'s forecast grew without bound: "
                "ask for fewer steps, or fit a smaller or more regularised model"
            )
        values[..., self.empty] = np.nan
        return values


def prepare(
    data: checks.Checked | LazyField,
    *,
    seasonal: Any,
    harmonics: int | None,
    scaling: str,
    dtype: torch.dtype,
    device: torch.device,
) -> tuple[Preparation, Blocks]:
    """Learn how to prepare checked ``data``. Also returns it less its cycle, not yet scaled."""
    values = data if isinstance(data, LazyField) else Blocks.of(checks.to_runs(data.array))
    like = data.first if isinstance(data, LazyField) else data.array
    axis, steps, on_local_clock = data.axis, values.shape[1], False
    if not isinstance(data, LazyField) and (axis.holidays or axis.meets_clock_change(steps)):
        clock = axis.clock_steps(np.arange(steps))
        if axis.holidays or follows_clock(values, clock, int(DAY // axis.step)):
            on_local_clock, values = True, Blocks.of(on_clock(values.whole(), clock)[1])
    empty, constant = values.summary.seen == 0, values.summary.low == values.summary.high
    if empty.all():
        raise InputError("every value of the data is missing: give some observations")
    layout = checks.without_times(like.isel(time=slice(0))).copy()
    periods, cycle = likely_periods(values, axis.periods), None
    if seasonal:
        removed = periods if seasonal is True else np.ravel(seasonal).tolist()
        cycle = Cycle.fit(values, removed, harmonics)
    anomalies = values.map(partial(_anomalies, cycle))
    if not isinstance(data, LazyField):
        anomalies = Blocks.of(anomalies.whole())  # computed once, not at each pass
    scaler = Scaler.fit(anomalies if cycle and len(cycle.frequencies) else values, scaling)
    learnt = (empty, constant, axis, layout, periods, cycle, scaler, steps, on_local_clock)
    return Preparation(*learnt, dtype, device), anomalies


class StreamedPanel:
    """One run that is too large to hold: ``values`` is a stream of (time, *modes) blocks."""

    def __init__(self, preparation: Preparation, anomalies: Blocks, block: int, keep: int) -> None:
        self.length, self._tail = anomalies.shape[1], list[Panel]()

        def blocks() -> Iterator[Tensor]:
            pieces, self._tail = [], []
            for panel in preparation.scaled(anomalies):
                pieces.append(panel.values[0])
                end = int(panel.end[0])
                if end > self.length - keep:
                    self._tail.append(panel)
                if end % block == 0 or end == self.length:
                    yield torch.cat(pieces)
                    pieces = []

        self.values = Stream(anomalies.shape[1:], preparation.dtype, preparation.device, blocks)

    def latest(self, length: int) -> Panel:
        """As for a panel, once the stream has been read, and for at most ``keep`` steps."""
        values = torch.cat([piece.values for piece in self._tail], dim=1)
        observed = torch.cat([piece.observed for piece in self._tail], dim=1)
        return Panel(values, observed, self._tail[-1].end).latest(length)


def _anomalies(cycle: Cycle | None, start: int, values: Floats) -> Floats:
    """The values less their cycle, always in a new array, which later steps overwrite."""
    if cycle is None or len(cycle.frequencies) == 0:
        return values.copy()
    seasonal = cycle.at(start + np.arange(values.shape[1]))[None]
    return np.subtract(values, seasonal, out=seasonal if len(values) == 1 else None, order="C")
