"""Choosing a device, sending it values, and making its results repeat."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import torch
from torch import Tensor
from torch.backends import cudnn

from ttlib.errors import InputError

# From these sizes on, "auto" takes a GPU. They are estimates of where an operation's arithmetic on
# a CPU costs more than its launch on a GPU, about 10 microseconds. `make gpu` measures both sides.
LARGE_DATA = 5_000_000  # values
LARGE_LAYER = 8192  # (series + width) × width: the products that a layer takes for one step

_USED: ContextVar[set[str]] = ContextVar("devices")
_LOCK, _RESTORE, _holders = threading.Lock(), ExitStack(), 0


def resolve_device(name: str, is_large: bool = False) -> torch.device:
    """The device called ``name``. ``"auto"`` is ``TTLIB_DEVICE``, or else a GPU for large work."""
    if name == "auto":
        name = os.environ.get("TTLIB_DEVICE") or name
    if name == "auto":
        name = "cuda" if is_large and torch.cuda.is_available() else "cpu"
    try:
        torch.empty(0, device=name)
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"device {name!r} is not available here: use 'cpu' or 'auto'") from error
    device = torch.device(name)
    if device.type != "cpu":
        _USED.get(set()).add(torch.cuda.get_device_name(device) if device.type == "cuda" else name)
    return device


@contextmanager
def accelerators_used() -> Iterator[set[str]]:
    """Collect the names of the devices, other than the CPU, that models take in this block."""
    token = _USED.set(set())
    try:
        yield _USED.get()
    finally:
        _USED.reset(token)


def upload(values: Tensor, device: torch.device) -> Tensor:
    """Send what the CPU drew at random, without waiting for the device to finish its queue."""
    return (values.pin_memory() if device.type == "cuda" else values).to(device, non_blocking=True)


@contextmanager
def repeatable(device: torch.device) -> Iterator[None]:
    """Use deterministic kernels in full precision, if ``device`` is an accelerator.

    Torch's settings are global, so the last thread to leave restores what the first one found.
    """
    global _holders
    if device.type == "cpu":
        yield
        return
    with _LOCK:
        if not _holders:
            _change_settings()
        _holders += 1
    try:
        yield
    finally:
        with _LOCK:
            _holders -= 1
            if not _holders:
                _RESTORE.close()


def _change_settings() -> None:
    changes: list[tuple[object, str, object]] = [
        (cudnn, "benchmark", False),
        (cudnn, "deterministic", True),
        (torch.utils.deterministic, "fill_uninitialized_memory", False),
    ]
    if hasattr(cudnn, "conv"):  # from torch 2.9
        changes += [(getattr(cudnn, kind), "fp32_precision", "ieee") for kind in ("conv", "rnn")]
    else:
        changes += [(cudnn, "allow_tf32", False)]
    for owner, name, value in changes:
        _RESTORE.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)
    # Gradients of a selection are otherwise summed in any order. What cannot comply only warns.
    mode = torch.get_deterministic_debug_mode()
    _RESTORE.callback(torch.set_deterministic_debug_mode, mode)
    torch.set_deterministic_debug_mode(max(mode, 1))
