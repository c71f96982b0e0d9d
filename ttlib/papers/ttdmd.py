r"""Dynamic mode decomposition in tensor-train format, TT-DMD.

Sofi and Oseledets (2022), *A case study of spatiotemporal forecasting techniques for weather
forecasting*, after Klus et al. (2018). Nothing is trained, and nothing is random.

With the snapshots as columns, and :math:`Y` a step after :math:`X`, DMD seeks the eigenvalues and
modes of the map :math:`Y \approx A X` (Eq. 8). Both are held as trains with time as the last mode
(Eqs. 6 and 7): :math:`X = M \Sigma N` and :math:`Y = P Q`. The spatial cores :math:`M` and
:math:`P` are orthonormal, and are never multiplied out.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from ttlib.tensor import linalg
from ttlib.tensor.shapes import InputError, check_shape, check_sizes
from ttlib.tensor.train import Ranks, expand, overlap, project, snapshot_train

ROUNDING = 1e-6  # a relative error that no rank is spent on


class Decomposition(NamedTuple):
    r"""What `tt_dmd` finds.

    Attributes
    ----------
    cores : list of Tensor
        :math:`P`, the spatial cores of the later snapshots.
    onward : Tensor
        :math:`Q N^\top \Sigma^{-1}`, from coefficients in :math:`M` to the next ones in :math:`P`.
    reduced : Tensor
        :math:`\tilde A`, the map :math:`A` in the basis :math:`M`.
    """

    cores: list[Tensor]
    onward: Tensor
    reduced: Tensor

    def modes(self) -> tuple[Tensor, Tensor]:
        """The eigenvalues, and the complex modes, of shape ``(rank, *grid)``."""
        values, vectors = linalg.eig(self.reduced)
        last = self.onward.to(vectors.dtype) @ vectors / values  # Eq. 10
        real, imaginary = (
            expand(self.cores, part.T.to(self.cores[0])) for part in (last.real, last.imag)
        )
        modes = torch.complex(real, imaginary)  # Eq. 11: the cores of P, and then the new one
        return linalg.moved(values, modes.device), modes

    def operator(self) -> Tensor:
        r""":math:`\Phi \Lambda \Phi^+` in the basis :math:`P`, for coefficients that are rows.

        The eigenvectors cancel, so it is real, and exists even where they are nearly parallel.
        """
        return (self.onward @ self.reduced @ linalg.pinv(self.onward)).T


def tt_dmd(snapshots: Tensor, ranks: Ranks = None) -> Decomposition:
    """Decompose ``snapshots`` of shape ``(time, *grid)``: the paper's Algorithm 2.

    ``ranks`` limits the train's bonds, one for each mode of the grid. The last is the number of DMD
    modes, and the paper has ``(25, 70)``. With a grid of one mode, this is exact DMD (Algorithm 1).

    Examples
    --------
    >>> time, place = torch.arange(50.0)[:, None, None], torch.arange(20.0).view(4, 5)
    >>> wave = torch.sin(time / 2 + place)
    >>> found = tt_dmd(wave[:40], ranks=(2, 2))
    >>> torch.allclose(forecast(found, wave[0], 49)[39:], wave[40:], atol=1e-3)
    True
    """
    if not isinstance(snapshots, Tensor) or snapshots.ndim < 2 or len(snapshots) < 2:
        raise InputError("snapshots must be a tensor of shape (time, *grid), with 2 steps or more")
    if not snapshots.is_floating_point():
        raise InputError(f"snapshots must be real, not {snapshots.dtype}: use .double()")
    return decompose_pairs(snapshots[:-1], snapshots[1:], ranks)


def least_squares(inputs: Tensor, targets: Tensor) -> Tensor:
    r"""The best map from rows to rows. For the time cores, :math:`(Q N^\top \Sigma^{-1})^\top`."""
    return linalg.pinv(inputs) @ targets


def decompose_pairs(
    earlier: Tensor,
    later: Tensor,
    ranks: Ranks = None,
    regress: Callable[[Tensor, Tensor], Tensor] = least_squares,
) -> Decomposition:
    """`tt_dmd` of any pairs of snapshots, such as those of several runs."""
    check_shape("later", later, *earlier.shape)
    m, sigma_n = snapshot_train(earlier, ranks, tolerance=ROUNDING)  # Eqs. 6 and 7
    p, q = snapshot_train(later, ranks, tolerance=ROUNDING)
    onward = regress(linalg.in_double(sigma_n), linalg.in_double(q)).T
    reduced = linalg.in_double(overlap(m, p)) @ onward  # Eq. 9, with M'P taken core by core
    return Decomposition(p, onward, reduced)


def forecast(decomposition: Decomposition, start: Tensor, steps: int) -> Tensor:
    r"""The ``steps`` snapshots after ``start``: Algorithm 3, :math:`\Phi \Lambda^k \Phi^+ x_0`.

    The paper starts from the *first* snapshot, and runs through the training span before its
    forecast begins. The latest one is a far better start.
    """
    cores = decomposition.cores
    check_shape("start", start, *(core.shape[1] for core in cores))
    check_sizes(steps=steps)
    leads = torch.arange(1, steps + 1, device=start.device)
    operator = decomposition.operator().to(cores[0])
    return expand(cores, advance(project(cores, start[None].to(operator))[0], operator, leads))


def advance(state: Tensor, operator: Tensor, steps: Tensor) -> Tensor:
    """``state @ operator**k`` for each ``k`` in ``steps``, by repeated squaring."""
    states = state.expand(len(steps), -1)
    for bit in range(int(steps.max()).bit_length()):
        odd = (steps >> bit) % 2 == 1
        states = torch.where(odd[:, None], states @ operator, states)
        operator = operator @ operator
    return states
