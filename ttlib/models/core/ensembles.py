"""Training several seeds' networks as one, since a small network's time goes on overhead."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ttlib.models.core.panel import Panel


class Ensemble:
    """Networks of one design, whose ``weights`` are stacked so that ``torch.vmap`` runs them all.

    A single network is simply called, so it may do what ``vmap`` cannot.
    """

    def __init__(self, members: Sequence[nn.Module]) -> None:
        self.members, self.scoring = members, _Scoring(members[0])
        self.running: Tensor | None = None  # the members still in training, unless all are
        self.weights: dict[str, Tensor] = dict(self.scoring.named_parameters())
        if len(members) > 1:
            alike = zip(*(member.parameters() for member in members), strict=True)
            stacked = (torch.stack(parts).detach().requires_grad_() for parts in alike)
            self.weights = dict(zip(self.weights, stacked, strict=True))

    def keep_only(self, running: np.ndarray) -> None:
        """Spend no more work on the members that are not ``running``. Their scores become 0."""
        if not running.all():
            device = next(iter(self.weights.values())).device
            self.running = torch.as_tensor(np.flatnonzero(running), device=device)

    def map(self, score: Callable[..., Tensor], *batches: Panel) -> Tensor:
        """``score(network, *batches)`` for each member. Each panel has a first axis of members."""
        if len(self.members) == 1:
            return score(self.members[0], *(batch.map(lambda part: part[0]) for batch in batches))

        def one(weights: dict[str, Tensor], *panels: dict[str, Tensor]) -> Tensor:
            arguments = (score, *(Panel(**parts) for parts in panels))
            return torch.func.functional_call(self.scoring, weights, arguments)

        inputs: list[dict[str, Any]] = [self.weights, *map(vars, batches)]
        if (at := self.running) is None:
            return torch.vmap(one)(*inputs)
        found = torch.vmap(one)(*({key: part[at] for key, part in each.items()} for each in inputs))
        return found.new_zeros(len(self.members)).index_copy(0, at, found)

    @torch.no_grad()
    def unstack(self) -> None:
        """Hand the trained weights back to the members, and free the gradients."""
        self.scoring.zero_grad()
        for at, member in enumerate(self.members if len(self.members) > 1 else []):
            for own, stacked in zip(member.parameters(), self.weights.values(), strict=True):
                own.copy_(stacked[at])


class _Scoring(nn.Module):
    """A score as a module, which is what ``functional_call`` can lend other weights to."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, score: Callable[..., Tensor], *batches: Panel) -> Tensor:
        return score(self.network, *batches)
