"""The diffusion convolutional recurrent network of Li, Yu, Shahabi and Liu (2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import torch
from scipy.special import expit
from torch import Tensor, nn

from ttlib.models.core.panel import Panel
from ttlib.models.core.settings import clone
from ttlib.models.core.validation import mean_squared_error
from ttlib.models.rivals.graph.kronecker_graph import FlatGraph, FlatGraphModel, scaled_by_degree


@dataclass(kw_only=True, eq=False, repr=False)
class DCRNN(FlatGraphModel):
    r"""An encoder and a decoder of GRUs whose weights are random walks on a graph.

    Walks of up to ``order`` steps run both along the edges and against them. Scaled down from two
    layers of 64 channels to one of 8, and the loss is the squared error, not the absolute one.

    Parameters
    ----------
    sampling_decay : float
        The :math:`\tau` of scheduled sampling. In update :math:`i`, each step of the decoder reads
        the true previous value with probability :math:`\tau / (\tau + e^{i / \tau})`, and else
        its own forecast; with 0 it always reads its own. The default is down to a half after 100
        updates, where the original takes thousands. It has no effect on a model of one step, such
        as that of ``paper()``.

    Examples
    --------
    >>> import numpy as np
    >>> data = np.random.default_rng(0).normal(size=(40, 4, 3)).cumsum(axis=0)
    >>> DCRNN(graphs="chain", max_steps=5).fit(data, horizon=2).predict().shape
    (2, 4, 3)
    """

    sampling_decay: float = 30.0

    _vmappable = True

    def fit_further(self, earlier: list[Self], data: Any, steps: int) -> list[Self]:
        # A trained decoder does not go back to the start of its schedule.
        return FlatGraphModel.fit_further(clone(self, sampling_decay=0.0), earlier, data, steps)

    def _build(self) -> nn.Module:
        graphs = self._adjacencies
        directions = [graphs]
        if any(abs(graph - graph.T).max() > 1e-9 * graph.max() for graph in graphs.values()):
            directions.append({mode: graph.T for mode, graph in graphs.items()})
        walks = [
            FlatGraph(self.modes_, {m: scaled_by_degree(graph, 1, 0) for m, graph in each.items()})
            for each in directions  # on an undirected graph the two walks are the same
        ]
        network = _Network(walks, self._channels, self.hidden, self.order, self.steps_)
        self._start_head(network.head)
        return network

    def _loss(self, network: Any, window: Panel, target: Panel) -> Tensor:
        taught = taught_steps(network.updates, self.steps_ - 1, self.sampling_decay)
        network.updates += 1
        if not taught:
            return self._error(network, window, target)
        # The decoder's output is scaled and added to a skip, so the truth goes back through both.
        skipped = self._with_skip(torch.zeros_like(target.values), window)
        truth = (target.values - skipped) / self._in_typical_moves(torch.ones_like(skipped))
        values, observed = _by_node(truth), _by_node(target.observed)
        lessons = {step: (values[..., step, None], observed[..., step, None]) for step in taught}
        teaching: Any = partial(network, lessons=lessons)
        return mean_squared_error(skipped + self._forward(teaching, window, self.steps_), target)


def taught_steps(update: int, steps: int, decay: float) -> list[int]:
    """The steps, among ``steps``, whose truth the decoder reads in this update.

    The coins depend on the update alone, so that seeds trained together end as they would alone.
    """
    chance = expit(math.log(decay) - update / decay) if decay else 0.0
    return np.flatnonzero(np.random.default_rng(update).random(steps) < chance).tolist()


def _by_node(frames: Tensor) -> Tensor:
    """From (batch, steps, *modes) to (nodes, batch, steps)."""
    return frames.flatten(2).permute(2, 0, 1)


class DiffusionConvolution(nn.Module):
    r""":math:`X \Theta_0 + \sum_P \sum_{k=1}^{K} P^k X \Theta_{P,k}`, over transition matrices."""

    def __init__(self, walks: Sequence[FlatGraph], inputs: int, outputs: int, order: int) -> None:
        super().__init__()
        self.walks, self.order = nn.ModuleList(walks), order
        self.mix = nn.Linear((1 + len(walks) * order) * inputs, outputs)

    def forward(self, signal: Tensor) -> Tensor:
        terms = [signal]
        for walk in self.walks:
            for step in range(self.order):
                terms.append(walk(terms[-1] if step else signal))
        return self.mix(torch.cat(terms, dim=-1))


class _Cell(nn.Module):
    def __init__(self, walks: Sequence[FlatGraph], inputs: int, hidden: int, order: int) -> None:
        super().__init__()
        self.gates = DiffusionConvolution(walks, inputs + hidden, 2 * hidden, order)
        self.candidate = DiffusionConvolution(walks, inputs + hidden, hidden, order)

    def forward(self, signal: Tensor, state: Tensor) -> Tensor:
        reset, keep = self.gates(torch.cat([signal, state], dim=-1)).sigmoid().chunk(2, dim=-1)
        candidate = self.candidate(torch.cat([signal, reset * state], dim=-1)).tanh()
        return torch.lerp(candidate, state, keep)


class _Network(nn.Module):
    def __init__(
        self, walks: Sequence[FlatGraph], channels: int, hidden: int, order: int, steps: int
    ) -> None:
        super().__init__()
        self.steps, self.updates = steps, 0
        self.encoder = _Cell(walks, channels, hidden, order)
        self.decoder = _Cell(walks, 1, hidden, order)
        self.head = nn.Linear(hidden, 1)

    def forward(
        self, window: Tensor, lessons: dict[int, tuple[Tensor, Tensor]] | None = None
    ) -> Tensor:
        """``lessons`` has, for some steps, the truth and where it is known, to read next."""
        state = window.new_zeros(len(window), window.shape[2], self.head.in_features)
        for snapshot in window.unbind(1):
            state = self.encoder(snapshot, state)
        previous, forecasts = torch.zeros_like(state[..., :1]), []
        for step in range(self.steps):
            state = self.decoder(previous, state)
            forecasts.append(previous := self.head(state))
            if lessons and step in lessons:
                truth, known = lessons[step]
                previous = torch.where(known, truth, previous)
        return torch.cat(forecasts, dim=-1)
