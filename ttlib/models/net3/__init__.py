"""The forecaster built on ``ttlib.papers.net3``, with the book's own additions.

These are further kinds of ``graphs``, and the ``smoothing`` that fills gaps from both sides.
"""

from ttlib.models.net3.graphs import build_graphs
from ttlib.models.net3.model import NeT3
from ttlib.models.net3.sizes import mlstm_parameters, rho_bound, tlstm_parameters
from ttlib.papers.net3 import core_shape

__all__ = [
    "NeT3",
    "build_graphs",
    "core_shape",
    "mlstm_parameters",
    "rho_bound",
    "tlstm_parameters",
]
