"""Polynomials whose coefficients are a tensor train, or a dense tensor.

Both evaluate ``sum W[i_1, ..., i_P, :] s[i_1] ... s[i_P]`` for a batch of states ``s``. States are
the columns of a matrix, ``(n, batch)``. Any axes before the shapes given here pass through.
"""

from collections.abc import Sequence

from torch import Tensor


def core_matrices(cores: Sequence[Tensor]) -> list[Tensor]:
    """Unfold cores ``(rank, n, next rank)`` into ``(next rank, rank * n)``."""
    return [core.flatten(-3, -2).mT for core in cores]


def contract_train(state: Tensor, matrices: Sequence[Tensor]) -> Tensor:
    """Contract one copy of ``state`` into each core, never forming the ``n**P`` tensor.

    Parameters
    ----------
    state : Tensor of shape (n, batch)
    matrices : sequence of Tensor
        The ``P`` cores, from `core_matrices`. The first rank is 1, and the last is left open.

    Returns
    -------
    Tensor of shape (last rank, batch)
    """
    bond = matrices[0] @ state
    for matrix in matrices[1:]:
        bond = matrix @ _outer(bond, state)
    return bond


def contract_dense(state: Tensor, matrix: Tensor, order: int) -> Tensor:
    """Multiply the ``order``-fold outer product of ``state`` by an unfactorised weight.

    Parameters
    ----------
    state : Tensor of shape (n, batch)
    matrix : Tensor of shape (outputs, n**order)
    order : int

    Returns
    -------
    Tensor of shape (outputs, batch)
    """
    monomials = state
    for _ in range(order - 1):
        monomials = _outer(monomials, state)
    return matrix @ monomials


def _outer(left: Tensor, right: Tensor) -> Tensor:
    return (left.unsqueeze(-2) * right.unsqueeze(-3)).flatten(-3, -2)
