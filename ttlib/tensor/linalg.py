"""Factorisations and solvers that work on any device.

Some accelerators have no float64, or no eigensolver. The matrices that reach these functions are
small, so there they go to the CPU, in double precision, and the result comes back. That
cannot repair a Gram matrix that was summed in single precision: where one may be nearly singular,
take its rows through `in_double` first, and bring the solution back with `moved`.
"""

import functools
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

_DOUBLE = {torch.float32: torch.float64, torch.complex64: torch.complex128}
_SINGLE = {double: single for single, double in _DOUBLE.items()}


@functools.cache
def has_float64(device: torch.device) -> bool:
    """Whether a device computes in double precision."""
    try:
        torch.ones(1, dtype=torch.float64, device=device)
    except (TypeError, RuntimeError):
        return False
    return True


def supported(dtype: torch.dtype, device: torch.device) -> torch.dtype:
    """``dtype``, or its single-precision form if the device has no other."""
    return dtype if has_float64(device) else _SINGLE.get(dtype, dtype)


def moved(tensor: Tensor, device: torch.device) -> Tensor:
    """``tensor`` on ``device``, in a type that the device supports."""
    return tensor.to(supported(tensor.dtype, device)).to(device)


def in_double(tensor: Tensor) -> Tensor:
    """``tensor`` in double precision, on the CPU if its own device has none."""
    tensor = tensor if has_float64(tensor.device) else tensor.cpu()
    return tensor.to(_DOUBLE.get(tensor.dtype, tensor.dtype))


def _anywhere(solver: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(solver)
    def solving(*tensors: Tensor, **options: Any) -> Any:
        device = tensors[0].device
        if has_float64(device):
            try:
                return solver(*tensors, **options)
            except NotImplementedError:
                pass
        result = solver(*(in_double(tensor.cpu()) for tensor in tensors), **options)
        if isinstance(result, Tensor):
            return moved(result, device)
        return type(result)([moved(part, device) for part in result])

    return solving


cholesky = _anywhere(torch.linalg.cholesky)
cholesky_ex = _anywhere(torch.linalg.cholesky_ex)
eig = _anywhere(torch.linalg.eig)
eigh = _anywhere(torch.linalg.eigh)
eigvals = _anywhere(torch.linalg.eigvals)
inv = _anywhere(torch.linalg.inv)
lu_factor = _anywhere(torch.linalg.lu_factor)
lu_solve = _anywhere(torch.linalg.lu_solve)
pinv = _anywhere(torch.linalg.pinv)
qr = _anywhere(torch.linalg.qr)
solve = _anywhere(torch.linalg.solve)
svd = _anywhere(torch.linalg.svd)
svdvals = _anywhere(torch.linalg.svdvals)


def leading_vectors(symmetric: Tensor, rank: int) -> Tensor:
    """Return the eigenvectors of the ``rank`` largest eigenvalues, largest first."""
    return eigh(symmetric).eigenvectors[..., -rank:].flip(-1)
