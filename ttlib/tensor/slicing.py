"""The temporal-slicing stack transform of Ong, Qiao and Jadav."""

import torch
from torch import Tensor

from ttlib.errors import InputError, check_whole
from ttlib.tensor.shapes import check_choice


def slice_count(
    length: int, window: int, stride: int = 1, dilation: int = 1, padding: int = 0
) -> int:
    """Count the slices that `slice_stack` cuts from ``length`` steps.

    That is ``floor((length + 2 padding - dilation (window - 1) - 1) / stride) + 1``.
    """
    check_whole("the number of steps", length, 1)
    check_whole("window", window, 1)
    check_whole("stride", stride, 1)
    check_whole("dilation", dilation, 1)
    check_whole("padding", padding, 0)
    span = dilation * (window - 1) + 1
    if span > length + 2 * padding:
        raise InputError(
            f"one slice spans {span} steps but there are only {length + 2 * padding}: "
            "lower window or dilation, or give more steps or padding"
        )
    return (length + 2 * padding - span) // stride + 1


def slice_stack(
    series: Tensor,
    window: int,
    stride: int = 1,
    dilation: int = 1,
    padding: int = 0,
    padding_mode: str = "zeros",
) -> Tensor:
    """Slide a window along the last axis and stack the slices on a new one.

    Entry ``[..., j, i]`` of the result is ``padded[..., i * stride + j * dilation]``.

    Parameters
    ----------
    series : Tensor of shape (..., steps)
    window : int
        Values in each slice.
    stride : int
        Steps from the start of one slice to the start of the next.
    dilation : int
        Steps between neighbouring values of a slice.
    padding : int
        Steps added at each end before slicing.
    padding_mode : {"zeros", "edge", "mean"}
        What is added: zeros, the nearest value, or the mean of the nearest ``window`` values.

    Returns
    -------
    Tensor of shape (..., window, slices)
        Differentiable. Without padding it is a view of ``series``, so clone it before writing to
        it. With padding it is a view of one padded copy.
    """
    if not isinstance(series, Tensor) or series.ndim == 0:
        raise InputError("series must be a torch tensor with time last: use torch.as_tensor")
    check_choice("padding_mode", padding_mode, "zeros", "edge", "mean")
    slice_count(series.shape[-1], window, stride, dilation, padding)
    if padding:
        series = _pad(series, padding, padding_mode, window)
    spans = series.unfold(-1, dilation * (window - 1) + 1, stride)
    return spans[..., ::dilation].mT


def _pad(series: Tensor, padding: int, mode: str, window: int) -> Tensor:
    if mode == "zeros":
        return torch.nn.functional.pad(series, (padding, padding))
    if mode == "edge":
        first, last = series[..., :1], series[..., -1:]
    else:
        ends = series[..., :window], series[..., -window:]
        first, last = (end.sum(-1, keepdim=True) / end.shape[-1] for end in ends)
    shape = (*series.shape[:-1], padding)
    return torch.cat([first.expand(shape), series, last.expand(shape)], dim=-1)
