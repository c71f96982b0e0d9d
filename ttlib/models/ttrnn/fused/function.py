"""The sweeps as one differentiable torch function, which lays out their arrays."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ttlib.models.ttrnn.design import CellDesign
from ttlib.models.ttrnn.fused import sweeps
from ttlib.models.ttrnn.fused.lanes import LANES, empty, floats, zeros


class _Layout(NamedTuple):
    plan: sweeps.Plan
    items: int  # in the panels
    places: list[np.ndarray]  # for each entry of each parameter, its place among those floats


@dataclass
class _Call:
    layout: _Layout
    steps: int
    learning: bool
    arrays: list[sweeps.Arrays] = field(default_factory=list)  # for each network's backward sweep


def run(
    design: CellDesign, sigmoid: bool, weights: Sequence[Tensor], frames: Tensor, steps: int
) -> Tensor:
    """Read ``frames`` of shape ``(batch, frame, values)``, and write ``steps`` more.

    ``weights`` are the head's weight and bias, and then each cell's parameters.
    """
    layout = _layout(design, sigmoid, tuple(weight.shape for weight in weights))
    return _Sweep.apply(_Call(layout, steps, torch.is_grad_enabled()), frames, *weights)


class _Sweep(torch.autograd.Function):
    """Under ``torch.vmap`` every tensor has a first axis of networks, which take turns."""

    @staticmethod
    def forward(call: _Call, frames: Tensor, *weights: Tensor) -> Tensor:
        parts = [part.numpy(force=True) for part in (frames, *weights)]
        if frames.ndim == 3:
            return torch.from_numpy(_forward(call, *parts).copy())
        return torch.from_numpy(
            np.stack([_forward(call, *own) for own in zip(*parts, strict=True)])
        )

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        ctx.call = inputs[0]

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        layout, given = ctx.call.layout, gradient.numpy(force=True)
        pairs = zip(ctx.call.arrays, given.reshape(-1, *given.shape[-3:]), strict=True)
        found = np.reshape([_backward(layout, *pair) for pair in pairs], (*given.shape[:-3], -1))
        return None, None, *(torch.from_numpy(found.take(at, axis=-1)) for at in layout.places)

    @staticmethod
    def vmap(info: Any, axes: tuple[int, ...], call: _Call, *tensors: Tensor) -> tuple[Tensor, int]:
        stacked = (tensor.movedim(axis, 0) for tensor, axis in zip(tensors, axes[1:], strict=True))
        return _Sweep.apply(call, *stacked), 0


def _forward(call: _Call, frames: np.ndarray, *weights: np.ndarray) -> np.ndarray:
    layout, steps, (batch, read, frame) = call.layout, call.steps, frames.shape
    arrays = _allocate(layout, batch, read, steps, read + steps if call.learning else 1)
    panels = floats(arrays.weights).reshape(-1)
    for places, weight in zip(layout.places, weights, strict=True):
        panels[places] = weight
    _put_samples(floats(arrays.inputs), frames)
    sweeps.forward(layout.plan, arrays)
    call.arrays.append(arrays)
    written = np.moveaxis(floats(arrays.outputs)[:, 1:, :frame], -1, 1)
    return written.reshape(-1, steps, frame)[:batch]


def _backward(layout: _Layout, arrays: sweeps.Arrays, gradient: np.ndarray) -> np.ndarray:
    batch, steps, frame = gradient.shape
    d = _allocate(layout, batch, 0, steps, 1)
    floats(d.tape).fill(0)
    _put_samples(floats(d.outputs)[:, 1:, :frame], gradient)
    sweeps.backward(layout.plan, arrays, d)
    return floats(d.weights)


@functools.lru_cache(maxsize=8)
def _layout(design: CellDesign, sigmoid: bool, shapes: tuple[torch.Size, ...]) -> _Layout:
    """Give each parameter, seen as a matrix, its panels."""
    starts, places = [0], []
    for shape in shapes:
        core = len(shape) == 3  # (rank, n, next rank): its rows run along the last axis
        rows, columns = (shape[2], shape[0] * shape[1]) if core else (*shape, 1)[:2]
        panel, lane = np.divmod(np.arange(rows)[:, None], LANES)
        place = LANES * (starts[-1] + panel * columns + np.arange(columns)) + lane
        places.append(np.ascontiguousarray(place.T if core else place).reshape(shape))
        starts.append(starts[-1] + math.ceil(rows / LANES) * columns)

    (frame, hidden), (kind, lags, order, rank) = shapes[0], design
    head, bias, *cells, items = starts
    plan = sweeps.Plan(
        lstm=kind == "lstm",
        dense=rank is None,
        sigmoid=sigmoid,
        hidden=hidden,
        lags=lags,
        gates=design.count_gates(hidden),
        frame=frame,
        ranks=np.array([1, *(rank or (1 + lags * hidden) ** p for p in range(1, order))]),
        cells=np.reshape(cells, (2, -1, 2 if rank is None else 1 + order)),
        head=head,
        bias=bias,
    )
    return _Layout(plan, items, places)


def _allocate(layout: _Layout, batch: int, read: int, steps: int, kept: int) -> sweeps.Arrays:
    """Make the arrays for a sweep whose tape keeps the last ``kept`` steps."""
    plan, blocks = layout.plan, math.ceil(batch / LANES)
    order, rank, layers = len(plan.ranks), int(plan.ranks[-1]), plan.cells.shape[1]
    tape = empty(blocks, kept + plan.lags, layers, 2 * plan.hidden + _padded(plan.gates))
    floats(tape)[:, kept:] = 0  # the states before the first step wrap round to the end
    return sweeps.Arrays(
        weights=zeros(layout.items),
        inputs=zeros(blocks, read, plan.frame),
        outputs=zeros(blocks, 1 + steps, _padded(plan.frame)),
        tape=tape,
        terms=zeros(order, rank * (1 + plan.lags * plan.hidden)),
        bonds=zeros(order, _padded(rank)),
    )


def _padded(size: int) -> int:
    return LANES * math.ceil(size / LANES)


def _put_samples(blocks: np.ndarray, samples: np.ndarray) -> None:
    """Copy ``(batch, step, values)`` into ``(block, step, values, lane)``."""
    for lane in range(LANES):
        own = samples[lane::LANES]
        blocks[: len(own), ..., lane] = own
