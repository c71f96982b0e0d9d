"""NeT3 on the paper's largest shape, and its graph layer against the flat Kronecker graph."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
import xarray as xr
from harness import cpu_seconds, peak_megabytes, report

from ttlib import NeT3
from ttlib.papers import net3
from ttlib.tensor.graph import graph_terms, normalise_adjacency
from ttlib.tensor.kronecker import kronecker_apply, merge_small_factors

LARGEST, SMALLER, MONTHS = (30, 30, 20, 6), (12, 12, 8, 6), 180
GRAPHS = {"lat": "chain", "lon": "chain", "level": "chain", "variable": "pearson"}


def noise(steps: int, shape: tuple[int, ...]) -> xr.DataArray:
    values = np.random.default_rng(0).standard_normal((steps, *shape))
    return xr.DataArray(values, dims=["time", *GRAPHS])


def train_published() -> None:
    """A batch this large goes through one window at a time, as does any larger one."""
    model = NeT3.paper(graphs=GRAPHS, rho=0.9, batch_size=4, max_steps=1, validation=0.01)
    model.fit(noise(MONTHS, LARGEST))


def train_default() -> None:
    NeT3(max_steps=2, validation=0.01).fit(noise(MONTHS, LARGEST))


def epoch_seconds(shape: tuple[int, ...]) -> float:
    model, data = NeT3.paper(graphs=GRAPHS, rho=0.9, batch_size=1, validation=0), noise(8, shape)
    model.epochs = 1
    return cpu_seconds(lambda: model.fit(data), repeats=2, warm_up=False)


def complexity(shape: tuple[int, ...]) -> int:
    """Section 3.1.4's count of operations."""
    return 2 ** (len(shape) - 1) * math.prod(shape) * (2 + sum(shape))


def against_flat_graph(shape: tuple[int, ...], kind: str) -> tuple[float, float]:
    """Seconds for a pass of 100 snapshots and its gradient: ours, and with dense flat graphs."""
    torch.manual_seed(0)
    graphs = [torch.rand(size, size) for size in shape]
    layer = net3.TensorGraphConvolution(shape, dict(enumerate(graphs)), 1, 8, kind)
    signal = torch.randn(100, *shape, 1)

    def flattened(subset: int) -> torch.Tensor:
        factors = [
            normalise_adjacency(graph) if subset >> mode & 1 else torch.eye(len(graph))
            for mode, graph in enumerate(graphs)
        ]
        return functools.reduce(torch.kron, factors)

    subsets = range(1, 2 ** len(shape))
    flat = [flattened(subset) for subset in (subsets if kind == "tgcn" else subsets[-1:])]

    def by_flat_graphs(signal: torch.Tensor) -> torch.Tensor:
        nodes = signal.reshape(100, -1)
        terms = torch.stack([nodes, *(nodes @ graph.T for graph in flat)], dim=-1)
        return (terms @ layer.theta[:, 0]).relu().reshape(100, *shape, 8)

    torch.testing.assert_close(layer(signal), by_flat_graphs(signal), atol=1e-5, rtol=1e-4)
    ours = cpu_seconds(lambda: layer(signal).sum().backward(), 7)
    return ours, cpu_seconds(lambda: by_flat_graphs(signal).sum().backward())


def step_by_step(
    net: net3.NeT3, inputs: torch.Tensor, observed: torch.Tensor | None, mu1: float, mu2: float
) -> tuple[torch.Tensor, torch.Tensor]:
    """``net.forecast_and_penalty`` as the paper writes it: one snapshot at a time."""

    def by_modes(factors: Sequence[torch.Tensor], signal: torch.Tensor) -> torch.Tensor:
        return kronecker_apply(merge_small_factors(list(factors)), signal)

    def gates(signal: torch.Tensor, modes: Any, weight: torch.Tensor) -> torch.Tensor:
        mixed = signal.flatten(0, 1).expand(4, -1, -1) @ weight
        return by_modes(modes, mixed.view(4, *signal.shape))

    layer, cell, down = net.convolution, net.cell, [u[None] for u in net.projection.factors]
    graphs, up = {k: layer.get_buffer(f"graph{k}") for k in layer.modes}, [u.mT for u in down]
    snapshots = inputs.reshape(*inputs.shape[:2], -1, net.channels).permute(1, 2, 0, 3).contiguous()
    error, memory, output, forecast = inputs.new_zeros(len(inputs)), 0, None, None
    for step, signal in enumerate(snapshots):
        if observed is not None and forecast is not None:
            signal = torch.where(
                observed[:, step].flatten(1).T[..., None], signal, forecast[..., :1]
            )
        terms = torch.stack(graph_terms(signal.unflatten(0, net.shape), graphs)).movedim(-1, 1)
        embedding = (terms.flatten(0, 1).flatten(1).T @ layer.theta.flatten(0, 1)).relu()
        embedding = embedding.view(*signal.shape[:2], -1)
        core = by_modes(down, embedding[None]).squeeze(0)
        total = gates(core, cell.input_modes, cell.input_weight) + cell.bias[:, None, None]
        if output is not None:
            total = total + gates(output, cell.state_modes, cell.state_weight)
        admit, forget, emit, candidate = total.unbind()
        memory = admit.sigmoid() * candidate.tanh() + (forget.sigmoid() * memory if step else 0)
        output = emit.sigmoid() * memory.tanh()
        if mu1:
            error = error + (embedding - by_modes(up, core[None]).squeeze(0)).square().sum(0).sum(1)
        if observed is not None or step == len(snapshots) - 1:
            features = torch.cat([embedding, by_modes(up, output[None]).squeeze(0)], dim=-1)
            features = features.view(len(net.head), -1, net.head.shape[1])
            forecast = (features @ net.head + net.head_bias[:, None]).view(*signal.shape[:2], -1)
    penalty = mu1 * error + (mu2 and mu2 * net.projection.orthogonality_error())
    return forecast.permute(1, 2, 0).unflatten(2, net.shape), penalty


def against_step_by_step(model: NeT3, batch: int, steps: int, repeats: int) -> list[float]:
    """Seconds for a gradient on the shape of the soil data: ours, and by `step_by_step`."""
    torch.manual_seed(0)
    shape = (42, 5, 2)
    net = model.fit(torch.randn(30, *shape).numpy()).network_.requires_grad_()
    torch.nn.init.normal_(net.head)
    inputs = torch.randn(batch, steps, *shape, 1 + model.changes).squeeze(-1)
    observed = None if model.changes else torch.rand(batch, steps, *shape) > 0.27

    def gradient(run: Any) -> torch.Tensor:
        forecast, penalty = run(net, inputs, observed, model.reconstruction, model.orthogonality)
        loss = forecast.square().mean() + penalty.mean()
        return torch.cat([g.flatten() for g in torch.autograd.grad(loss, [*net.parameters()])])

    both = [
        functools.partial(gradient, run) for run in (net3.NeT3.forecast_and_penalty, step_by_step)
    ]
    ours, plain = (work() for work in both)
    assert (ours - plain).norm() < 1e-4 * plain.norm()
    turns = [[cpu_seconds(work, 1, warm_up=False) for work in both] for _ in range(repeats)]
    return np.min(turns, axis=0).tolist()


def updates() -> None:
    for recipe, sizes in {
        "default": (NeT3(skip="last", max_steps=1), 9, 4, 30),
        "published": (NeT3.paper(max_steps=1), 100, 5, 5),
    }.items():
        ours, plain = against_step_by_step(*sizes)
        what = f"The {recipe} NeT3's gradient on 42 × 5 × 2 series, against one step at a time"
        detail = f"{1000 * plain:.0f} ms against {1000 * ours:.0f} ms"
        report(what, plain / ours, at_least=2, detail=detail)


if __name__ == "__main__":
    updates()
    for recipe, train in {"published": train_published, "default": train_default}.items():
        what = f"Memory to train the {recipe} NeT3 on 108,000 series × 180"
        report(what, peak_megabytes(train) / 1000, at_most=4, unit=" GB", detail="with the data")

    small, large = epoch_seconds(SMALLER), epoch_seconds(LARGEST)
    bound = round(complexity(LARGEST) / complexity(SMALLER), 1)
    what = "Time per epoch from 6,912 to 108,000 series, against Section 3.1.4's growth"
    report(what, large / small, at_most=bound, detail=f"{small:.2f} s and {large:.2f} s")

    for what, shape, kind, target in [
        (
            "Graph layer, 20 × 20 × 5 nodes, against a flat graph for each term",
            (20, 20, 5),
            "tgcn",
            5,
        ),
        ("The same, with the Kronecker term alone", (20, 20, 5), "kronecker", 5),
        (
            "Graph layer, 1,000 × 2 nodes, against a flat graph for each term",
            (1000, 2),
            "tgcn",
            None,
        ),
    ]:
        ours, flat = against_flat_graph(shape, kind)
        detail = f"{1000 * flat:.0f} ms against {1000 * ours:.1f} ms"
        report(what, flat / ours, at_least=target, detail=detail)
