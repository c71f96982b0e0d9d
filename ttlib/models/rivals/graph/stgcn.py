"""The spatio-temporal graph convolutional network of Yu, Yin and Zhu (2018)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from ttlib.models.rivals.graph.kronecker_graph import FlatGraph, FlatGraphModel, scaled_by_degree


@dataclass(kw_only=True, eq=False, repr=False)
class STGCN(FlatGraphModel):
    """Blocks of a Chebyshev graph convolution between two gated convolutions in time.

    Nothing is recurrent. Scaled down from 64 channels to 8, and from a kernel of 3 steps to 2, so
    that two blocks fit a window of five. The output layer gives the whole horizon at once.

    Parameters
    ----------
    blocks : int
    kernel : int
        Steps that each convolution in time spans. A window too short for them is padded.

    Examples
    --------
    >>> import numpy as np
    >>> data = np.random.default_rng(0).normal(size=(40, 4, 3)).cumsum(axis=0)
    >>> STGCN(graphs="chain", max_steps=5).fit(data, horizon=2).predict().shape
    (2, 4, 3)
    """

    blocks: int = 2
    kernel: int = 2

    _vmappable = True

    def _build(self) -> nn.Module:
        graphs = {m: scaled_by_degree(graph, 0.5, 0.5) for m, graph in self._adjacencies.items()}
        graph, hidden = FlatGraph(self.modes_, graphs), self.hidden
        left = self.span_ - 2 * self.blocks * (self.kernel - 1)
        layers: list[nn.Module] = [nn.ZeroPad3d((0, 0, 0, 0, max(0, 1 - left), 0))]
        for block in range(self.blocks):
            layers += [
                GatedConvolution(hidden if block else self._channels, hidden, self.kernel),
                ChebyshevConvolution(graph, hidden, self.order),
                GatedConvolution(hidden, hidden, self.kernel),
                _SnapshotNorm(math.prod(self.modes_), hidden),
            ]
        head = nn.Linear(hidden, self.steps_)
        self._start_head(head)
        last = GatedConvolution(hidden, hidden, max(1, left))
        return nn.Sequential(*layers, last, nn.Flatten(1, 2), head)


class GatedConvolution(nn.Module):
    r""":math:`(P + X) \odot \sigma(Q)`, where ``P`` and ``Q`` are causal convolutions of ``X``.

    The signal is (nodes, time, batch, channels), and loses its first ``kernel - 1`` steps.
    """

    def __init__(self, inputs: int, outputs: int, kernel: int) -> None:
        super().__init__()
        self.kernel = kernel
        self.linear, self.gate = (nn.Linear(kernel * inputs, outputs) for _ in range(2))

    def forward(self, signal: Tensor) -> Tensor:
        length = signal.shape[1] - self.kernel + 1
        lags = [signal[:, start : start + length] for start in range(self.kernel)]
        stacked = torch.cat(lags, dim=-1)
        residual = functional.pad(lags[-1], (0, self.linear.out_features - signal.shape[-1]))
        return (self.linear(stacked) + residual) * self.gate(stacked).sigmoid()


class ChebyshevConvolution(nn.Module):
    r""":math:`\mathrm{ReLU}(X + \sum_{k=0}^{K} T_k(\tilde L) X \Theta_k)`.

    Two bounds the Laplacian's eigenvalues, so :math:`\tilde L = L - I` is minus the normalised
    adjacency matrix.
    """

    def __init__(self, graph: FlatGraph, channels: int, order: int) -> None:
        super().__init__()
        self.graph, self.order = graph, order
        self.mix = nn.Linear((order + 1) * channels, channels)

    def forward(self, signal: Tensor) -> Tensor:
        terms = [signal, -self.graph(signal)]
        for _ in range(self.order - 1):
            terms.append(-2 * self.graph(terms[-1]) - terms[-2])
        return (signal + self.mix(torch.cat(terms, dim=-1))).relu()


class _SnapshotNorm(nn.Module):
    """Layer normalisation over all nodes and channels of one time step."""

    def __init__(self, nodes: int, channels: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm([nodes, channels])

    def forward(self, signal: Tensor) -> Tensor:
        return self.norm(signal.movedim(0, 2)).movedim(2, 0)
