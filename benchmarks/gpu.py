"""A GPU against one CPU thread: first that they agree, and then by the clock on the wall."""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from _agreement import ROUTINES, model_misses, routine_miss
from harness import report
from torch import Tensor, nn

import ttlib
from ttlib.models import CATALOGUE
from ttlib.models.core.devices import repeatable
from ttlib.papers import net3, ttdmd, ttrnn
from ttlib.tensor.train import snapshot_train, tt_svd

Work = Callable[[], object]
TARGET, RANK = 20, 20


def agreement(device: str) -> bool:
    """Report the worst routine and the worst model, and return whether all are close."""
    routines = {name: routine_miss(name, device) for name in ROUTINES}
    models = {name: model_misses(name, device) for name in CATALOGUE}
    checks = [
        ("tensor routine's difference from the CPU", routines, 1e-8),
        ("model's difference from the CPU", {k: each[0] for k, each in models.items()}, 1e-3),
        ("model's difference between two fits", {k: each[1] for k, each in models.items()}, 0),
    ]
    failed = []
    for what, misses, limit in checks:
        worst = list(misses)[int(np.argmax(list(misses.values())))]
        failed += (own := [name for name, miss in misses.items() if not miss <= limit])
        detail = f"of {len(misses)}; beyond the limit: {', '.join(own) or 'none'}"
        report(f"The largest {what}", misses[worst], at_most=limit, unit="", detail=detail)
    return not failed


def seconds(work: Work, device: str) -> float:
    """The least of as many runs as fit in two seconds. A GPU is warmed up, and waited for."""
    wait = torch.cuda.synchronize if device.startswith("cuda") else lambda: None
    times: list[float] = []
    with repeatable(torch.device(device)):  # as in a fit
        while len(times) < 1 + (device != "cpu") or (sum(times) < 2 and len(times) < 5):
            wait()
            start = time.perf_counter()
            work()
            wait()
            times.append(time.perf_counter() - start)
    return min(times)


def update(module: nn.Module, loss: Callable[[], Tensor]) -> Work:
    optimizer = torch.optim.RMSprop(module.parameters(), 0.0, foreach=True)

    def step() -> None:
        optimizer.zero_grad()
        loss().backward()
        optimizer.step()

    return step


def large_cases(device: str, shrink: int) -> Iterator[tuple[str, Work]]:
    """Each case's name and its work, with the tensors already on the device."""
    torch.manual_seed(0)
    side, steps = 500 // shrink, 2000 // shrink
    parts = [torch.randn(size, RANK).to(device) for size in (steps, side, side)]
    field = (parts[0] @ (parts[1][:, None] * parts[2]).flatten(0, 1).T).view(steps, side, side)
    size = f"{side} × {side} × {steps:,}"
    yield f"TT-SVD of {size}", partial(tt_svd, field.permute(1, 2, 0), RANK, method="fast")
    yield f"TT-DMD of {size}", partial(tt_dmd, field)
    del field

    sales = np.random.default_rng(0).normal(size=(120, 1000 // shrink, max(2, 100 // shrink)))
    model = ttlib.Multiway(period=12, device=device)
    yield f"Multiway on {sales[0].size:,} series", lambda: model.fit(sales, 12).predict()

    shape = tuple(max(2, size // shrink) for size in (30, 30, 20, 6))
    graphs = {mode: torch.rand(size, size) for mode, size in enumerate(shape)}
    network, x = net3.NeT3(shape, graphs).to(device), torch.randn(2, 5, *shape).to(device)
    layer, series = network.convolution, f"{x[0, 0].numel():,} series"
    snapshots = x.flatten(0, 1)[..., None]
    yield f"Graph layer's update, {series}", update(layer, lambda: layer(snapshots).square().mean())
    yield f"NeT3 update, {series}", update(network, lambda: network(x).square().mean())


def tt_dmd(field: Tensor) -> object:
    """As the default model does it: a basis for the snapshots, and then their dynamics."""
    _, coefficients = snapshot_train(field, RANK, method="fast")
    return ttdmd.tt_dmd(coefficients)


def near_the_rule(device: str, shrink: int) -> Iterator[tuple[str, Work]]:
    """Fits on either side of the sizes from which ``device="auto"`` takes a GPU."""
    noise = np.random.default_rng(0).normal
    for series in (4, 224, 2000):
        model = ttlib.TTRNN(skip="last", max_steps=50 // shrink or 1, patience=None, device=device)
        data = noise(size=(200, max(1, series // shrink)))
        yield f"A short TTRNN fit of {data.shape[1]:,} series", partial(model.fit, data, 6)
    for series in (500, 5000):
        field, closed = (
            noise(size=(1000 // shrink + 20, series // shrink)),
            ttlib.TTDMD(device=device),
        )
        yield f"A TTDMD fit of {field.size:,} values", partial(closed.fit, field, 6)


def recurrent(device: str, shrink: int) -> None:
    """The tensor-train LSTM beside cuDNN's, and with its launches replayed as a CUDA graph."""
    x = torch.randn(50, 100 // shrink or 1, 15).to(device)
    ours, lstm = (
        ttrnn.TTLSTM(15, 16, 3, 2, 2).to(device),
        nn.LSTM(15, 16, batch_first=True).to(device),
    )
    theirs = seconds(update(lstm, lambda: lstm(x)[0].square().mean()), device)
    layers: dict[str, Callable[[Tensor], Tensor]] = {"": _Outputs(ours)}
    if device.startswith("cuda"):
        layers[", as a CUDA graph"] = torch.cuda.make_graphed_callables(_Outputs(ours), (x,))
    for name, layer in layers.items():
        own = seconds(update(ours, lambda layer=layer: layer(x).square().mean()), device)
        detail = f"{1e3 * own:.1f} ms against {1e3 * theirs:.1f} ms"
        report(f"TTLSTM update over nn.LSTM's, both on the GPU{name}", own / theirs, detail=detail)


class _Outputs(nn.Sequential):
    def forward(self, x: Tensor) -> Tensor:
        return self[0](x)[0]


def speeds(device: str, shrink: int = 1) -> None:
    name = torch.cuda.get_device_name(device) if device.startswith("cuda") else device
    for cases, target in (large_cases, TARGET), (near_the_rule, None):
        for (what, here), (_, there) in zip(
            cases("cpu", shrink), cases(device, shrink), strict=True
        ):
            slow, fast = seconds(here, "cpu"), seconds(there, device)
            report(
                what,
                slow / fast,
                at_least=target,
                detail=f"{slow:.3g} s against {fast:.3g} s on {name}",
            )
    recurrent(device, shrink)


if __name__ == "__main__":
    if not torch.cuda.is_available():
        sys.exit("There is no CUDA GPU here, so nothing was checked or measured.")
    if not agreement("cuda"):
        sys.exit("The GPU's results differ, so its speed was not measured.")
    speeds("cuda")
