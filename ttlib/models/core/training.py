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
from ttlib.models.core.early_stopping import EarlyStopping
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
    on_check: Callable[[np.ndarray], None] | None = None,
) -> xr.DataArray:
    """Minimise ``loss`` in place, leaving ``parameters`` at their best validation loss.

    ``loss()`` draws its own batch. If it returns a vector, each entry belongs to an independent
    network, which owns one slice of every parameter's first axis. Those are clipped, slowed and
    stopped one by one, so they end as they would have alone. ``on_check`` is told which still run.

    Returns the losses at each check, over ``step``, ``network`` and ``split``; NaN once stopped.
    The coordinate ``converged`` is false for a network that ran out of steps before a plateau.
    """
    weights = [weight for weight in parameters if weight.requires_grad]
    optimizer, best = _optimizer(weights, settings), [each.detach().clone() for each in weights]
    stopping: EarlyStopping | None = None  # made once the number of networks is known
    log: dict[int, np.ndarray] = {}

    @torch.no_grad()
    def check(step: int, losses: np.ndarray) -> EarlyStopping:
        nonlocal stopping
        score = None if validation is None else validation().reshape(-1).cpu().numpy()
        entry = np.broadcast_arrays(losses.mean(axis=0), np.nan if score is None else score)
        stopping = stopping or EarlyStopping(settings, len(entry[0]))
        if step and not np.isfinite(losses[:, stopping.running]).all():
            raise DivergenceError(
                f"{name} diverged by step {step}: its loss is no longer finite. "
                f"Lower learning_rate (now {settings.learning_rate:g}), set clip, or scale the data"
            )
        log[step] = np.where(stopping.running, entry, np.nan).T
        improved = torch.as_tensor(stopping.update(losses, score), device=weights[0].device)
        for kept, weight in zip(best, weights, strict=True):
            torch.where(_per_network(improved, weight), weight, kept, out=kept)
        return stopping

    if validation is not None:
        check(0, np.full((1, 1), np.nan))  # a model that only gets worse is best left untrained
    rate, factor, recent = settings.learning_rate, torch.ones(()), []
    for step in progress(range(1, settings.max_steps + 1), name):
        optimizer.zero_grad()
        value = loss().reshape(-1)
        value.sum().backward()
        if settings.clip:
            _clip(weights, len(value), settings.clip)
        _step(optimizer, weights, rate, factor)
        recent.append(value.detach())
        if step % settings.decay_every == 0:
            rate *= settings.decay
        if step % settings.check_every == 0 or step == settings.max_steps:
            state, recent = check(step, torch.stack(recent).cpu().numpy()), []
            factors = np.unique(state.rate_factor[state.running])
            if len(factors) == 0:
                break
            factor = torch.tensor(factors[0] if len(factors) == 1 else state.rate_factor)
            factor = factor.to(weights[0]) if factor.ndim else factor
            if on_check is not None:
                on_check(state.running)
    with torch.no_grad():
        for kept, weight in zip(best, weights, strict=True):
            weight.copy_(kept)
    labels = {"step": list(log), "split": ["training", "validation"]}
    losses = xr.DataArray(np.array([*log.values()], float), labels, ("step", "network", "split"))
    return losses.rename("loss").assign_coords(converged=("network", state.converged))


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
    optimizer: torch.optim.Optimizer, weights: list[Tensor], rate: float, factor: Tensor
) -> None:
    """Move each network by its own ``factor`` of the learning ``rate``."""
    if factor.ndim == 0:
        optimizer.param_groups[0]["lr"] = rate * float(factor)
        optimizer.step()
        return
    optimizer.param_groups[0]["lr"] = rate
    before = [weight.detach().clone() for weight in weights]
    optimizer.step()
    with torch.no_grad():  # every optimizer's step is in proportion to its rate
        for weight, start in zip(weights, before, strict=True):
            torch.lerp(start, weight, _per_network(factor, weight), out=weight)


def _per_network(values: Tensor, like: Tensor) -> Tensor:
    return values.view(-1, *[1] * (like.ndim - 1)) if len(values) > 1 else values[0]


def _clip(weights: list[Tensor], networks: int, limit: float) -> None:
    gradients = [weight.grad for weight in weights if weight.grad is not None]
    norms = [torch.linalg.vector_norm(g.reshape(networks, -1), dim=1) for g in gradients]
    factor = (limit / torch.linalg.vector_norm(torch.stack(norms), dim=0)).clamp(max=1)
    for gradient in gradients:
        gradient.mul_(_per_network(factor, gradient))
