"""Several seeds' networks trained as one, since a small network's time goes on overhead."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ttlib.models.core.panel import Panel

Score = Callable[[nn.Module, Panel, Panel], Tensor]  # of a network, a window and its target


class Team:
    """One ``network`` whose every parameter holds those of ``members`` along its first dimension.

    ``replicated`` networks are written for that, and are built with a first dimension of size 1.
    Any other is mapped over a new one by ``torch.vmap``.
    """

    def __init__(self, members: Sequence[nn.Module], replicated: bool) -> None:
        self.members, self.replicated = members, replicated
        self.network = members[0] if len(members) == 1 else copy.deepcopy(members[0])
        self.running: Tensor | None = None  # places of the members at work, unless all are
        if len(members) > 1:
            join = torch.cat if replicated else torch.stack
            for weight, *parts in self._alike():
                weight.data = join([part.data for part in parts])

    def carry_on(self, running: np.ndarray) -> None:
        """Spend no more work on the members that are not ``running``. Their scores become 0."""
        if not running.all():
            device = next(self.network.parameters()).device
            self.running = torch.as_tensor(np.flatnonzero(running), device=device)

    def scores(self, score: Score, window: Panel, target: Panel) -> Tensor:
        """Each member's ``score`` on its own batch. The panels lead with the members."""
        if self.replicated and self.running is None:
            return score(self.network, window, target)
        if len(self.members) == 1:
            return score(self.network, window.map(_only), target.map(_only))

        def one(weights: dict[str, Tensor], *batch: dict[str, Tensor]) -> Tensor:
            panels = (Panel(**parts) for parts in batch)
            return torch.func.functional_call(scoring, weights, (score, *panels))

        scoring, each = _Scoring(self.network), one if self.replicated else torch.vmap(one)
        inputs: list[dict[str, Any]] = [
            dict(scoring.named_parameters()),
            vars(window),
            vars(target),
        ]
        if (at := self.running) is None:
            return each(*inputs)
        found = each(*({key: part[at] for key, part in parts.items()} for parts in inputs))
        return found.new_zeros(len(self.members)).index_copy(0, at, found)

    def disband(self) -> None:
        """Hand the trained weights back, and free the gradients."""
        self.network.zero_grad()
        if len(self.members) > 1:
            for weight, *parts in self._alike():
                for part, trained in zip(parts, weight.data.chunk(len(parts)), strict=True):
                    part.data.copy_(trained.view_as(part))

    def _alike(self) -> Any:
        return zip(*(each.parameters() for each in [self.network, *self.members]), strict=True)


class _Scoring(nn.Module):
    """A score as a module, which is what ``functional_call`` can lend other weights to."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, score: Score, window: Panel, target: Panel) -> Tensor:
        return score(self.network, window, target)


def _only(stacked: Tensor) -> Tensor:
    return stacked[0]
