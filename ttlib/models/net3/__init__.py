"""Networks of tensor time series (Jing, Tong and Zhu, 2021). From the paper to the code:

- Eq. 22, the tensor graph convolution, and its ablations in Eqs. 41 and 42:
  ``graph_convolution.TensorGraphConvolution``, over ``ttlib.tensor.graph.graph_terms``.
- Eqs. 24 and 32, to the Tucker core and back: ``cells.TuckerProjection``.
- Eqs. 25 to 31, the tensor LSTM: ``cells.TensorLSTMCell``.
- Eqs. 34 and 35 and Lemma 3.5, its size: ``sizes``.
- Figure 2 and Eq. 38, the whole network: ``network.NeT3Network``.
- Eq. 39, the loss, and the training recipe: ``model.NeT3``, over ``graph_model.GraphModel``.
- Eq. 40, Pearson graphs: ``graphs.build_graphs``.

The other kinds of graph, and the ``smoothing`` that fills gaps from both sides, are the book's own.
"""

from ttlib.models.net3.graphs import build_graphs
from ttlib.models.net3.model import NeT3
from ttlib.models.net3.sizes import core_shape, mlstm_parameters, rho_bound, tlstm_parameters

__all__ = [
    "NeT3",
    "build_graphs",
    "core_shape",
    "mlstm_parameters",
    "rho_bound",
    "tlstm_parameters",
]
