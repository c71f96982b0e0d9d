"""The one training loop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
import xarray as xr
from torch import Tensor

from ttlib.data.limits import check_size
from ttlib.errors import DivergenceError
from ttlib.models.core.plateaus import Watch
from ttlib.progress import progress


@dataclass(kw_only=True, eq=False, repr=False)
class Training:
    """Settings of gradient descent.

    Parameters
    ----------
    max_steps : int
        The most updates to make.
    optimizer : {"adam", "rmsprop", "sgd"}
    learning_rate, weight_decay : float
    momentum : float
        For ``sgd`` and ``rmsprop``.
    decay, decay_every : float, int
        The learning rate is multiplied by ``decay`` every ``decay_every`` steps.
    clip : float or None
        The largest norm that a gradient may have.
    check_every : int
        Steps between checks of the validation loss, of convergence and of divergence.
    patience : int or None
        This many checks without a better validation loss make a plateau. None never stops early.
    plateau : float or None
        On a plateau, multiply the learning rate by this, and stop once that no longer helps.
        With None, as in the published recipes, the first plateau ends training.
    smoothing : int
        Judge plateaus by the validation loss's moving average over this many checks. The weights
        that are kept are still those of its lowest single value.
    min_gain : float
        A validation loss counts as better only if it is lower by this share. With ``plateau``,
        the share is at least 0.002.
    tolerance : float
        If positive, stop once the training loss changes by less than this in one step.
    """

    max_steps: int = 5000
    optimizer: Literal["adam", "rmsprop", "sgd"] = "adam"
    learning_rate: float = 3e-3
    weight_decay: float = 0.0
    momentum: float = 0.0
    decay: float = 1.0
    decay_every: int = 1000
    clip: float | None = 1.0
    check_every: int = 20
    patience: int | None = 6
    smoothing: int = 1
    tolerance: float = 0.0
    plateau: float | None = 0.3
    min_gain: float = 0.0


def check_trainable(weights: int, name: str, remedy: str) -> None:
    """Refuse a network that memory cannot hold with its gradient, two moments and best copy."""
    check_size(5 * weights, f"training {name}'s {weights:,} weights", remedy)


def train(
    parameters: Iterable[Tensor],
    loss: Callable[[], Tensor],
    settings: Training,
    validation: Callable[[], Tensor] | None = None,
    name: str = "training",
    carry_on: Callable[[np.ndarray], None] | None = None,
) -> xr.DataArray:
    """Minimise ``loss`` in place, leaving ``parameters`` at their best validation loss.

    ``loss()`` draws its own batch. If it returns a vector, each entry belongs to a *replica*: an
    independent model that owns one slice of every parameter's leading dimension. Replicas are
    clipped, slowed and stopped one by one, so they end as they would have if trained alone.
    After each check ``carry_on`` is told which still run; the losses of the others are ignored.

    Returns the losses at each check, over ``step``, ``replica`` and ``split``; NaN once stopped.
    The coordinate ``converged`` is false for a replica that ran out of steps before a plateau.
    """
    weights = [weight for weight in parameters if weight.requires_grad]
    optimizer = _optimizer(weights, settings)
    keeper = _Keeper(weights, settings, validation, name)
    if validation is not None:
        keeper.check(0, [])  # a model that only gets worse is best left untrained
    recent: list[Tensor] = []
    rate = settings.learning_rate
    for step in progress(range(1, settings.max_steps + 1), name):
        optimizer.zero_grad()
        value = loss().reshape(-1)
        value.sum().backward()
        if settings.clip:
            _clip(weights, len(value), settings.clip)
        _step(optimizer, weights, rate, keeper.pace)
        recent.append(value.detach())
        if step % settings.decay_every == 0:
            rate *= settings.decay
        if step % settings.check_every == 0 or step == settings.max_steps:
            if keeper.check(step, recent):
                break
            recent = []
            if carry_on is not None:
                carry_on(keeper.watch.running)
    return keeper.finish()


def _optimizer(weights: list[Tensor], settings: Training) -> torch.optim.Optimizer:
    rate, decay = settings.learning_rate, settings.weight_decay
    if settings.optimizer == "adam":
        return torch.optim.AdamW(weights, rate, weight_decay=decay, fused=True)
    if settings.optimizer == "rmsprop":
        return torch.optim.RMSprop(
            weights, rate, alpha=0.9, weight_decay=decay, momentum=settings.momentum, foreach=True
        )
    return torch.optim.SGD(weights, rate, settings.momentum, weight_decay=decay, foreach=True)


def _step(
    optimizer: torch.optim.Optimizer, weights: list[Tensor], rate: float, pace: Tensor
) -> None:
    """Move each replica at its own ``pace``, a share of the learning ``rate``."""
    if pace.ndim == 0:
        optimizer.param_groups[0]["lr"] = rate * float(pace)
        optimizer.step()
        return
    optimizer.param_groups[0]["lr"] = rate
    before = [weight.detach().clone() for weight in weights]
    optimizer.step()
    with torch.no_grad():  # every optimizer's step is in proportion to its rate
        for weight, start in zip(weights, before, strict=True):
            torch.lerp(start, weight, _per_replica(pace, weight), out=weight)


def _per_replica(values: Tensor, like: Tensor) -> Tensor:
    return values.view(-1, *[1] * (like.ndim - 1)) if len(values) > 1 else values[0]


def _clip(weights: list[Tensor], replicas: int, limit: float) -> None:
    gradients = [weight.grad for weight in weights if weight.grad is not None]
    norms = [torch.linalg.vector_norm(g.reshape(replicas, -1), dim=1) for g in gradients]
    factor = (limit / torch.linalg.vector_norm(torch.stack(norms), dim=0)).clamp(max=1)
    for gradient in gradients:
        gradient.mul_(_per_replica(factor, gradient))


class _Keeper:
    """Keeps each replica's best weights and losses, and decides when it has finished."""

    def __init__(
        self,
        weights: list[Tensor],
        settings: Training,
        validation: Callable[[], Tensor] | None,
        name: str,
    ) -> None:
        self.weights, self.settings = weights, settings
        self.validation, self.name = validation, name
        self.best = [weight.detach().clone() for weight in weights]
        self.log: dict[int, np.ndarray] = {}
        self.watch = Watch(
            settings.patience, settings.plateau, settings.smoothing, settings.min_gain
        )
        self.pace = torch.ones(())
        # Arrays of one entry, which broadcast to the number of replicas at the first check.
        self.lowest, self.previous = np.array([np.inf]), np.array([np.nan])

    @torch.no_grad()
    def check(self, step: int, recent: list[Tensor]) -> bool:
        """Take stock after the training losses ``recent``; return whether all have finished."""
        losses = torch.stack(recent).cpu().numpy() if recent else np.full((1, 1), np.nan)
        score = np.array([np.nan])
        if self.validation is not None:
            score = self.validation().reshape(-1).cpu().numpy()
        running = self.watch.running
        if recent and (running & ~np.isfinite(losses).all(axis=0)).any():
            raise DivergenceError(
                f"{self.name} diverged by step {step}: its loss is no longer finite. "
                f"Lower learning_rate (now {self.settings.learning_rate:g}), set clip, "
                "or scale the data"
            )
        entry = np.stack(np.broadcast_arrays(losses.mean(axis=0), score), axis=-1)
        self.log[step] = np.where(running[:, None], entry, np.nan)
        keep = running
        if self.validation is None:
            self.watch.observe(losses.mean(axis=0))
        else:
            keep = running & (score < self.lowest)
            self.lowest = np.where(keep, score, self.lowest)
            self.watch.judge(score)
        if keep.any():
            chosen = torch.as_tensor(keep, device=self.weights[0].device)
            for best, weight in zip(self.best, self.weights, strict=True):
                torch.where(_per_replica(chosen, weight), weight, best, out=best)
        change = np.abs(losses[-1] - (losses[-2] if len(losses) > 1 else self.previous))
        self.previous = losses[-1]
        self.watch.stop(change < self.settings.tolerance)
        paces = np.unique(self.watch.pace[self.watch.running])
        if len(paces) == 1:
            self.pace = torch.tensor(paces[0])
        else:
            self.pace = torch.tensor(self.watch.pace).to(self.weights[0])
        return len(paces) == 0

    @torch.no_grad()
    def finish(self) -> xr.DataArray:
        """Restore the best weights and return the log."""
        for best, weight in zip(self.best, self.weights, strict=True):
            weight.copy_(best)
        return xr.DataArray(
            np.stack(list(self.log.values())).astype(np.float64),
            {
                "step": list(self.log),
                "split": ["training", "validation"],
                "converged": ("replica", self.watch.converged),
            },
            ("step", "replica", "split"),
            "loss",
        )
