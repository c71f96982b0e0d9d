"""How large a tensor LSTM is: parameter counts, and the bound on rho."""

import math
from collections.abc import Sequence

from ttlib.papers.net3 import core_shape


def mlstm_parameters(shape: Sequence[int], hidden: int = 8) -> int:
    """Count the parameters of one LSTM per series (Eq. 34, with d = d' = ``hidden``)."""
    return 4 * hidden * (2 * hidden + 1) * math.prod(shape)


def tlstm_parameters(shape: Sequence[int], rho: float, hidden: int = 8) -> int:
    """Count the parameters of a tensor LSTM and its Tucker factors (Eq. 35)."""
    sizes = zip(core_shape(shape, rho), shape, strict=True)
    return mlstm_parameters((), hidden) + sum(8 * rank**2 + rank * size for rank, size in sizes)


def rho_bound(shape: Sequence[int], hidden: int = 8) -> float:
    """Return the largest rho at which a tensor LSTM is no larger than one LSTM per series.

    This is Lemma 3.5, which takes the core sizes as real numbers, before rounding up.
    """
    saved = mlstm_parameters(shape, hidden) - mlstm_parameters((), hidden)
    return math.sqrt(saved / (8 * sum(size**2 for size in shape)) + 1 / 256) - 1 / 16
